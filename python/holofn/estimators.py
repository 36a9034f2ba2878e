"""scikit-learn estimators. `Classifier` and `Regressor` take matrices and data frames, with any
kinds of column. `SeriesClassifier` and `SeriesRegressor` take whole signals. `FunctionEncoder` and
`DistributionEncoder` turn curves and samples into rows for any other estimator.

`dim` is the number of components, and `seed` draws them.

>>> Classifier().fit([[0], [1], [8], [9]], ["low", "low", "high", "high"]).predict([[7]]).tolist()
['high']
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from holofn import _boundary, _cells, _kinds, _signals
from holofn._functions import Functions
from holofn._native import Error, Function, Model, SeriesModel, Space

__all__ = [
    "Classifier",
    "DistributionEncoder",
    "FunctionEncoder",
    "Regressor",
    "SeriesClassifier",
    "SeriesRegressor",
]

#: A fit chooses its ridge on rows that it leaves out, so it needs more than one.
_MIN_TRAINING_ROWS = 2
_Self = TypeVar("_Self", bound="_Estimator")


@contextmanager
def _as_holofn_errors() -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except ValueError as error:
        raise Error(str(error)) from error


def _fill_missing_targets(y: Any) -> tuple[Any, NDArray[np.bool_] | None]:
    """`y` with its masks and nulls filled in, for scikit-learn's checks, and where they were."""
    if y is None or type(y) is np.ndarray:
        return y, None
    if (cells := _cells.read(y)).missing is None:
        # scikit-learn would make floats of pandas' nullable integers and truth values.
        return cells.array if cells.is_column and cells.distinct is None else y, None
    if cells.missing.all():
        raise Error("every target is missing")
    filled = np.where(cells.missing, cells.array[~cells.missing][0], cells.array)
    if cells.distinct is not None:
        used, codes = np.unique(filled, return_inverse=True)
        filled = np.array([cells.distinct[code] for code in used])[codes]
    return filled, cells.missing.ravel()


class _Estimator(BaseEstimator):  # type: ignore[misc]
    _task: Literal["classify", "regress"]
    #: The fitted model, which can be saved for Rust, C and the command line.
    model_: Model

    def __init__(self, *, dim: int = 10_240, seed: int = 0) -> None:
        self.dim = dim
        self.seed = seed

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self: _Self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> _Self:
        """Learn `y` from the columns of `X`. `sample_weight` says how much each row counts. If
        that fails, the estimator stays as it was."""
        before = dict(self.__dict__)
        try:
            with _as_holofn_errors():
                self._fit(X, y, sample_weight)
        except BaseException:
            self.__dict__.clear()
            self.__dict__.update(before)
            raise
        return self

    def _fit(self, X: Any, y: Any, weights: Any) -> None:
        targets = self._masked_targets(y)
        target = str(getattr(y, "name", None) or "target")
        if (table := _cells.named(X)) is None:
            table = _boundary.columns_of(self._checked(X, reset=True), None)
        self.__dict__.pop("feature_names_in_", None)
        if _has_names(X):
            self.feature_names_in_ = np.array(list(table), object)
        else:
            table = {f"x{index}": column for index, column in enumerate(table.values())}
        self.n_features_in_ = len(table)
        while target in table:
            target += "_"
        table[target] = targets
        self.model_ = Model.fit(
            table, target, weights=weights, task=self._task, dim=self.dim, seed=self.seed
        )

    def _masked_targets(self, y: Any) -> Any:
        if y is None:
            raise Error(f"{type(self).__name__} requires y to be passed, but the target y is None")
        y, missing = _fill_missing_targets(y)
        y = column_or_1d(check_array(y, ensure_2d=False, dtype=None, input_name="y"), warn=True)
        return np.ma.masked_array(self._targets(y), False if missing is None else missing)

    def _targets(self, y: NDArray[Any]) -> Any:
        return _kinds.as_numbers(_cells.read(y), "y")

    def _checked(self, X: Any, *, reset: bool) -> Any:
        """Run scikit-learn's checks on a matrix of numbers, and return any other unchanged."""
        kind = getattr(getattr(X, "dtype", None), "kind", "O")
        if isinstance(X, np.ma.MaskedArray) or kind in "MmUST":
            return X
        min_rows = _MIN_TRAINING_ROWS if reset else 1
        options = {"reset": reset, "ensure_all_finite": "allow-nan", "ensure_min_samples": min_rows}
        try:
            return validate_data(self, X, **options)
        except (ValueError, TypeError):
            if kind == "O" and _holds_labels_or_dates(X):
                return X
            raise

    def _table(self, X: Any) -> Any:
        fitted = self.__dict__
        # Validation takes far longer than a prediction, so one row of floats of the right width
        # skips it.
        if (
            type(X) is np.ndarray
            and X.dtype == np.float64
            and "model_" in fitted
            and "feature_names_in_" not in fitted
            and X.shape == (1, fitted["n_features_in_"])
        ):
            return X
        check_is_fitted(self, "model_")
        if (table := _cells.named(X)) is None:
            with _as_holofn_errors():
                return self._checked(X, reset=False)
        if "feature_names_in_" in fitted and _has_names(X):
            return table
        if len(table) != self.n_features_in_:
            raise Error(f"expected {self.n_features_in_} columns, but found {len(table)}")
        return dict(zip(self.model_.columns, table.values(), strict=True))

    def _score(self, score: Any, X: Any, y: Any, sample_weight: Any) -> float:
        """scikit-learn's `score`, in which a row without a target has no weight."""
        y, missing = _fill_missing_targets(y)
        if missing is not None:
            sample_weight = np.where(missing, 0, 1 if sample_weight is None else sample_weight)
        return float(score(X, y, sample_weight))


