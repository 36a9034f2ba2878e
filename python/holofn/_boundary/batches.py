"""Reads batches of packed vectors, of real vectors, and of the inputs of encoders."""

from collections.abc import Set
from typing import Any

import numpy as np

from holofn import _cells
from holofn._boundary.floats import flat, numbers_and_mask
from holofn._boundary.identifiers import ids
from holofn._cells import Floats
from holofn._native import BipolarFunction, BitVector, Density, Distribution, Error, Function


def packed(source: Any, ndim: int) -> Any:
    """Bytes, as an array with `ndim` axes."""
    is_buffer = isinstance(source, bytes | bytearray | memoryview)
    cells = _cells.read(np.frombuffer(source, np.uint8) if is_buffer else source)
    array = cells.array
    is_whole = cells.distinct is None and cells.missing is None and array.dtype.kind in "iu"
    if not is_whole or array.ndim != ndim:
        raise Error(f"packed vectors are an array of bytes with {ndim} axes")
    if array.dtype == np.int8:
        array = array.view(np.uint8) ^ np.uint8(128)
    if array.dtype != np.uint8 and array.size and not 0 <= array.min() <= array.max() < 256:
        raise Error("packed vectors are bytes, from 0 to 255")
    return np.require(array, np.uint8, ["C", "E"])


def vectors(source: Any) -> list[BitVector] | tuple[Any, int]:
    """Some vectors, or else an array of signs as packed bytes and their dimension."""
    if isinstance(source, BitVector):
        return [source]
    if hasattr(source, "__next__") or getattr(source, "dtype", None) == np.dtype(object):
        source = list(source)
    if isinstance(source, list | tuple) and all(isinstance(item, BitVector) for item in source):
        return list(source)
    is_plain = type(source) is np.ndarray and source.dtype.kind in "if"
    values, missing = (source, None) if is_plain else numbers_and_mask(source, "the signs")
    if values.ndim != 2 or missing is not None or not (np.abs(values) == 1).all():
        raise Error("vectors are a BitMatrix, a list of BitVector, or a matrix of +1 and -1")
    return np.packbits(values < 0, axis=1), values.shape[1]


def signs(packed: Any, dim: int) -> Any:
    bits = np.unpackbits(packed, axis=1, count=dim).view(np.int8)
    return np.bitwise_or(np.negative(bits, out=bits), 1, out=bits)


def unpacked(signs: Any, dtype: Any, copy: bool | None) -> Any:
    if copy is False:
        raise Error("packed bits cannot become an array without a copy")
    return np.asarray(signs, dtype)


def real_vectors(source: Any, dim: int) -> tuple[Any, bool]:
    """A list of functions, or a vector or a matrix of float32; and whether that is one vector."""
    if isinstance(source, Set) or hasattr(source, "__next__") or hasattr(source, "distances"):
        source = _cells.in_order(source)
    if (only := function(source)) is not None:
        return [only], True
    is_listed = isinstance(source, list | tuple) or getattr(source, "dtype", None) == "O"
    if is_listed and not len(source):
        return np.empty((0, dim), np.float32), False
    if is_listed and function(next(iter(source))) is not None:
        functions = [function(item) for item in source]
        if any(item is None for item in functions):
            raise Error("the vectors are all functions or all numbers")
        return functions, False
    is_plain = type(source) is np.ndarray and source.dtype.kind == "f"
    values, missing = (source, None) if is_plain else numbers_and_mask(source, "the vectors")
    if values.ndim not in (1, 2):
        raise Error("the vectors are a vector, a matrix with one in each row, or functions")
    if missing is not None:
        values = np.where(missing, np.nan, values)
    with np.errstate(over="ignore", under="ignore"):
        singles = np.require(values, np.float32, ["C", "A", "E"])
    if values.itemsize > singles.itemsize:
        is_lost = np.isinf(singles).any(axis=-1) | ~singles.any(axis=-1)
        if (doubtful := values[is_lost]).any() and np.isfinite(doubtful).all():
            raise Error("a vector is too large or too small for float32; rescale the vectors")
    return singles, values.ndim == 1


def function(item: Any) -> Function | None:
    if isinstance(item, Distribution):
        return item.density
    if isinstance(item, Density | BipolarFunction):
        return item.to_function()
    return item if isinstance(item, Function) else None


def rows_of_numbers(source: Any, width: int) -> Floats:
    """A matrix with `width` columns, row after row, with NaN where a cell is missing."""
    values, _ = numbers_and_mask(source, "the features")
    if values.shape[1:] != (width,) and not (values.ndim == 1 and width in (1, len(values))):
        raise Error(f"expected rows of {width} numbers, but found shape {values.shape}")
    return flat(values)


def texts(source: Any) -> list[str]:
    if isinstance(source, str):
        return [source]
    if type(source) is list and set(map(type, source)) <= {str}:
        return source
    found = ids(source)
    if not all(isinstance(text, str) for text in found):
        raise Error("texts are a list of strings")
    return list(found)


def edge_lists(source: Any) -> list[Any]:
    graphs = _cells.in_order(source)
    arrays = [np.asarray(edges if hasattr(edges, "shape") else list(edges)) for edges in graphs]
    for index, edges in enumerate(arrays):
        is_whole = edges.dtype.kind in "bi" or (edges.dtype.kind == "u" and (edges < 2**63).all())
        if edges.size and (edges.shape[1:] != (2,) or not is_whole):
            raise Error(f"graph {index} is not a list of pairs of integers below 2**63")
    return [edges.astype(np.int64).reshape(-1, 2) for edges in arrays]
