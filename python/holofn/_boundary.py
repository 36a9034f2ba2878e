"""The one way in for data. The native half calls these for whatever is not plain floats already.

Cells are converted by the kind of their variable or column. Names are matched wherever there are
names. Masks and nulls are missing. Anything else is an `Error`, and never a guess.
"""

import numbers as abstract
import warnings
from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from holofn import _cells, _kinds
from holofn._cells import Cells, Floats, Mask
from holofn._native import (
    BipolarFunction,
    BitVector,
    Density,
    Distribution,
    Error,
    Function,
    Variable,
    find_labels,
    label_value,
)

#: A column's name, its kind (or "classes", "any" or "target"), and its known labels.
ColumnSpec = tuple[str, str, Sequence[str]]
#: A column's name, its kind, its cells, and the labels that those index.
Column = tuple[str, str, Floats, list[str]]

#: The error for an absent column lists at most this many others, so that it stays short.
_MAX_LISTED_COLUMNS = 20


def flat(array: Any) -> Floats:
    """Floats in row order, as the native half reads them."""
    floats = np.asarray(array, np.float64).ravel()
    return floats if floats.flags.aligned else floats.copy()


def numbers(source: Any, what: str) -> tuple[Floats, tuple[int, ...]]:
    """Numbers of which none is missing, and their shape."""
    values, missing = numbers_with_gaps(source, what)
    if missing is not None:
        raise Error(f"{what} cannot have a missing value")
    return flat(values), values.shape


def numbers_with_gaps(source: Any, what: str) -> tuple[Floats, Mask | None]:
    """Numbers with NaN where one is masked or null, and the mask of those."""
    if (parts := _cells.named(source)) is None:
        cells = _cells.read(source)
        values = _kinds.as_numbers(cells, what)
        return values, _kinds.missing_of(cells, values)
    columns = [numbers_with_gaps(part, what) for part in parts.values()]
    values, missing = _side_by_side(columns)
    return values, missing if missing.any() else None


def _side_by_side(columns: list[tuple[Floats, Mask | None]]) -> tuple[Floats, Mask]:
    try:
        values = np.stack(np.broadcast_arrays(*(column[0] for column in columns)), axis=-1)
    except (ValueError, RuntimeError):
        raise Error("the columns differ in length, or there are none") from None
    missing = np.zeros(values.shape, np.bool_)
    for index, (_, mask) in enumerate(columns):
        missing[..., index] = False if mask is None else mask
    return values, missing


def _coordinates(cells: Cells, variable: Variable) -> tuple[Floats, Mask | None]:
    name = variable.name
    labels = variable.labels
    if labels is not None:
        return _indices(cells, name, labels), cells.missing
    # Dates in whole days are read as days since 1970, even for a variable of numbers.
    are_days = variable.dates or cells.array.dtype == np.dtype("datetime64[D]")
    values = (_kinds.as_days if are_days else _kinds.as_numbers)(cells, name)
    return values, _kinds.missing_of(cells, values)


def _indices(cells: Cells, name: str, labels: list[str]) -> Floats:
    """A number is a label's index, unless the labels are numbers themselves and it is one of them.
    Where it could be either, it is the label in a frame's column, and the index elsewhere."""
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
        parts = _named_row(source)
    if parts is not None:
        if any(name in parts for name in names) or len(parts) != len(names):
            return [_cells.read(part(parts, name, "the points have")) for name in names]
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


def _named_row(source: Any) -> dict[str, Any] | None:
    """A pandas row, whose index holds the names."""
    is_row = hasattr(source, "iloc") and source.ndim == 1 and source.index.dtype.kind not in "iuf"
    if is_row and not source.index.is_unique:
        raise Error("two columns have the same name")
    return _cells.named(source.to_dict()) if is_row else None


def part(parts: dict[str, Any], name: str, whose: str) -> Any:
    if (key := _cells.nfc(name)) not in parts:
        listed = ", ".join(list(parts)[:_MAX_LISTED_COLUMNS]) or "nothing"
        raise Error(f"{whose} no column {name}, only {listed}")
    return parts[key]


def _points(source: Any, variables: Sequence[Variable]) -> tuple[Floats, Mask | None]:
    """The coordinates along a last axis, and which points lack one."""
    pairs = zip(_by_variable(source, variables), variables, strict=True)
    columns = [_coordinates(cells, variable) for cells, variable in pairs]
    if len(columns) == 1:
        return columns[0][0][..., None], columns[0][1]
    values, missing = _side_by_side(columns)
    return values, np.asarray(missing.any(axis=-1)) if missing.any() else None


def points(
    source: Any, variables: Sequence[Variable]
) -> tuple[Floats, tuple[int, ...], Mask | None]:
    """The complete points one after another, the shape of the batch, and which were left out."""
    values, missing = _points(source, variables)
    return flat(values if missing is None else values[~missing]), values.shape[:-1], missing


