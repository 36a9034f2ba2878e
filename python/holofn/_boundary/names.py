"""Finds the columns of a table or a row by name."""

from typing import Any

from holofn import _cells
from holofn._native import Error

#: The error for an absent column lists at most this many others, so that it stays short.
_MAX_LISTED_COLUMNS = 20


def named_row(source: Any) -> dict[str, Any] | None:
    """A pandas row, whose index holds the names."""
    is_row = hasattr(source, "iloc") and source.ndim == 1 and source.index.dtype.kind not in "iuf"
    if is_row and not source.index.is_unique:
        raise Error("two columns have the same name")
    return _cells.named(source.to_dict()) if is_row else None


def column_named(parts: dict[str, Any], name: str, whose: str) -> Any:
    if (key := _cells.nfc(name)) not in parts:
        listed = ", ".join(list(parts)[:_MAX_LISTED_COLUMNS]) or "nothing"
        raise Error(f"{whose} no column {name}, only {listed}")
    return parts[key]
