"""Any container of cells, and what its cells mean as numbers, dates or labels.

`read` brings lists, NumPy arrays and the columns of pandas, polars and pyarrow to one form. What is
not a plain array there becomes codes for its distinct values, so only those meet a Python loop.
"""

import datetime
import decimal
import numbers
import sys
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn._native import Error

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_REAL = (numbers.Real, decimal.Decimal)
_TRUTH = (bool, np.bool_)
_TRUTH_NAMES = ("False", "True")
_DURATION = (datetime.timedelta, np.timedelta64)
_UTC = datetime.timezone.utc
_NO_CONTAINER = (np.ndarray, np.generic, list, tuple, str, bytes, int, float, type(None))


@dataclass(frozen=True)
class Cells:
    #: Numbers, truth values, dates or durations, or else indices into `distinct`.
    array: NDArray[Any]
    #: Masks and nulls. A plain NaN is not among them.
    missing: Mask | None = None
    distinct: list[Any] | None = None
    is_categorical: bool = False
    #: Whether it came from a data frame's library, whose numbers are data and never indices.
    is_column: bool = False

    def take(self, index: Any) -> "Cells":
        missing = None if self.missing is None else np.asarray(self.missing[index])
        return replace(self, array=np.asarray(self.array[index]), missing=missing)


def named(source: Any) -> dict[str, Any] | None:
    """The parts of a frame, a mapping or a record by their names, or None if it has no names."""
    if isinstance(source, np.ndarray | np.void) and source.dtype.names:
        pairs = [(name, source[name]) for name in source.dtype.names]
    elif isinstance(source, tuple) and hasattr(source, "_fields"):
        pairs = list(zip(source._fields, source, strict=True))
    elif isinstance(source, _NO_CONTAINER) or hasattr(source, "tocsr"):
        return None
    elif isinstance(source, Mapping):
        pairs = list(source.items())
    elif (frame := _frame(source)) is not None:
        is_pandas = frame.implementation.is_pandas()
        pairs = list(source.items() if is_pandas else frame.to_dict().items())
    elif hasattr(source, "items") and not hasattr(source, "dtype"):
        pairs = list(source.items())
    else:
        return None
    parts = {nfc(str(name)): part for name, part in pairs}
    if len(parts) < len(pairs):
        raise Error("two columns have the same name")
    return parts


def _frame(source: Any) -> Any:
    import narwhals

    if (arrow := sys.modules.get("pyarrow")) and isinstance(source, arrow.RecordBatch):
        source = arrow.table(source)
    try:
        frame = narwhals.from_native(source, pass_through=True)
    except narwhals.exceptions.DuplicateError:
        raise Error("two columns have the same name") from None
    if isinstance(frame, narwhals.LazyFrame):
        raise Error("a lazy frame must be collected or computed first")
    return frame if isinstance(frame, narwhals.DataFrame) else None


def plain_floats(source: Any) -> Floats | None:
    """A pandas column of floats, which takes longer to `read` than to predict from."""
    pandas = sys.modules.get("pandas")
    values = source.values if pandas and type(source) is pandas.Series else None
    return values if type(values) is np.ndarray and values.dtype == np.float64 else None


def read(source: Any) -> Cells:
    if isinstance(source, Cells):
        return source
    if not isinstance(source, _NO_CONTAINER) and (series := _series(source)) is not None:
        return replace(_of_series(series), is_column=True)
    try:
        if isinstance(source, list | tuple):
            source = _of_sequence(source)
        array = np.asanyarray(source.as_py() if hasattr(source, "as_py") else source)
    except (TypeError, ValueError) as error:
        raise Error(f"the cells do not make an array: {error}") from None
    mask = np.ma.getmaskarray(array) if isinstance(array, np.ma.MaskedArray) else None
    return _of_array(np.asarray(array), mask)


def _of_sequence(items: Sequence[Any]) -> Any:
    types = set(map(type, items))
    if types and all(issubclass(own, np.ndarray) for own in types):
        return np.ma.stack(items) if types != {np.ndarray} else np.stack(items)
    # NumPy would turn the numbers of a mixed list into strings, or into durations.
    return np.array(items) if types <= {float} else np.array(items, object)


def _of_array(array: NDArray[Any], missing: Mask | None) -> Cells:
    kind = array.dtype.kind
    if kind == "c":
        raise Error("complex numbers are not taken here; use holofn.ComplexFunction")
    if kind == "V":
        raise Error("records are not taken here")
    if kind in "Mm":
        return Cells(array, _either(missing, np.isnat(array)))
    if kind in "fiub":
        return Cells(array, _either(missing, None))
    cells = array.ravel().tolist()
    types = set(map(type, cells))
    if all(issubclass(own, _REAL) and not issubclass(own, _TRUTH + _DURATION) for own in types):
        is_whole = all(issubclass(own, numbers.Integral) for own in types)
        try:
            return Cells(array.astype(np.int64 if is_whole else np.float64), _either(missing, None))
        except (OverflowError, ValueError):
            pass
    try:
        # True equals 1 and 1.0, so the types are told apart too if there are several.
        keys = list(zip(map(type, cells), cells, strict=True)) if len(types) > 1 else cells
        codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    except TypeError:
        if any(cell is np.ma.masked for cell in cells):
            cells = [None if cell is np.ma.masked else cell for cell in cells]
            return _of_array(np.array(cells, object).reshape(array.shape), missing)
        raise Error("a cell is itself a container, or the rows differ in length") from None
    indices = np.fromiter(map(codes.__getitem__, keys), np.intp, len(keys)).reshape(array.shape)
    return _of_codes(indices, [key[1] for key in codes] if len(types) > 1 else list(codes), missing)


