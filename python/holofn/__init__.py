"""The hyperdimensional transform on bit-packed SIMD kernels.

>>> import holofn
>>> space = holofn.Space([holofn.Variable.interval("x", (0, 1))])
>>> square = holofn.Function.transform(space, lambda x: x * x)
>>> round(square.evaluate(0.5), 3)
0.25

The scikit-learn estimators are in `holofn.estimators`, and sums over a cluster in `holofn.dask`.
"""

from holofn._equations import Solution, approximate, solve
from holofn._native import (
    BitMatrix,
    BitVector,
    Density,
    Distribution,
    Error,
    Function,
    Learner,
    Model,
    Space,
    Variable,
    __version__,
    backend,
    get_num_threads,
    set_num_threads,
)

__all__ = [
    "BitMatrix",
    "BitVector",
    "Density",
    "Distribution",
    "Error",
    "Function",
    "Learner",
    "Model",
    "Solution",
    "Space",
    "Variable",
    "__version__",
    "approximate",
    "backend",
    "get_num_threads",
    "set_num_threads",
    "solve",
]
