"""Reads row indices, ids, tags and class labels."""

import numbers as abstract
from collections.abc import Set
from typing import Any

import numpy as np

from holofn import _cells
from holofn._native import (
    Error,
)


def indices(source: Any, length: int | None) -> Any:
    """Whole numbers from 0. With a `length`, also a slice, a mask, or numbers from the end."""
    # scikit-learn takes rows as `matrix[rows, ...]`.
    if length is not None and isinstance(source, tuple) and len(source) == 2 and _is_all(source[1]):
        source = source[0]
    if length is not None and isinstance(source, slice):
        return np.arange(*source.indices(length)).astype(np.uintp)
    array = np.asarray(source)
    if length is not None and array.dtype == np.bool_ and array.shape == (length,):
        array = np.flatnonzero(array)
    is_whole = array.dtype.kind in "iu" or not array.size
    if array.ndim != 1 or not is_whole or isinstance(source, tuple) and length is not None:
        raise Error("indices are a list of whole numbers, or a mask with an entry for each row")
    if length is None and (array < 0).any():
        raise Error("an index is negative")
    if length is not None and (wrong := (array < -length) | (array >= length)).any():
        raise IndexError(f"there is no row {array[wrong][0]}")
    return (array.astype(np.intp) % length if length else array).astype(np.uintp)


def _is_all(key: Any) -> bool:
    return key is ... or (isinstance(key, slice) and key == slice(None))


def unordered_ids(source: Any) -> Any:
    return ids(list(source) if isinstance(source, Set) else source)


def ids(source: Any, allow_booleans: bool = False) -> Any:
    """Integers as an array, or else integers and strings as a list."""
    if isinstance(source, range | Set) or hasattr(source, "__next__"):
        source = _cells.in_order(source)
    if type(source) in (str, int):
        return [source]
    if type(source) is list and set(map(type, source)) <= {int, str}:
        return source
    cells = _cells.read(source)
    if cells.missing is not None or cells.array.ndim > 1:
        raise Error("ids and labels are a list without missing values")
    array = cells.array.ravel()
    truths = [array.dtype == np.bool_, *(type(c) in (bool, np.bool_) for c in cells.distinct or [])]
    if any(truths) and not allow_booleans:
        raise Error("True and False are no ids; pass the ids themselves instead of a mask")
    if cells.distinct is not None:
        return [_id(cells.distinct[code]) for code in array.tolist()]
    if np.can_cast(array.dtype, np.int64):
        return np.require(array, np.int64, ["C", "A"])
    return [_id(cell) for cell in array]


def _id(cell: Any) -> int | str:
    if isinstance(cell, str):
        return str(cell)
    is_number = isinstance(cell, abstract.Real) and not isinstance(cell, np.timedelta64)
    if (is_number and isinstance(cell, abstract.Integral)) or isinstance(cell, np.bool_):
        return int(cell)
    if is_number and float(cell).is_integer():
        if abs(cell) >= (
            2 / np.finfo(cell).eps if isinstance(cell, np.floating) else _cells.MAX_EXACT_INTEGER
        ):
            raise Error(
                f"the float {cell!r} may be a rounded integer; pass ids and labels as integers"
            )
        return int(cell)
    raise Error(f"an id or a label is an integer or a string, not {cell!r}")


def tags(source: Any) -> tuple[Any, Any]:
    """The distinct tags as `ids` gives them, and each row's place among those, or -1 for none."""
    if isinstance(source, range | Set) or hasattr(source, "__next__"):
        source = _cells.in_order(source)
    if type(source) in (str, int):
        return [source], np.zeros(1, np.int64)
    if type(source) is list and set(map(type, source)) <= {int, str, type(None)}:
        places = {tag: place for place, tag in enumerate(dict.fromkeys([None, *source]), -1)}
        return list(places)[1:], np.array([places[tag] for tag in source], np.int64)
    cells = _cells.read(source)
    if cells.array.ndim > 1:
        raise Error("tags are one tag, or a list with one for each row")
    present = np.ones(cells.array.size, bool) if cells.missing is None else ~cells.missing.ravel()
    used, places_of_present = np.unique(cells.array.ravel()[present], return_inverse=True)
    codes = np.full(len(present), -1, np.int64)
    codes[present] = places_of_present
    return ids(used if cells.distinct is None else [cells.distinct[code] for code in used]), codes


def class_labels(source: Any) -> Any:
    """Like `ids`, with False and True as 0 and 1."""
    return ids(source, allow_booleans=True)


def groups(source: Any) -> Any:
    """Each label's place among the sorted ones, with integers before strings."""
    labels = class_labels(source)
    if isinstance(labels, np.ndarray):
        return np.unique(labels, return_inverse=True)[1]
    ordered = sorted(set(labels), key=lambda label: (isinstance(label, str), label))
    places = {label: place for place, label in enumerate(ordered)}
    return [places[label] for label in labels]
