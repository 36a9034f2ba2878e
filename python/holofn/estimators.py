"""scikit-learn estimators. They take arrays, and data frames with any kinds of column.

>>> Classifier().fit([[0], [1], [8], [9]], ["low", "low", "high", "high"]).predict([[7]]).tolist()
['high']
"""

from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from holofn._native import Model

__all__ = ["Classifier", "Regressor"]

_Self = TypeVar("_Self", bound="_Estimator")


def _is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and X.ndim == 2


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

    def fit(self: _Self, X: Any, y: ArrayLike) -> _Self:
        """Learn `y` from the columns of `X`."""
        target = str(getattr(y, "name", None) or "target")
        if _is_frame(X):
            validate_data(self, X, y, skip_check_array=True)
            y = column_or_1d(check_array(y, ensure_2d=False, dtype=None), warn=True)
            check_consistent_length(X, y)
            columns = [column for _, column in X.items()]
        else:
            X, y = validate_data(self, X, y, ensure_all_finite="allow-nan", ensure_min_samples=2)
            columns = list(X.T)
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(len(columns))])
        table = dict(zip(names, columns, strict=True))
        while target in table:
            target += "_"
        table[target] = self._targets(np.asarray(y))
        self.model_ = Model.fit(table, target, task=self._task, dim=self.dim, seed=self.seed)
        return self

    def _targets(self, y: NDArray[Any]) -> Any:
        return y.astype(np.float64)

    def _table(self, X: Any) -> Any:
        fitted = self.__dict__
        # Validation takes far longer than a prediction, so what plainly passes it goes straight on.
        if (
            type(X) is np.ndarray
            and X.dtype == np.float64
            and "model_" in fitted
            and "feature_names_in_" not in fitted
            and X.shape == (1, fitted["n_features_in_"])
        ):
            return X
        check_is_fitted(self, "model_")
        if not _is_frame(X):
            return validate_data(self, X, reset=False, dtype=float, ensure_all_finite="allow-nan")
        validate_data(self, X, reset=False, skip_check_array=True)
        return dict(zip(self.model_.columns, (column for _, column in X.items()), strict=True))


class Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """Ridge classification on packed rows, with calibrated probabilities."""

    _task = "classify"

    def _targets(self, y: NDArray[Any]) -> Any:
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        labels = np.array([str(label) for label in self.classes_], object)
        # The model sorts its classes as text.
        self._model_order = np.argsort(labels)
        return labels[codes]

    def predict(self, X: Any) -> NDArray[Any]:
        """The most likely class of each row."""
        table = self._table(X)
        indices = self.model_._numbers(table).astype(np.intp)
        return np.asarray(self.classes_[self._model_order[indices]])

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probability of each of `classes_`, one row per row."""
        table = self._table(X)
        return self.model_.probabilities(table)[:, np.argsort(self._model_order)]


class Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Ridge regression on packed rows, with prediction intervals."""

    _task = "regress"

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The prediction for each row."""
        table = self._table(X)
        return self.model_._numbers(table)

    def predict_interval(self, X: Any, level: float = 0.9) -> NDArray[np.float64]:
        """The ends of the range that holds the target with probability `level`, for each row."""
        table = self._table(X)
        return self.model_.interval(table, level)
