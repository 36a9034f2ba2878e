"""Data frames and mappings, as the columns that the native half reads."""

import datetime
import decimal
import numbers
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn._native import Error

Cells = NDArray[np.float64] | list[str | None]


def columns(table: Any, wanted: Sequence[tuple[str, str]] | None) -> list[tuple[str, str, Cells]]:
    """The name, kind and cells of every column, or of the `wanted` ones as the wanted kinds."""
    if not hasattr(table, "items"):
        if wanted is None or np.ndim(table) != 2 or np.shape(table)[1] != len(wanted):
            raise Error("a table is a data frame, a mapping, or a matrix of the model's columns")
        table = dict(zip((name for name, _ in wanted), np.asarray(table, object).T, strict=True))
    given = [(str(name), column) for name, column in table.items()]
    by_name = dict(given)
    if len(by_name) < len(given):
        raise Error("two columns have the same name")
    converted = []
    for name, kind in wanted or [(name, "any") for name in by_name]:
        if name not in by_name:
            raise Error(f"the table has no column {name}")
        converted.append((name, *_convert(name, by_name[name], kind)))
    return converted


def _convert(name: str, column: Any, kind: str) -> tuple[str, Cells]:
    dtype = getattr(column, "dtype", None)
    if getattr(dtype, "tz", None) is not None:
        column = column.dt.tz_convert(None)
    if kind == "any" and str(dtype) == "category":
        kind = "labels"
    # NumPy would turn the numbers and NaNs of a mixed list into strings.
    cells = np.asarray(column, object if dtype is None or kind == "labels" else None)
    if cells.ndim != 1:
        raise Error(f"column {name} is not one-dimensional")
    if cells.dtype.kind == "M":
        if kind == "numbers":
            raise Error(f"column {name} must hold numbers, not dates")
        return "dates", (cells - np.datetime64(0, "s")) / np.timedelta64(1, "D")
    if cells.dtype.kind in "fiu" or (cells.dtype.kind == "b" and kind != "any"):
        return "numbers", cells.astype(np.float64, copy=False)

    values = cells.tolist()
    present = [None if gone else cell for cell, gone in zip(values, _missing(cells), strict=True)]
    if kind != "labels":
        kinds = [_kind(cell, kind) for cell in present if cell is not None]
        if kind == "any":
            # A stray word among numbers is a mistake, and does not make a column of labels.
            kind = max(["numbers", "dates", "labels"], key=kinds.count)
        if kind != "labels" and set(kinds) - {kind}:
            row = next(i for i, c in enumerate(present) if c is not None and _kind(c, kind) != kind)
            raise Error(f"column {name} must hold {kind}, but row {row} has {present[row]!r}")
    if kind == "labels":
        return kind, [cell if type(cell) is str else _label(cell) for cell in present]
    return kind, np.array([_number(cell) for cell in present], np.float64)


def _kind(cell: object, wanted: str) -> str:
    if isinstance(cell, datetime.date):
        return "dates"
    if isinstance(cell, bool | np.bool_):
        return "numbers" if wanted == "numbers" else "labels"
    return "numbers" if isinstance(cell, numbers.Real | decimal.Decimal) else "labels"


def _number(cell: Any) -> float:
    if isinstance(cell, datetime.datetime):
        return cell.replace(tzinfo=cell.tzinfo or datetime.timezone.utc).timestamp() / 86_400
    if isinstance(cell, datetime.date):
        return (cell - datetime.date(1970, 1, 1)).days
    return np.nan if cell is None else float(cell)


def _missing(cells: NDArray[Any]) -> list[bool]:
    # Only pandas knows its own markers, and there are none unless it was imported.
    if pandas := sys.modules.get("pandas"):
        return list(pandas.isna(cells).tolist())
    return [cell is None or cell != cell for cell in cells.tolist()]


def _label(cell: object) -> str | None:
    """A code keeps its label when a missing value has turned its column into floats."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return None if cell is None else str(cell)
