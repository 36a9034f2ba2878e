"""The hyperdimensional transform on bit-packed SIMD kernels.

>>> import holofn
>>> square = holofn.transform(lambda x: x * x, domain=(0, 1))
>>> round(square(0.5), 3)
0.25

The scikit-learn estimators are in `holofn.estimators`, and sums over a cluster in `holofn.dask`.
"""

from holofn._centroids import Centroids
from holofn._change import Change, Finding, compare
from holofn._complex import ComplexFunction
from holofn._encoders import Graphs, NGrams, Projection, Records, Windows
from holofn._equations import Solution, approximate, solve
from holofn._functions import Functions
from holofn._native import (
    Accumulator,
    BipolarFunction,
    BitMatrix,
    BitVector,
    Density,
    Distribution,
    Error,
    Function,
    Index,
    Learner,
    Memory,
    Model,
    Permutation,
    Random,
    Resonator,
    SeriesModel,
    Sketch,
    Space,
    SparseMemory,
    Stream,
    System,
    Variable,
    __version__,
    backend,
    bundle,
    get_num_threads,
    sequence,
    set_num_threads,
    unmix,
)
from holofn._one_call import density, transform
from holofn._robustness import Robustness, Trial, robustness
from holofn._rolling import Rolling
from holofn._series import Series
from holofn._structures import ngrams, record

__all__ = [
    "Accumulator",
    "BipolarFunction",
    "BitMatrix",
    "BitVector",
    "Centroids",
    "Change",
    "ComplexFunction",
    "Density",
    "Distribution",
    "Error",
    "Finding",
    "Function",
    "Functions",
    "Graphs",
    "Index",
    "Learner",
    "Memory",
    "Model",
    "NGrams",
    "Permutation",
    "Projection",
    "Random",
    "Records",
    "Resonator",
    "Robustness",
    "Rolling",
    "Series",
    "SeriesModel",
    "Sketch",
    "Solution",
    "Space",
    "SparseMemory",
    "Stream",
    "System",
    "Trial",
    "Variable",
    "Windows",
    "__version__",
    "approximate",
    "backend",
    "bundle",
    "compare",
    "density",
    "get_num_threads",
    "ngrams",
    "record",
    "robustness",
    "sequence",
    "set_num_threads",
    "solve",
    "transform",
    "unmix",
]
