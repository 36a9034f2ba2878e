"""Reads arrays of numbers, with or without missing values."""

from typing import Any

import numpy as np

from holofn import _cells, _kinds
from holofn._cells import Floats, Mask
from holofn._native import Error


def flat(array: Any) -> Floats:
    """Floats in row order, as the native half reads them."""
    floats = np.asarray(array, np.float64).ravel()
    return floats if floats.flags.aligned else floats.copy()


def numbers(source: Any, what: str) -> tuple[Floats, tuple[int, ...]]:
    """Numbers of which none is missing, and their shape."""
    values, missing = numbers_and_mask(source, what)
    if missing is not None:
        raise Error(f"{what} cannot have a missing value")
    return flat(values), values.shape


def numbers_and_mask(source: Any, what: str) -> tuple[Floats, Mask | None]:
    """Numbers with NaN where one is masked or null, and the mask of those."""
    if (parts := _cells.named(source)) is None:
        cells = _cells.read(source)
        values = _kinds.as_numbers(cells, what)
        return values, _kinds.missing_of(cells, values)
    columns = [numbers_and_mask(part, what) for part in parts.values()]
    values, missing = side_by_side(columns)
    return values, missing if missing.any() else None


def side_by_side(columns: list[tuple[Floats, Mask | None]]) -> tuple[Floats, Mask]:
    try:
        values = np.stack(np.broadcast_arrays(*(column[0] for column in columns)), axis=-1)
    except (ValueError, RuntimeError):
        raise Error("the columns differ in length, or there are none") from None
    missing = np.zeros(values.shape, np.bool_)
    for index, (_, mask) in enumerate(columns):
        missing[..., index] = False if mask is None else mask
    return values, missing