def _has_names(X: Any) -> bool:
    """As in scikit-learn, columns that are only numbered go by their position."""
    return _cells.named(X) is not None and not (
        hasattr(X, "iloc") and not all(isinstance(name, str) for name in X.columns)
    )


def _holds_labels_or_dates(X: Any) -> bool:
    try:
        return _cells.read(X).distinct is not None and np.ndim(X) == 2
    except Error:
        return False


class Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """Ridge classification on packed rows, with calibrated probabilities. A row has `dim`
    components, and `seed` draws them."""

    _task = "classify"

    def _targets(self, y: NDArray[Any]) -> Any:
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        labels = np.array([_cells.nfc(str(label)) for label in self.classes_], object)
        if len(set(labels)) < len(labels):
            raise Error("two classes differ only by their type or by Unicode normalization")
        self._labels = labels.tolist()
        return labels[codes]

    def _fit(self, X: Any, y: Any, weights: Any) -> None:
        super()._fit(X, y, weights)
        # The model sorts its classes as text, and lacks those whose rows all have weight zero.
        self._model_order = np.array([self._labels.index(name) for name in self.model_.classes])

    def predict(self, X: Any) -> NDArray[Any]:
        """The most likely class of each row of `X`."""
        table = self._table(X)
        indices = self.model_._numbers(table).astype(np.intp)
        return np.asarray(self.classes_[self._model_order[indices]])

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The accuracy on the rows of `X` that have a `y`. Each counts by its `sample_weight`."""
        return self._score(super().score, X, y, sample_weight)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probability of each of `classes_`, for each row of `X`."""
        table = self._table(X)
        known = self.model_.probabilities(table)
        probabilities = np.zeros((len(known), len(self.classes_)))
        probabilities[:, self._model_order] = known
        return probabilities


class Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Ridge regression on packed rows, with prediction intervals. A row has `dim` components, and
    `seed` draws them."""

    _task = "regress"

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The prediction for each row of `X`."""
        table = self._table(X)
        return self.model_._numbers(table)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The R² on the rows of `X` that have a `y`. Each counts by its `sample_weight`."""
        return self._score(super().score, X, y, sample_weight)

    def predict_interval(self, X: Any, level: float = 0.9) -> NDArray[np.float64]:
        """For each row of `X`, the range that holds its target with probability `level`."""
        table = self._table(X)
        return self.model_.interval(table, level)


class _SeriesEstimator(_Estimator):
    """The overrides for estimators whose samples are whole signals."""

    model_: SeriesModel  # type: ignore[assignment]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def fit(self: _Self, X: Any, y: ArrayLike) -> _Self:  # type: ignore[override]
        """Learn `y` from the series of `X`. If that fails, the estimator stays as it was."""
        return _Estimator.fit(self, X, y)

    def _fit(self, X: Any, y: Any, weights: Any) -> None:
        targets = self._masked_targets(y)
        values = np.ma.getdata(targets)
        classes = None
        if self._task == "classify":
            labels, values = np.unique(values, return_inverse=True)
            classes = labels.tolist()
        numbers = np.where(np.ma.getmaskarray(targets), np.nan, values)
        self.model_ = SeriesModel._fit(
            _checked_series(X, _MIN_TRAINING_ROWS), numbers, classes, self.dim, self.seed
        )

    def _table(self, X: Any) -> Any:
        check_is_fitted(self, "model_")
        with _as_holofn_errors():
            return _checked_series(X, 1)


def _checked_series(X: Any, min_rows: int) -> Any:
    """Run scikit-learn's checks, except on lists of series, masked arrays and frames, which
    the checks would refuse or would strip of their masks."""
    if _signals.is_ragged(X) or isinstance(X, np.ma.MaskedArray) or _cells.named(X) is not None:
        return X
    return check_array(X, allow_nd=True, ensure_all_finite="allow-nan", ensure_min_samples=min_rows)


class SeriesClassifier(Classifier, _SeriesEstimator):
    """Ridge classification of whole signals, on the `dim` components of a `holofn.Series` with this
    `seed`. `X` is an array of (series, time) or (series, channels, time), or a list of series of
    any lengths."""


class SeriesRegressor(Regressor, _SeriesEstimator):
    """Ridge regression on whole signals, with the `dim`, `seed` and `X` of `SeriesClassifier`."""


class _FunctionTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    space: Space

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.requires_fit = False
        return tags

    def fit(self, X: Any, y: Any = None) -> Any:
        """Do nothing with `X` and `y`, since the vectors depend on the space alone."""
        return self

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """A name for each component. None of them belongs to one of the `input_features`."""
        width = Functions([Function.transform(self.space, lambda *_: 0)]).vectors.shape[1]
        return np.array([f"{type(self).__name__.lower()}{at}" for at in range(width)], object)


class FunctionEncoder(_FunctionTransformer):
    """Curves as rows whose distances are their L² distances on a `space`.

    A row of `X` has a curve's values at the `points`, which by default lie evenly from end to end
    of the domain. NaN is missing. `X` may also be a list with a pair of points and values for each
    curve."""

    def __init__(self, space: Space, points: Any = None) -> None:
        self.space = space
        self.points = points

    def transform(self, X: Any) -> NDArray[np.float64]:
        """The `Functions.vectors` of the curves of `X`."""
        if _signals.is_ragged(X) and hasattr(next(iter(next(iter(X))), None), "__len__"):
            points, curve_values = zip(*X, strict=True)
            return Functions.from_samples(self.space, points, curve_values).vectors
        values = _signals.floats_with_nan(X, "X")
        even = np.linspace(*self.space.variables[0].domain, values.shape[-1])
        at = even if self.points is None else self.points
        return Functions.from_samples(self.space, at, values).vectors


class DistributionEncoder(_FunctionTransformer):
    """Samples as rows whose distances are the L² distances of their densities on a `space`. Each
    item of `X` is an array of points, of any size."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def transform(self, X: Any) -> NDArray[np.float64]:
        """The `Functions.vectors` of the densities of the items of `X`."""
        return Functions.empirical(self.space, X).vectors
