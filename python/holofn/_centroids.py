"""The centroid classifier."""

from collections.abc import Callable, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holofn import _boundary, _cells
from holofn._native import BitMatrix, BitVector, Error, Prototypes
from holofn._step import Step


class _NoVectors(Error, AttributeError):
    """It is an AttributeError too, so that `hasattr` and `inspect.getmembers` do not fail."""


def _dtype_of(labels: Any) -> np.dtype[Any] | None:
    if type(labels) is list and labels and type(labels[0]) is str:
        return None
    cells = _cells.read(labels)
    if cells.distinct is None:
        return cells.array.dtype
    dtype = np.asarray(cells.distinct).dtype
    is_mixed = len(set(map(type, cells.distinct))) > 1
    return dtype if dtype.kind in "biuf" and not is_mixed else None


class Centroids(Step):
    """A classifier of packed vectors with `dim` components. It keeps one sum for each class, and
    picks the class at the smallest angle.

    `fit` retrains for up to `epochs` passes: a row that is classified wrongly or narrowly is added
    to its class again, and subtracted from its rival. A pass is kept only if it does no harm.

    Labels are integers, booleans or strings, and come back with the type that they had. It works in
    a scikit-learn pipeline after an encoder such as `Records`. It has `save` and `load`, whose
    files keep labels only as integers and strings.

    >>> rows = holofn.NGrams(2).encode(["banana", "cherry", "bandana"])
    >>> holofn.Centroids().fit(rows[:2], ["b", "c"]).predict(rows[2])
    'b'
    """

    _native = Prototypes
    _weighted = ("fit", "partial_fit", "score")
    _value: Prototypes
    #: The type of the labels, if they are numbers or truth values.
    _dtype: np.dtype[Any] | None = None

    def __init__(self, dim: int = 10_240, *, epochs: int = 10) -> None:
        self._value = Prototypes(dim)
        self.dim = dim
        self.epochs = epochs

    @classmethod
    def _from_native(cls, value: Prototypes) -> "Centroids":
        model = cls(value.dim)
        model._value = value
        return model

    def _change(self, changed: Callable[[Prototypes], Prototypes], dtype: Any) -> "Centroids":
        # This is a compare-and-swap loop: if another thread has replaced the value meanwhile, the
        # change is made again on the new value, so that neither is lost.
        while True:
            before = self._value
            after = changed(before)
            if self._value is before:
                self._value = after
                known = self._dtype if len(before.classes()) else dtype
                self._dtype = (
                    known if dtype is not None and known is not None and known == dtype else None
                )
                return self

    def fit(self, rows: Any, labels: Any, sample_weight: Any = None) -> "Centroids":
        """Learn the `labels` of the packed `rows` from scratch, and return this classifier.
        `sample_weight` says how much each row counts.
        """
        fresh = Centroids(self.dim).partial_fit(rows, labels, sample_weight, epochs=self.epochs)
        if not len(fresh.classes_):
            raise Error("there are no rows to fit, or none with a weight above zero")
        self._value = fresh._value
        self._dtype = fresh._dtype
        return self

    def partial_fit(
        self, rows: Any, labels: Any, sample_weight: Any = None, *, epochs: int = 0
    ) -> "Centroids":
        """Add packed `rows` to the sums of their `labels`, which may be new, and return this
        classifier.

        `sample_weight` says how much each row counts, and `epochs` is the number of retraining
        passes. Without retraining, classifiers of several shards `merge` exactly.
        """
        if isinstance(labels, range | Set) or hasattr(labels, "__next__"):
            labels = _cells.in_order(labels)
        ids = _boundary.class_labels(labels)
        return self._change(
            lambda value: value.fitted(rows, ids, epochs, sample_weight), _dtype_of(labels)
        )

    def merge(self, other: "Centroids") -> "Centroids":
        """Add the sums of an `other` classifier to this one, and return this one. Without
        retraining, that equals fitting the rows of both.
        """
        dtype = other._dtype if len(other.classes_) else self._dtype
        return self._change(lambda value: value.merged(other._value), dtype)

    def to_binary(self) -> "Centroids":
        """Return a copy with one bit for each component and class, which picks the class at the
        smallest Hamming distance. The copy cannot learn more.
        """
        binary = self._from_native(self._value.to_binary())
        binary._dtype = self._dtype
        return binary

    @property
    def classes_(self) -> NDArray[Any]:
        """The classes, as a sorted 1-D array."""
        return np.asarray(self._value.classes(), self._dtype)

    @property
    def vectors(self) -> BitMatrix:
        """A `BitMatrix` with a row for each of `classes_`, of which the nearest is the prediction.
        Only the result of `to_binary` has it.
        """
        try:
            return self._value.vectors()
        except Error as error:
            raise _NoVectors(str(error)) from None

    def similarities(self, rows: Any) -> NDArray[np.float64]:
        """Return the cosine of the `rows` with each class, with shape `(len(rows), classes)`."""
        return self._value.similarities(rows)

    def decision_function(self, rows: Any) -> NDArray[np.float64]:
        """Return the `similarities` of the `rows`. With two classes, return the lead of the second
        instead, with shape `(len(rows),)`, as scikit-learn expects.
        """
        scores = self.similarities(rows)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, rows: Any) -> Any:
        """Return the classes of the `rows`, with shape `(len(rows),)`, or the class of one
        `BitVector`.
        """
        value = self._value
        dtype = self._dtype
        classes = np.asarray(value.classes(), dtype)[value.similarities(rows).argmax(axis=1)]
        return classes.tolist()[0] if isinstance(rows, BitVector) else classes

    def score(self, rows: Any, labels: Any, sample_weight: Any = None) -> float:
        """Return the accuracy on `rows` with known `labels`, weighted by `sample_weight`."""
        guesses = np.atleast_1d(self.predict(rows))
        truth = np.array(_boundary.class_labels(labels), object)
        if len(guesses) != len(truth) or not len(truth):
            raise Error(f"there are {len(guesses)} rows and {len(truth)} labels to score")
        if sample_weight is None:
            return float(np.mean(guesses == truth))
        weights, _ = _boundary.numbers(sample_weight, "the weights")
        if len(weights) != len(truth) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
            raise Error("each row needs a weight that is not negative, and not all can be zero")
        return float(np.average(guesses == truth, weights=weights))

    def set_fit_request(self, *, sample_weight: bool | str | None) -> "Centroids":
        """Say whether scikit-learn routes `sample_weight` to `fit`, or under which name."""
        return self._set(fit=sample_weight)

    def set_partial_fit_request(self, *, sample_weight: bool | str | None) -> "Centroids":
        """Say whether scikit-learn routes `sample_weight` to `partial_fit`, or under which name."""
        return self._set(partial_fit=sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> "Centroids":
        """Say whether scikit-learn routes `sample_weight` to `score`, or under which name."""
        return self._set(score=sample_weight)

    def __sklearn_is_fitted__(self) -> bool:
        return len(self.classes_) > 0

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(True), classifier_tags=ClassifierTags())
