"""Any container of cells.

`read` brings lists, NumPy arrays and the columns of pandas, polars and pyarrow to one form. What is
not a plain array there becomes codes for its distinct values, so only those meet a Python loop.
"""

import datetime
import decimal
import numbers
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn._native import Error

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

REAL = (numbers.Real, decimal.Decimal)
TRUTH = (bool, np.bool_)
DURATION = (datetime.timedelta, np.timedelta64)
#: From here on, a float does not hold every integer.
MAX_EXACT_INTEGER = 2**53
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
    is_pandas: bool = False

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
        pairs = list(frame.to_native().items() if is_pandas else frame.to_dict().items())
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
    """Return the array of a pandas column of floats, or None for anything else. This shortcut
    exists because `read` takes longer than a prediction."""
    pandas = sys.modules.get("pandas")
    values = source.values if pandas and type(source) is pandas.Series else None
    return values if type(values) is np.ndarray and values.dtype == np.float64 else None


def read(source: Any) -> Cells:
    if isinstance(source, Cells):
        return source
    if isinstance(source, set | frozenset):
        source = in_order(source)
    if not isinstance(source, _NO_CONTAINER) and (series := _series(source)) is not None:
        is_pandas = series.implementation.is_pandas_like()
        return replace(_of_series(series), is_column=True, is_pandas=is_pandas)
    try:
        if isinstance(source, list | tuple):
            source = _of_sequence(source)
        array = np.asanyarray(source.as_py() if hasattr(source, "as_py") else source)
    except (TypeError, ValueError) as error:
        raise Error(f"the cells do not make an array: {error}") from None
    mask = np.ma.getmaskarray(array) if isinstance(array, np.ma.MaskedArray) else None
    return _of_array(np.asarray(array), mask)


def in_order(source: Any) -> list[Any]:
    """The items of a collection in which their order matters."""
    if isinstance(source, set | frozenset) and len(source) > 1:
        raise Error("a set has no order, and the order matters here; pass a list")
    return list(source)


def _of_sequence(items: Sequence[Any]) -> Any:
    types = set(map(type, items))
    if types and all(issubclass(cls, np.ndarray) for cls in types):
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
        return Cells(array, either(missing, np.isnat(array)))
    if kind in "fiub":
        return Cells(array, either(missing, None))
    cells = array.ravel().tolist()
    types = set(map(type, cells))
    if all(issubclass(cls, REAL) and not issubclass(cls, TRUTH + DURATION) for cls in types):
        is_whole = all(issubclass(cls, numbers.Integral) for cls in types)
        try:
            plain = array.astype(np.int64 if is_whole else np.float64)
            if is_whole or types <= {float} or not (np.abs(plain) >= MAX_EXACT_INTEGER).any():
                return Cells(plain, either(missing, None))
        except (OverflowError, ValueError):
            pass
    try:
        # Keys include the type and the fold, because Python treats True, 1 and 1.0 as equal, and
        # also the two times 02:30 of the night on which daylight saving time ends.
        are_alike = len(types) == 1 and not isinstance(cells[0], datetime.datetime)
        keys = cells if are_alike else [(cell, type(cell), _fold(cell)) for cell in cells]
        codes = {key: code for code, key in enumerate(dict.fromkeys(keys))}
    except TypeError:
        if any(cell is np.ma.masked for cell in cells):
            cells = [None if cell is np.ma.masked else cell for cell in cells]
            return _of_array(np.array(cells, object).reshape(array.shape), missing)
        raise Error("a cell is itself a container, or the rows differ in length") from None
    indices = np.fromiter(map(codes.__getitem__, keys), np.intp, len(keys)).reshape(array.shape)
    return _of_codes(indices, list(codes) if are_alike else [key[0] for key in codes], missing)


def _fold(cell: Any) -> int:
    return cell.fold if isinstance(cell, datetime.datetime) else 0


def _of_codes(codes: NDArray[Any], distinct: list[Any], missing: Mask | None) -> Cells:
    is_null = np.array([_is_null(cell) for cell in distinct] + [True])
    return Cells(codes, either(missing, is_null[codes]), distinct)


def _is_null(cell: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return cell is None or (pandas is not None and cell is pandas.NA) or bool(cell != cell)


def either(first: Mask | None, second: Mask | None) -> Mask | None:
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
    missing = either(series.is_null().to_numpy(), None)
    if dtype == nw.Datetime and dtype.time_zone:
        series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    elif dtype == nw.Decimal or dtype == nw.Int128:
        if dtype == nw.Int128 or dtype.scale == 0:
            whole = [None if _is_null(cell) else int(cell) for cell in series.to_list()]
            return _of_array(np.array(whole, object), missing)
        series = series.cast(nw.Float64)
    elif missing is not None and (dtype.is_integer() or dtype == nw.Boolean):
        series = series.fill_null(False if dtype == nw.Boolean else 0)
    return _of_array(series.to_numpy(), missing)


def is_huge(cells: Cells) -> bool:
    """Whether they are integers that floats would round."""
    array = cells.array
    return array.dtype.kind in "iu" and bool(
        ((array > MAX_EXACT_INTEGER) | (array < -MAX_EXACT_INTEGER)).any()
    )


def factorized(cells: Cells) -> Cells:
    if cells.distinct is not None:
        return cells
    values, codes = np.unique(cells.array, return_inverse=True)
    # `tolist` would make whole numbers of dates in nanoseconds.
    distinct = list(values) if values.dtype.kind in "Mm" else values.tolist()
    coded = _of_codes(codes.reshape(cells.array.shape), distinct, cells.missing)
    return replace(coded, is_column=cells.is_column, is_pandas=cells.is_pandas)


def nfc(text: str) -> str:
    """Normalize text to Unicode NFC, so that equivalent spellings compare equal."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.encode(errors="backslashreplace").decode())
