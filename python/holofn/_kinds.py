"""What cells mean as numbers, dates or labels.

A cell with a type means what its type says. The native code parses text, and infers the kind of a
column of text or of mixed cells, by the same rules as the command.
"""

import datetime
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn._cells import DURATION, REAL, TRUTH, Cells, Floats, Mask, either, factorized, nfc
from holofn._native import Error, Texts

SECONDS_PER_DAY = 86_400
_UTC = datetime.timezone.utc
#: A frame's reader takes dates that are written YYYYMMDD for numbers, which lie between these.
_YYYYMMDD_RANGE = (1e7, 1e8)


def text_of(cell: Any) -> str:
    """Convert a cell to a label. The float 7.0 becomes "7", because one missing value turns a
    column of integer codes into floats."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    is_whole = isinstance(cell, float | np.floating) and cell.is_integer()
    return nfc(str(int(cell) if is_whole else cell))


def _texts(cells: Cells, texts: Sequence[str]) -> Texts:
    codes = cells.array if cells.missing is None else np.where(cells.missing, -1, cells.array)
    return Texts(texts, codes.astype(np.int64).ravel())


def is_text(cells: Cells) -> bool:
    return cells.distinct is not None and all(isinstance(cell, str) for cell in _present(cells))


def _present(cells: Cells) -> list[Any]:
    codes = cells.array if cells.missing is None else cells.array[~cells.missing]
    distinct = cells.distinct or []
    return [distinct[code] for code in np.flatnonzero(np.bincount(codes.ravel())).tolist()]


def _has_eight_digits(cells: Cells) -> bool:
    present = cells.array if cells.missing is None else cells.array[~cells.missing]
    if cells.distinct is not None or present.dtype.kind not in "iuf" or not present.size:
        return False
    low, high = _YYYYMMDD_RANGE
    first = present.flat[0]
    return bool(
        low <= first < high and first % 1 == 0 and low <= present.min() <= present.max() < high
    )


def kind_of(cells: Cells, name: str, wanted: str = "any", *, of_model: bool = False) -> str:
    """Infer whether a column holds numbers, dates or labels. `wanted` is "any" or "target".

    Numbers such as 20240131 count as dates only if `of_model` is set. For a variable they stay
    numbers, because the caller will evaluate the function at such numbers.
    """
    if cells.is_categorical:
        return "labels"
    if cells.distinct is None and not (of_model and cells.is_column and _has_eight_digits(cells)):
        return {"M": "dates", "b": "labels"}.get(cells.array.dtype.kind, "numbers")

    def written(cell: Any) -> str:
        if _is_date(cell):
            return "1970-01-01"
        return "0" if isinstance(cell, (*DURATION, datetime.time)) else text_of(cell)

    cells = factorized(cells)
    kind, remarks = _texts(cells, list(map(written, cells.distinct or []))).kind(name, wanted)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    if kind != "dates" and is_text(cells) and (present := _present(cells)):
        # File readers convert whole numbers, so a column that holds them as text was made text on
        # purpose. They are codes, such as postcodes, and count as labels.
        are_codes = all(cell.removeprefix("-").isdigit() for cell in present)
        return "labels" if are_codes or (kind is None and wanted == "target") else kind or "numbers"
    return kind or "numbers"


def _is_date(cell: Any) -> bool:
    return isinstance(cell, datetime.date | np.datetime64) or hasattr(cell, "start_time")


def as_numbers(cells: Cells, what: str) -> Floats:
    """Durations and times of day count in seconds, and a missing cell is NaN."""

    def convert(cell: Any) -> float | None:
        if isinstance(cell, datetime.time):
            return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
        if isinstance(cell, datetime.timedelta):
            return cell.total_seconds()
        if isinstance(cell, np.timedelta64):
            return float(_seconds(np.asarray(cell), what))
        return float(cell) if isinstance(cell, REAL + TRUTH) else None

    if cells.distinct is not None:
        return _of_objects(cells, convert, what, "numbers")
    if cells.array.dtype.kind == "M":
        raise Error(f"{what} must hold numbers, not dates")
    is_duration = cells.array.dtype.kind == "m"
    return _filled(_seconds(cells.array, what) if is_duration else cells.array, cells.missing)


def _seconds(durations: NDArray[Any], what: str) -> Floats:
    if np.datetime_data(durations.dtype)[0] in ("Y", "M"):
        raise Error(f"{what} holds months or years, which have no fixed length")
    return np.asarray(durations / np.timedelta64(1, "s"), np.float64)


def as_days(cells: Cells, what: str) -> Floats:
    """Days since 1970 in UTC. Numbers are such days already, unless they have eight digits."""

    def convert(cell: Any) -> float | None:
        cell = getattr(cell, "start_time", cell)
        if isinstance(cell, datetime.datetime):
            return float(cell.replace(tzinfo=cell.tzinfo or _UTC).timestamp()) / SECONDS_PER_DAY
        if _is_date(cell):
            return float(_days(np.asarray(np.datetime64(cell))))
        return float(cell) if _is_number(cell) else None

    def spelled(cell: Any) -> Any:
        is_packed = _is_number(cell) and _YYYYMMDD_RANGE[0] <= cell < _YYYYMMDD_RANGE[1]
        return text_of(cell) if is_packed else cell

    if cells.distinct is not None or _has_eight_digits(cells):
        cells = factorized(cells)
        cells = replace(cells, distinct=list(map(spelled, cells.distinct or [])))
        return _of_objects(cells, convert, what, "dates")
    kind = cells.array.dtype.kind
    if kind in "bm":
        raise Error(f"{what} must hold dates, not {'truth values' if kind == 'b' else 'durations'}")
    return _filled(_days(cells.array) if kind == "M" else cells.array, cells.missing)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, REAL) and not isinstance(cell, TRUTH + DURATION) and cell == cell


def _days(dates: NDArray[Any]) -> Floats:
    unit = np.datetime_data(dates.dtype)[0]
    if unit in ("Y", "M", "W", "generic", "ps", "fs", "as"):
        dates = dates.astype("datetime64[ns]" if unit.endswith("s") else "datetime64[D]")
    return np.asarray((dates - np.datetime64(0, "D")) / np.timedelta64(1, "D"), np.float64)


def _filled(array: NDArray[Any], missing: Mask | None) -> Floats:
    floats = array.astype(np.float64, copy=False)
    return floats if missing is None else np.where(missing, np.nan, floats)


def missing_of(cells: Cells, values: Floats) -> Mask | None:
    """The missing cells, with those whose text says so."""
    return cells.missing if cells.distinct is None else either(None, np.isnan(values))


def _of_objects(
    cells: Cells, convert: Callable[[Any], float | None], what: str, kind: str
) -> Floats:
    distinct = cells.distinct or []
    are_texts = np.array([isinstance(cell, str) for cell in distinct] + [False])[cells.array]
    typed = by_distinct(
        replace(cells, missing=either(cells.missing, are_texts)), convert, what, kind
    )
    if not are_texts.any():
        return typed
    texts = [nfc(cell) if isinstance(cell, str) else "" for cell in distinct]
    values, _, refusal = _texts(cells, texts).values(kind, [])
    if refusal is not None:
        row, problem = refusal
        raise Error(f"{_refusal(cells, row, what, kind)}, {problem}")
    return np.where(are_texts, values.reshape(cells.array.shape), typed)


def _refusal(cells: Cells, row: int, what: str, kind: str) -> str:
    place = f"row {row} has" if cells.array.ndim else "it is"
    cell = (cells.distinct or [])[cells.array.flat[row]]
    return f"{what} must hold {kind}, but {place} {cell!r:.80}"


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
            raise Error(_refusal(cells, int(np.argmax(cells.array.ravel() == code)), what, kind))
        table[code] = value
    return _filled(np.asarray(table[cells.array]), cells.missing)


def as_labels(
    cells: Cells, name: str, wanted: str, known: Sequence[str], *, loses_rows: bool
) -> tuple[Floats, list[str]]:
    """Return the label index of each cell, and the labels. `wanted` is "labels" or "classes".

    Words such as NA are missing, as in a file, unless they are `known` or a category. `loses_rows`
    says that a missing cell drops its row. Such words are then missing only in the column of a
    data frame, whose file reader may have left them as text, and there is a warning.
    """
    cells = factorized(cells)
    texts = list(map(text_of, cells.distinct or []))
    is_literal = cells.is_categorical or (loses_rows and not cells.is_column)
    # pandas turns NA into a missing value when it reads a file, so an NA that it still holds as
    # text is a real label.
    expected = texts if is_literal else [*known, "NA"] if cells.is_pandas else known
    codes, labels, _ = _texts(cells, texts).values(wanted, expected)
    lost = np.isnan(codes) if cells.missing is None else np.isnan(codes) & ~cells.missing
    if loses_rows and lost.any():
        warnings.warn(
            f"column {name} has {lost.sum()} cell(s) such as {texts[cells.array[lost][0]]!r}, "
            "which count as missing; a categorical column keeps them as labels",
            stacklevel=2,
        )
    return codes, labels
