"""The hyperdimensional transform and binary hyperdimensional computing, on bit-packed SIMD kernels.

>>> import holofn
>>> import numpy as np
>>> square = holofn.transform(lambda x: x * x, domain=(0, 1))
>>> round(square(0.5), 3)
0.25

The other examples assume those two imports.

## Where to start

| To | Use |
|---|---|
| store a function as a vector | `transform`, `approximate`, `Function`, `Functions`, `Space` |
| solve equations | `solve` |
| estimate a distribution | `density`, `Density`, `Rolling` |
| find what changed in a table | `compare`, `Sketch`, `unmix` |
| predict from tables or signals | `holofn.estimators`, `Model`, `Learner`, `Series` |
| find nearest neighbours | `Index`, `Memory` |
| compute with vectors of ±1 | `Random`, `BitMatrix`, `bundle`, `Records`, `Centroids` |
| work on a cluster | `holofn.dask` |

## Input

- NumPy arrays, lists, mappings, and pandas, polars or pyarrow frames all work. Columns with names
  are matched by name, and others by position.
- Masks, nulls, `NaT` and `None` are missing. A missing sample is left out, and a missing point
  gives NaN.
- Dates, timestamps and periods count in days since 1970 in UTC. Durations and times of day count in
  seconds. Booleans and 0 or 1 are the same labels.
- Text is parsed as the `holofn` command parses a CSV file. A categorical column, and text of whole
  numbers alone, stay labels. So does text that the command would refuse, with a warning.
- A Python `set` is refused where order matters, and an integer is never rounded.
- A bad argument raises `Error`, which is a `ValueError`.

## Files and threads

Objects can be pickled, except an `Accumulator` and a `Stream`. `save` and `load` use .hfn files,
which Rust, C and the command read too.

Long calls release the GIL, and Ctrl-C stops them. Objects other than a `Stream` can be shared
between threads. `set_num_threads` sets the size of the thread pool.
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