def _of_codes(codes: NDArray[Any], distinct: list[Any], missing: Mask | None) -> Cells:
    is_null = np.array([_is_null(cell) for cell in distinct] + [True])
    return Cells(codes, _either(missing, is_null[codes]), distinct)


def _is_null(cell: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return cell is None or (pandas is not None and cell is pandas.NA) or bool(cell != cell)


def _either(first: Mask | None, second: Mask | None) -> Mask | None:
    both = first if second is None else second if first is None else first | second
    return np.asarray(both) if both is not None and both.any() else None


def _series(source: Any) -> Any:
    import narwhals

    if (pandas := sys.modules.get("pandas")) and isinstance(
        source, pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        source = pandas.Series(source.to_flat_index() if hasattr(source, "levels") else source)
    elif (arrow := sys.modules.get("pyarrow")) and isinstance(source, arrow.Array):
        source = arrow.chunked_array([source])
    series = narwhals.from_native(source, allow_series=True, pass_through=True)
    return series if isinstance(series, narwhals.Series) else None


def _of_series(series: Any) -> Cells:
    import narwhals as nw

    dtype = series.dtype
    is_categorical = dtype == nw.Categorical or dtype == nw.Enum
    if dtype.is_nested():
        raise Error("a cell is itself a container")
    if is_categorical or dtype == nw.String:
        if series.implementation.is_pandas_like():
            codes, distinct = series.to_native().factorize()
            distinct = distinct.tolist()
        else:
            series = series.cast(nw.String)
            distinct = series.drop_nulls().unique().to_list()
            codes = np.full(len(series), -1)
            if distinct:
                numbered = series.replace_strict(distinct, list(range(len(distinct))), default=-1)
                codes = numbered.fill_null(-1).to_numpy()
        return replace(_of_codes(codes, distinct, None), is_categorical=is_categorical)
    missing = _either(series.is_null().to_numpy(), None)
    if dtype == nw.Datetime and dtype.time_zone:
        series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    elif dtype == nw.Decimal or dtype == nw.Int128:
        series = series.cast(nw.Float64)
    elif missing is not None and (dtype.is_integer() or dtype == nw.Boolean):
        series = series.fill_null(False if dtype == nw.Boolean else 0)
    return _of_array(series.to_numpy(), missing)


def kind_of(cells: Cells) -> str:
    """What a new column holds. A stray word among numbers is a mistake, and changes nothing."""
    if cells.distinct is None:
        return {"M": "dates", "b": "labels"}.get(cells.array.dtype.kind, "numbers")
    if cells.is_categorical:
        return "labels"
    present = cells.array if cells.missing is None else cells.array[~cells.missing]
    counts = dict.fromkeys(["numbers", "dates", "labels"], 0)
    for cell, count in zip(cells.distinct, np.bincount(present.ravel()), strict=False):
        is_number = isinstance(cell, _REAL + _DURATION) and not isinstance(cell, _TRUTH)
        counts["dates" if _is_date(cell) else "numbers" if is_number else "labels"] += count
    return max(counts, key=counts.__getitem__)


def _is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date | np.datetime64) or hasattr(cell, "start_time")


def as_numbers(cells: Cells, what: str, *, reads_text: bool = False) -> Floats:
    """Durations count in seconds, and a missing cell is NaN."""

    def convert(cell: Any) -> float | None:
        if isinstance(cell, _DURATION):
            if isinstance(cell, datetime.timedelta):
                return cell.total_seconds()
            return float(_seconds(np.asarray(cell), what))
        is_readable = isinstance(cell, _REAL + _TRUTH) or (reads_text and isinstance(cell, str))
        return float(cell) if is_readable else None

    if cells.distinct is not None:
        return by_distinct(cells, convert, what, "numbers")
    if cells.array.dtype.kind == "M":
        raise Error(f"{what} must hold numbers, not dates")
    is_duration = cells.array.dtype.kind == "m"
    return _filled(_seconds(cells.array, what) if is_duration else cells.array, cells.missing)


def _seconds(durations: NDArray[Any], what: str) -> Floats:
    if np.datetime_data(durations.dtype)[0] in ("Y", "M"):
        raise Error(f"{what} holds months or years, which have no fixed length")
    return np.asarray(durations / np.timedelta64(1, "s"), np.float64)


def as_days(cells: Cells, what: str) -> Floats:
    """Days since 1970 in UTC. Numbers are such days already, and text is ISO 8601."""

    def convert(cell: Any) -> float | None:
        if isinstance(cell, str):
            is_date = len(cell) >= 7 and cell[4] == "-"
            if is_date and (cell.endswith("Z") or "+" in cell or "-" in cell[10:]):
                return convert(datetime.datetime.fromisoformat(cell.replace("Z", "+00:00")))
            return convert(np.datetime64(cell)) if is_date else None
        cell = getattr(cell, "start_time", cell)
        if isinstance(cell, datetime.datetime):
            return float(cell.replace(tzinfo=cell.tzinfo or _UTC).timestamp()) / 86_400
        if _is_date(cell):
            return float(_days(np.asarray(np.datetime64(cell))))
        is_number = isinstance(cell, _REAL) and not isinstance(cell, _TRUTH + _DURATION)
        return float(cell) if is_number else None

    if cells.distinct is not None:
        return by_distinct(cells, convert, what, "dates")
    kind = cells.array.dtype.kind
    if kind in "bm":
        raise Error(f"{what} must hold dates, not {'truth values' if kind == 'b' else 'durations'}")
    return _filled(_days(cells.array) if kind == "M" else cells.array, cells.missing)


def _days(dates: NDArray[Any]) -> Floats:
    unit = np.datetime_data(dates.dtype)[0]
    if unit in ("Y", "M", "W", "generic", "ps", "fs", "as"):
        dates = dates.astype("datetime64[ns]" if unit.endswith("s") else "datetime64[D]")
    return np.asarray((dates - np.datetime64(0, "D")) / np.timedelta64(1, "D"), np.float64)


def _filled(array: NDArray[Any], missing: Mask | None) -> Floats:
    floats = array.astype(np.float64, copy=False)
    return floats if missing is None else np.where(missing, np.nan, floats)


def by_distinct(
    cells: Cells, convert: Callable[[Any], float | None], what: str, kind: str
) -> Floats:
    """Converts each distinct value once. One that gives None is an error, unless it is missing."""
    cells = factorized(cells)
    distinct = cells.distinct or []
    is_used = np.zeros(len(distinct) + 1, np.bool_)
    is_used[cells.array if cells.missing is None else cells.array[~cells.missing]] = True
    table = np.full(len(distinct) + 1, np.nan)
    for code in np.flatnonzero(is_used).tolist():
        try:
            value = convert(distinct[code])
        except Error:
            raise
        except (ValueError, OverflowError):
            value = None
        if value is None:
            row = int(np.argmax(cells.array.ravel() == code))
            place = f"row {row} has" if cells.array.ndim else "it is"
            raise Error(f"{what} must hold {kind}, but {place} {distinct[code]!r:.80}")
        table[code] = value
    return _filled(np.asarray(table[cells.array]), cells.missing)


def factorized(cells: Cells) -> Cells:
    if cells.distinct is not None:
        return cells
    values, codes = np.unique(cells.array, return_inverse=True)
    # `tolist` would make whole numbers of dates in nanoseconds.
    distinct = list(values) if values.dtype.kind in "Mm" else values.tolist()
    coded = _of_codes(codes.reshape(cells.array.shape), distinct, cells.missing)
    return replace(coded, is_column=cells.is_column)


def as_labels(cells: Cells, known: Sequence[str]) -> tuple[Floats, list[str]]:
    """Indices into a list of labels, which take the spelling of the `known` ones if they can."""
    labels: list[str] = []
    spell = speller(known)

    def number(cell: Any) -> float:
        labels.append(spell(cell))
        return len(labels) - 1

    return by_distinct(cells, number, "a column", "labels"), labels


def speller(known: Sequence[str]) -> Callable[[Any], str]:
    """A function from a cell to its label. 1, 1.0 and True all find "1", "1.0" or "True"."""
    by_text = {nfc(label): label for label in known}
    by_value = {value: label for label in known if (value := value_of(label)) is not None}

    def spell(cell: Any) -> str:
        if isinstance(cell, bytes):
            cell = cell.decode(errors="backslashreplace")
        # A code keeps its label when a missing value has turned its column into floats.
        is_whole = isinstance(cell, float | np.floating) and cell.is_integer()
        text = nfc(str(int(cell) if is_whole else cell))
        if text in by_text:
            return by_text[text]
        if text.capitalize() in _TRUTH_NAMES and text.capitalize() in by_text:
            return text.capitalize()
        is_number = isinstance(cell, _REAL + _TRUTH) and not isinstance(cell, _DURATION)
        return by_value.get(float(cell), text) if is_number and abs(cell) < 2**53 else text

    return spell


def value_of(label: str) -> float | None:
    try:
        return _TRUTH_NAMES.index(label) if label in _TRUTH_NAMES else float(label)
    except ValueError:
        return None


def nfc(text: str) -> str:
    """The one spelling of all that differ only by Unicode normalization."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.encode(errors="backslashreplace").decode())
