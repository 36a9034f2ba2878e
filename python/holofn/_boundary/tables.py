"""Reads tables and their rows, for models, sketches and densities."""

import warnings
from collections.abc import Sequence
from typing import Any

from holofn import _cells, _kinds
from holofn._boundary.floats import flat
from holofn._boundary.names import column_named, named_row
from holofn._cells import Floats
from holofn._native import Error

#: A column's name, its kind (or "classes", "any" or "target"), and its known labels.
ColumnSpec = tuple[str, str, Sequence[str]]
#: A column's name, kind, cells and labels. In a column of labels, each cell is a label's index.
Column = tuple[str, str, Floats, list[str]]


def columns_of(source: Any, names: Sequence[str] | None) -> dict[str, Any]:
    """A table's columns by name. Those of a matrix take the given `names`, or x0, x1 and so on."""
    if (parts := _cells.named(source)) is not None:
        return parts
    cells = _cells.read(source)
    if cells.array.ndim != 2:
        raise Error("a table is a data frame, a mapping, or a matrix with a row for each row")
    count = cells.array.shape[1]
    if names is not None and len(names) != count:
        raise Error(f"expected {len(names)} columns, but found {count}")
    names = names or [f"x{index}" for index in range(count)]
    return {_cells.nfc(name): cells.take((..., index)) for index, name in enumerate(names)}


def table(source: Any, wanted: Sequence[ColumnSpec]) -> list[Column]:
    """The `wanted` columns, as the wanted kinds."""
    parts = columns_of(source, [name for name, _, _ in wanted])
    return [_column(column_named(parts, want[0], "the table has"), *want) for want in wanted]


def sample_table(source: Any) -> list[Column]:
    """Every column of a table, or a lone column."""
    return all_columns(columns_or_column(source), None, {})


def columns_or_column(source: Any) -> dict[str, Any]:
    """`columns_of` a table. A lone column has its own name, or else is called x."""
    if (parts := _cells.named(source)) is not None:
        return parts
    name = getattr(source, "name", None)
    cells = _cells.read(source)
    if cells.array.shape[1:] == (1,):
        cells = cells.take((..., 0))
    if cells.array.ndim != 1:
        return columns_of(cells, None)
    return {name if name and isinstance(name, str) else "x": cells}


def table_or_row(source: Any, wanted: Sequence[ColumnSpec]) -> list[Column]:
    if (parts := _cells.named(source)) is not None:
        first = column_named(parts, wanted[0][0], "the table has")
        is_row = isinstance(first, str | bytes) or not hasattr(first, "__len__")
        return (row if is_row else table)(parts, wanted)
    if len(wanted) > 1 and (named := named_row(source)) is not None:
        return row(named, wanted)
    cells = _cells.read(source)
    if cells.array.ndim == 2:
        return table(cells, wanted)
    if len(wanted) == 1:
        return table({wanted[0][0]: cells.take(None) if cells.array.ndim == 0 else cells}, wanted)
    return row(cells, wanted)


def training_table(
    source: Any, target: Any, weights: Any, task: str | None
) -> tuple[list[Column], str, str | None]:
    """Every column, and the names of the target and of the weights. Those are given by name or as
    further columns."""
    parts = dict(columns_of(source, None))
    if isinstance(target, str):
        name = _cells.nfc(target)
    else:
        name = str(getattr(target, "name", None) or "target")
        while name in parts:
            name += "_"
        given = _cells.named(target)
        cells = _cells.read(next(iter(given.values())) if given and len(given) == 1 else target)
        parts[name] = cells.take((..., 0)) if cells.array.shape[1:] == (1,) else cells
    kinds = {name: "classes" if task == "classify" else "target"}
    if task == "regress" and name in parts and _kinds.is_text(_cells.read(parts[name])):
        kinds[name] = "numbers"
    if weights is None:
        return all_columns(parts, None, kinds), name, None
    *columns, (_, kind, row_weights, _) = all_columns(parts, weights, kinds)
    weights_name = "weights"
    while weights_name in parts:
        weights_name += "_"
    return [*columns, (weights_name, kind, row_weights, [])], name, weights_name


def all_columns(
    parts: dict[str, Any], extra: Any, kinds: dict[str, str] | None = None
) -> list[Column]:
    """Convert every column, and append `extra`, which is a column of numbers or the name of one.

    A model passes `kinds`, which has the kind of its target. A missing cell then drops its row only
    in that column. Without `kinds`, a missing cell in any column does.
    """
    if isinstance(extra, str):
        name = _cells.nfc(extra)
        extra = column_named(parts, extra, "the table has")
        parts = {key: part for key, part in parts.items() if key != name}
    last = [] if extra is None else [_column(extra, "of values or weights", "numbers", [])]

    def column(name: str) -> Column:
        is_needed = kinds is None or name in kinds
        return _column(parts[name], name, (kinds or {}).get(name, "any"), [], is_needed=is_needed)

    return [*map(column, parts), *last]


def row(source: Any, wanted: Sequence[ColumnSpec]) -> list[Column]:
    """One row, as a table."""
    parts = _cells.named(source) or named_row(source)
    if parts is not None:
        cells = [_cells.read(column_named(parts, name, "the row has")) for name, _, _ in wanted]
        if any(cell.array.size != 1 for cell in cells):
            raise Error("a row has one cell in each column; predict_table takes several")
        cells = [cell.take(None if cell.array.ndim == 0 else ...) for cell in cells]
    else:
        whole = _cells.read(list(source) if hasattr(source, "__next__") else source)
        if whole.array.shape != (len(wanted),):
            raise Error(f"expected {len(wanted)} cells, but found shape {whole.array.shape}")
        cells = [whole.take(slice(index, index + 1)) for index in range(len(wanted))]
    return [_column(cell, *want) for cell, want in zip(cells, wanted, strict=True)]


def _column(
    source: Any, name: str, kind: str, known: Sequence[str], *, is_needed: bool = False
) -> Column:
    if kind == "numbers" and (values := _cells.plain_floats(source)) is not None:
        return name, kind, flat(values), []
    try:
        cells = _cells.read(source)
    except Error as error:
        raise Error(f"column {name}: {error}") from None
    if cells.array.ndim != 1:
        raise Error(f"column {name} is not one-dimensional")
    wanted = "classes" if kind in ("target", "classes") else "labels"
    # A new model sorts classes that are numbers by their values.
    if kind == "classes" and not known and cells.distinct is None and not _cells.is_huge(cells):
        kind = "target"
    is_guess = kind in ("any", "target")
    kind = _kinds.kind_of(cells, name, kind, of_model=not is_needed) if is_guess else kind
    if kind in ("numbers", "dates"):
        convert = _kinds.as_days if kind == "dates" else _kinds.as_numbers
        try:
            return name, kind, flat(convert(cells, f"column {name}")), []
        except Error as error:
            if not (is_guess and _kinds.is_text(cells)):
                raise
            warnings.warn(f"{error}; so it was read as labels", stacklevel=2)
    loses_rows = is_needed or wanted == "classes"
    codes, labels = _kinds.as_labels(cells, name, wanted, known, loses_rows=loses_rows)
    return name, "labels", flat(codes), labels
