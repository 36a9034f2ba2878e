"""Reads points, grids and lengths, each coordinate by the kind of its variable."""

import numbers as abstract
from collections.abc import Sequence
from typing import Any

import numpy as np

from holofn import _cells, _kinds
from holofn._boundary.floats import flat, numbers, numbers_and_mask, side_by_side
from holofn._boundary.names import column_named, named_row
from holofn._cells import Cells, Floats, Mask
from holofn._native import (
    Error,
    Variable,
    find_labels,
    label_value,
)


def _coordinates(cells: Cells, variable: Variable) -> tuple[Floats, Mask | None]:
    name = variable.name
    labels = variable.labels
    if labels is not None:
        return _label_indices(cells, name, labels), cells.missing
    # Dates in whole days are read as days since 1970, even for a variable of numbers.
    are_days = variable.dates or cells.array.dtype == np.dtype("datetime64[D]")
    values = (_kinds.as_days if are_days else _kinds.as_numbers)(cells, name)
    return values, _kinds.missing_of(cells, values)


def _label_indices(cells: Cells, name: str, labels: list[str]) -> Floats:
    """Convert the cells of a set variable to the indices of its labels.

    A number is an index already, unless it equals one of the labels. If a number could be either,
    it is a label in the column of a data frame, and an index anywhere else.
    """
    values = enumerate(map(label_value, labels))
    indices = set(range(len(labels)))
    overlap = any(value != index and value in indices for index, value in values)
    cells = _cells.factorized(cells)
    texts = list(map(_kinds.text_of, cells.distinct or []))
    texts += [text.strip() for text in texts]
    found = zip(texts, find_labels(labels, texts), strict=True)
    positions = {text: position for text, position in found if position is not None}

    def convert(cell: Any) -> float | None:
        is_number = isinstance(cell, abstract.Real) and not isinstance(cell, np.timedelta64)
        text = _kinds.text_of(cell)
        position = positions.get(text, positions.get(text.strip()))
        if not is_number or cells.is_categorical or (overlap and cells.is_column):
            return position
        is_label = position is not None and (not overlap or isinstance(cell, bool))
        return position if is_label else float(cell)

    return _kinds.by_distinct(cells, convert, name, f"its labels, such as {labels[0]!r}")


def _by_variable(source: Any, variables: Sequence[Variable]) -> list[Cells]:
    names = [_cells.nfc(variable.name) for variable in variables]
    parts = _cells.named(source)
    if parts is None and len(names) > 1:
        parts = named_row(source)
    if parts is not None:
        if any(name in parts for name in names) or len(parts) != len(names):
            return [_cells.read(column_named(parts, name, "the points have")) for name in names]
        # If no column is named after a variable, the columns are matched by position.
        return [_cells.read(part) for part in parts.values()]
    cells = _cells.read(source)
    shape = cells.array.shape
    if len(names) == 1 and (len(shape) != 2 or shape[1] != 1):
        return [cells]
    if shape[-1:] != (len(names),):
        raise Error(
            f"points need {len(names)} coordinates along their last axis, but have shape {shape}"
        )
    return [cells.take((..., index)) for index in range(len(names))]


def _points(source: Any, variables: Sequence[Variable]) -> tuple[Floats, Mask | None]:
    """The coordinates along a last axis, and which points lack one."""
    pairs = zip(_by_variable(source, variables), variables, strict=True)
    columns = [_coordinates(cells, variable) for cells, variable in pairs]
    if len(columns) == 1:
        return columns[0][0][..., None], columns[0][1]
    values, missing = side_by_side(columns)
    return values, np.asarray(missing.any(axis=-1)) if missing.any() else None


def points(
    source: Any, variables: Sequence[Variable]
) -> tuple[Floats, tuple[int, ...], Mask | None]:
    """The complete points one after another, the shape of the batch, and which were left out."""
    values, missing = _points(source, variables)
    return flat(values if missing is None else values[~missing]), values.shape[:-1], missing


def recorded_points(source: Any, variables: Sequence[Variable]) -> Floats:
    """Flatten all points. An invalid cell becomes NaN, and an unknown label infinity."""

    def lenient(cells: Cells, variable: Variable) -> Floats:
        try:
            return _coordinates(cells, variable)[0]
        except Error:
            cells = _cells.factorized(cells)

        def convert(cell: Any) -> float:
            try:
                return float(_coordinates(_cells.read([cell]), variable)[0][0])
            except Error:
                is_too_far = variable.labels is not None or isinstance(cell, int)
                return np.inf if is_too_far else np.nan

        return _kinds.by_distinct(cells, convert, variable.name, "values")

    columns = map(lenient, _by_variable(source, variables), variables)
    return flat(side_by_side([(column, None) for column in columns])[0])


