"""The centroid classifier."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn import _boundary
from holofn._native import BitVector, Error, Prototypes
from holofn._step import Step


class Centroids(Step):
    """A classifier of packed vectors with `dim` components. It keeps one sum for each class, and
    picks the one at the smallest angle. Labels are integers or strings.

    `fit` retrains for up to `epochs` passes: a row that is classified wrongly or narrowly is added
    to its class again, and subtracted from its rival.

    >>> from holofn import NGrams
    >>> rows = NGrams(2).encode(["banana", "cherry", "bandana"])
    >>> Centroids().fit(rows[:2], ["b", "c"]).predict(rows[2])
    'b'
    """

    _native = Prototypes
    _value: Prototypes

    def __init__(self, dim: int = 10_240, *, epochs: int = 10) -> None:
        self._value, self.dim, self.epochs = Prototypes(dim), dim, epochs

    @classmethod
    def _of(cls, value: Prototypes) -> "Centroids":
        model = cls(value.dim)
        model._value = value
        return model

    def _change(self, changed: Callable[[Prototypes], Prototypes]) -> "Centroids":
        # If another thread got in between, its change must not be lost.
        while True:
            after = changed(before := self._value)
            if self._value is before:
                self._value = after
                return self

    def fit(self, rows: Any, labels: Any) -> "Centroids":
        """Forget what was known, and learn the `labels` of the `rows`."""
        self._value = self._value.fitted(rows, _boundary.class_labels(labels), self.epochs, True)
        return self

    def partial_fit(self, rows: Any, labels: Any, *, epochs: int = 0) -> "Centroids":
        """Add the `rows` to their `labels`, which may be new, then retrain for `epochs`."""
        labels = _boundary.class_labels(labels)
        return self._change(lambda value: value.fitted(rows, labels, epochs, False))

    def merge(self, other: "Centroids") -> "Centroids":
        """Add the sums of `other`. Without retraining, that equals fitting the rows of both."""
        return self._change(lambda value: value.merged(other._value))

    def to_binary(self) -> "Centroids":
        """A copy with one bit per component and class, which cannot learn more."""
        return self._of(self._value.to_binary())

    @property
    def classes_(self) -> NDArray[Any]:
        """The classes, sorted."""
        return self._value.classes()

    def similarities(self, rows: Any) -> NDArray[np.float64]:
        """The cosine of each of the `rows` with each of `classes_`."""
        return self._value.similarities(rows)

    def predict(self, rows: Any) -> Any:
        """The class of each of the `rows`, or of one vector."""
        value = self._value
        classes = value.classes()[value.similarities(rows).argmax(axis=1)]
        return classes.tolist()[0] if isinstance(rows, BitVector) else classes

    def score(self, rows: Any, labels: Any) -> float:
        """The share of the `rows` that get their `labels`."""
        guesses = np.atleast_1d(self.predict(rows))
        truth = np.array(_boundary.class_labels(labels), object)
        if len(guesses) != len(truth) or not len(truth):
            raise Error(f"there are {len(guesses)} rows and {len(truth)} labels to score")
        return float(np.mean(guesses == truth))

    def __sklearn_is_fitted__(self) -> bool:
        return len(self.classes_) > 0

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(True), classifier_tags=ClassifierTags())