def recorded_points(source: Any, variables: Sequence[Variable]) -> Floats:
    """All points one after another. What is no value is NaN, and an unknown label is infinite."""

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
    return flat(_side_by_side([(column, None) for column in columns])[0])


def answers(values: Floats, shape: Sequence[int], missing: Mask | None) -> Any:
    """One answer for each of the `points`, with NaN for those that were not complete."""
    if missing is None:
        return values.reshape(shape)
    result = np.full(shape, np.nan)
    result[~missing] = values
    return result if shape else result.item()


def samples(source: Any, values: Any, variables: Sequence[Variable]) -> tuple[Floats, Floats]:
    """The points and the values of the samples that have both."""
    places, no_place = _points(source, variables)
    heights, no_height = numbers_with_gaps(values, "values")
    places = places.reshape(-1, len(variables))
    if len(places) != heights.size:
        raise Error(f"expected {len(places)} values or weights, but found {heights.size}")
    gaps = [np.ravel(mask) for mask in (no_place, no_height) if mask is not None]
    kept = ~np.logical_or.reduce(gaps) if gaps else ...
    return flat(places[kept]), flat(heights.ravel()[kept])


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
        lists = [part(parts, variable.name, "the coordinates have") for variable in variables]
    if not hasattr(lists, "__len__") or len(lists) != len(variables):
        raise Error(f"a grid needs {len(variables)} lists of coordinates")
    axes = [coordinates(*pair) for pair in zip(lists, variables, strict=True)]
    heights, missing = numbers_with_gaps(values, "values")
    if heights.shape != tuple(map(len, axes)):
        raise Error(f"values of shape {heights.shape} do not match the coordinates")
    if missing is None:
        return axes, flat(heights), None
    places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return axes, flat(heights[~missing]), flat(places[~missing])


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
    return float(length / 86_400 if dates and is_duration else length)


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
    values, missing = (source, None) if is_plain else numbers_with_gaps(source, "the signs")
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


def ids(source: Any, takes_truths: bool = False) -> Any:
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
    if any(truths) and not takes_truths:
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
        if abs(cell) >= (2 / np.finfo(cell).eps if isinstance(cell, np.floating) else _cells.EXACT):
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
    values, missing = (source, None) if is_plain else numbers_with_gaps(source, "the vectors")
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


def class_labels(source: Any) -> Any:
    """Like `ids`, with False and True as 0 and 1."""
    return ids(source, takes_truths=True)


def groups(source: Any) -> Any:
    """Each label's place among the sorted ones, with integers before strings."""
    labels = class_labels(source)
    if isinstance(labels, np.ndarray):
        return np.unique(labels, return_inverse=True)[1]
    ordered = sorted(set(labels), key=lambda label: (isinstance(label, str), label))
    places = {label: place for place, label in enumerate(ordered)}
    return [places[label] for label in labels]


def rows_of_numbers(source: Any, width: int) -> Floats:
    """A matrix with `width` columns, row after row, with NaN where a cell is missing."""
    values, _ = numbers_with_gaps(source, "the features")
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
    return [_column(part(parts, want[0], "the table has"), *want) for want in wanted]


def sample_table(source: Any) -> list[Column]:
    """Every column of a table, or a lone column."""
    return with_extra(columns_or_column(source), None, {})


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
        first = part(parts, wanted[0][0], "the table has")
        is_row = isinstance(first, str | bytes) or not hasattr(first, "__len__")
        return (row if is_row else table)(parts, wanted)
    if len(wanted) > 1 and (named := _named_row(source)) is not None:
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
        return with_extra(parts, None, kinds), name, None
    *columns, (_, kind, masses, _) = with_extra(parts, weights, kinds)
    unused = "weights"
    while unused in parts:
        unused += "_"
    return [*columns, (unused, kind, masses, [])], name, unused


def with_extra(
    parts: dict[str, Any], extra: Any, kinds: dict[str, str] | None = None
) -> list[Column]:
    """Every column, and last the `extra` numbers, which are given by name or as one more column.
    A model's table has `kinds`, and needs a cell only in the columns that those name."""
    if isinstance(extra, str):
        name = _cells.nfc(extra)
        extra = part(parts, extra, "the table has")
        parts = {key: part for key, part in parts.items() if key != name}
    last = [] if extra is None else [_column(extra, "of values or weights", "numbers", [])]

    def column(name: str) -> Column:
        is_needed = kinds is None or name in kinds
        return _column(parts[name], name, (kinds or {}).get(name, "any"), [], is_needed=is_needed)

    return [*map(column, parts), *last]


def row(source: Any, wanted: Sequence[ColumnSpec]) -> list[Column]:
    """One row, as a table."""
    parts = _cells.named(source) or _named_row(source)
    if parts is not None:
        cells = [_cells.read(part(parts, name, "the row has")) for name, _, _ in wanted]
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