def answers(values: Floats, shape: Sequence[int], missing: Mask | None) -> Any:
    """One answer for each of the `points`, with NaN for those that were not complete."""
    if missing is None:
        return values.reshape(shape)
    result = np.full(shape, np.nan)
    result[~missing] = values
    return result if shape else result.item()


def samples(source: Any, values: Any, variables: Sequence[Variable]) -> tuple[Floats, Floats]:
    """The points and the values of the samples that have both."""
    sample_points, missing_points = _points(source, variables)
    sample_values, missing_values = numbers_and_mask(values, "values")
    sample_points = sample_points.reshape(-1, len(variables))
    if len(sample_points) != sample_values.size:
        raise Error(
            f"expected {len(sample_points)} values or weights, but found {sample_values.size}"
        )
    gaps = [np.ravel(mask) for mask in (missing_points, missing_values) if mask is not None]
    kept = ~np.logical_or.reduce(gaps) if gaps else ...
    return flat(sample_points[kept]), flat(sample_values.ravel()[kept])


def coordinates(source: Any, variable: Variable) -> Floats:
    """Values of one variable, of which none is missing."""
    values, missing = _coordinates(_cells.read(source), variable)
    if missing is not None:
        raise Error(f"{variable.name} cannot be missing here")
    return flat(values)


def grid(
    lists: Any, values: Any, variables: Sequence[Variable]
) -> tuple[list[Floats], Floats, Floats | None]:
    """The coordinates and the values of a grid. If some values are missing, the others come with
    their points instead."""
    if (parts := _cells.named(lists)) is not None:
        lists = [
            column_named(parts, variable.name, "the coordinates have") for variable in variables
        ]
    if not hasattr(lists, "__len__") or len(lists) != len(variables):
        raise Error(f"a grid needs {len(variables)} lists of coordinates")
    axes = [coordinates(*pair) for pair in zip(lists, variables, strict=True)]
    sample_values, missing = numbers_and_mask(values, "values")
    if sample_values.shape != tuple(map(len, axes)):
        raise Error(f"values of shape {sample_values.shape} do not match the coordinates")
    if missing is None:
        return axes, flat(sample_values), None
    sample_points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return axes, flat(sample_values[~missing]), flat(sample_points[~missing])


def interval(
    domain: Any, length_scale: Any, breaks: Any, dates: bool
) -> tuple[Floats, float | None, Floats, bool]:
    """The arguments of `Variable.interval` as numbers. Dates as ends make a variable of dates."""
    ends = _cells.read(domain)
    dates = dates or _kinds.kind_of(ends, "of ends") == "dates"
    like = Variable.interval("the domain", (0, 1), dates=dates)
    if ends.array.shape != (2,):
        raise Error("a domain is a pair of ends")
    if length_scale is not None:
        length_scale = _length(length_scale, "the length scale", dates)
    inner = coordinates([] if breaks is None else breaks, like)
    return coordinates(domain, like), length_scale, inner, dates


def _length(source: Any, what: str, dates: bool) -> float:
    """A number. For a variable of `dates` it may be a duration, and is in days."""
    cells = _cells.read(source)
    is_duration = cells.array.dtype.kind == "m" or hasattr(source, "total_seconds")
    if cells.array.size != 1:
        raise Error(f"{what} is one number")
    (length,), _ = numbers(source, what)
    return float(length / _kinds.SECONDS_PER_DAY if dates and is_duration else length)


def distances(source: Any, variables: Sequence[Variable]) -> list[float]:
    """One distance along each variable. A mapping may leave some out."""
    if (parts := _cells.named(source)) is not None:
        names = [_cells.nfc(variable.name) for variable in variables]
        if unknown := parts.keys() - set(names):
            raise Error(f"there is no variable {min(unknown)}")
        source = [parts.get(name, 0) for name in names]
    given = _cells.in_order(source) if np.ndim(source) else [source]
    if len(given) != len(variables):
        raise Error(f"expected {len(variables)} distance(s), but found {len(given)}")
    pairs = zip(given, variables, strict=True)
    return [_length(distance, "a distance", variable.dates) for distance, variable in pairs]
