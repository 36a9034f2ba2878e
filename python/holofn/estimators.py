"""Estimators for scikit-learn. This module needs the `scikit-learn` extra.

- `Classifier` and `Regressor` take matrices and data frames, with any kinds of column.
- `SeriesClassifier` and `SeriesRegressor` take whole signals.
- `FunctionEncoder` and `DistributionEncoder` turn curves and samples into rows for any other
  estimator.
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
    model_: Model
    """The fitted model, which can be saved for Rust, C and the command."""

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
    """Ridge classification of the rows of a table, with calibrated probabilities.

    `dim` is the number of components that encode a row, and `seed` draws them.

    `fit(X, y, sample_weight=None)` takes a matrix or a data frame. Its columns may hold numbers,
    dates, labels and missing values, and need no scaling or encoding. Afterwards, `classes_` has
    the sorted classes, and `model_` is the `holofn.Model`, which can be saved for Rust, C and the
    command.

    >>> from holofn.estimators import Classifier
    >>> classifier = Classifier().fit([[0], [1], [8], [9]], ["low", "low", "high", "high"])
    >>> classifier.predict([[7]]).tolist()
    ['high']
    """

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
        """Return the most likely class of each row of `X`, with shape `(len(X),)`."""
        table = self._table(X)
        indices = self.model_._numbers(table).astype(np.intp)
        return np.asarray(self.classes_[self._model_order[indices]])

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy on the rows of `X` that have a `y`, weighted by `sample_weight`."""
        return self._score(super().score, X, y, sample_weight)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Return the probability of each class, with shape `(len(X), len(classes_))`."""
        table = self._table(X)
        known = self.model_.probabilities(table)
        probabilities = np.zeros((len(known), len(self.classes_)))
        probabilities[:, self._model_order] = known
        return probabilities


class Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Ridge regression on the rows of a table, with prediction intervals.

    `dim`, `seed`, `fit` and `model_` are as in `Classifier`.

    >>> from holofn.estimators import Regressor
    >>> X = np.linspace(0, 1, 200)[:, None]
    >>> Regressor().fit(X, 2 * X[:, 0]).predict([[0.5]]).round(1).tolist()
    [1.0]
    """

    _task = "regress"

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Return the prediction for each row of `X`, with shape `(len(X),)`."""
        table = self._table(X)
        return self.model_._numbers(table)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the R² on the rows of `X` that have a `y`, weighted by `sample_weight`."""
        return self._score(super().score, X, y, sample_weight)

    def predict_interval(self, X: Any, level: float = 0.9) -> NDArray[np.float64]:
        """Return the lower and upper ends of prediction intervals, with shape `(len(X), 2)`. Each
        holds its row's target with probability `level`.
        """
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
    """Ridge classification of whole signals, on the vectors of a `holofn.Series` with this `dim`
    and `seed`.

    `fit(X, y)` takes an array of shape `(series, time)` or `(series, channels, time)`, or a list of
    series of any lengths. Afterwards, `model_` is the `holofn.SeriesModel`. The other methods are
    those of `Classifier`.

    >>> from holofn.estimators import SeriesClassifier
    >>> waves = np.sin(np.arange(150) / np.tile([2, 9], 10)[:, None])
    >>> X = waves + np.random.default_rng(0).normal(0, 0.1, waves.shape)
    >>> SeriesClassifier().fit(X, ["fast", "slow"] * 10).predict(X[:2]).tolist()
    ['fast', 'slow']
    """


class SeriesRegressor(Regressor, _SeriesEstimator):
    """Ridge regression on whole signals.

    `dim`, `seed`, `fit` and `model_` are as in `SeriesClassifier`. The other methods are those of
    `Regressor`.
    """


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
        """Return the names of the output columns. `input_features` is not used."""
        width = Functions([Function.transform(self.space, lambda *_: 0)]).vectors.shape[1]
        return np.array([f"{type(self).__name__.lower()}{at}" for at in range(width)], object)


class FunctionEncoder(_FunctionTransformer):
    """A transformer of curves into rows whose Euclidean distances are the curves' L² distances on a
    `space`. It needs no fitting.

    `X` has shape `(curves, samples)`, in which NaN is missing. A row holds a curve's values at the
    `points`, which by default lie evenly from end to end of the domain. `X` may also be a list with
    a pair of points and values for each curve.

    >>> from holofn.estimators import FunctionEncoder
    >>> space = holofn.Space([holofn.Variable.interval("t", (0, 4))])
    >>> low, high = FunctionEncoder(space).transform([[1, 1], [4, 4]])
    >>> round(float(np.linalg.norm(high - low)), 1)
    6.0
    """

    def __init__(self, space: Space, points: Any = None) -> None:
        self.space = space
        self.points = points

    def transform(self, X: Any) -> NDArray[np.float64]:
        """Return the `holofn.Functions.vectors` of `X`, with a row for each curve."""
        if _signals.is_ragged(X) and hasattr(next(iter(next(iter(X))), None), "__len__"):
            points, curve_values = zip(*X, strict=True)
            return Functions.from_samples(self.space, points, curve_values).vectors
        values = _signals.floats_with_nan(X, "X")
        even = np.linspace(*self.space.variables[0].domain, values.shape[-1])
        at = even if self.points is None else self.points
        return Functions.from_samples(self.space, at, values).vectors


class DistributionEncoder(_FunctionTransformer):
    """A transformer of samples into rows whose Euclidean distances are the L² distances of their
    densities on a `space`. It needs no fitting.

    Each item of `X` is an array of points, of any size.
    """

    def __init__(self, space: Space) -> None:
        self.space = space

    def transform(self, X: Any) -> NDArray[np.float64]:
        """Return the `holofn.Functions.vectors` of the densities, with a row for each item of
        `X`.
        """
        return Functions.empirical(self.space, X).vectors
