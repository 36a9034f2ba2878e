"""The encoder of whole signals."""

from typing import Any

from holofn._native import Error, SeriesEncoder, Stream
from holofn._step import Transformer


class Series(Transformer):
    """An encoder of whole signals, whose vectors do not depend on where a pattern occurs.

    Filters and thresholds, as in MiniRocket, turn each time step into `dim` signs, and a series is
    their mean. `seed` draws the filters, and `fit` takes the thresholds from examples. It is a
    scikit-learn transformer, and has `save` and `load`.

    `X` is an array of shape `(series, time)` or `(series, channels, time)`, or a list of series of
    any lengths. Channels may have any units. NaN is a missing sample. Those at the ends are
    dropped, and a straight line bridges the others.

    >>> X = np.random.default_rng(0).normal(size=(5, 100))
    >>> holofn.Series(1024).fit(X).transform([X[0], X[1, :60]]).shape
    (2, 1024)
    """

    _native = SeriesEncoder

    def __init__(self, dim: int = 10_240, *, seed: int = 0) -> None:
        self.dim = dim
        self.seed = seed

    @classmethod
    def _from_native(cls, value: SeriesEncoder) -> "Series":
        dim, seed = value.recipe()
        series = cls(dim, seed=seed)
        series._encoder = value
        return series

    @property
    def _value(self) -> SeriesEncoder:
        if not self.__sklearn_is_fitted__():
            raise Error("this Series has no thresholds yet; call fit first")
        return self._encoder

    def __sklearn_is_fitted__(self) -> bool:
        return "_encoder" in self.__dict__

    def fit(self, X: Any, y: Any = None) -> "Series":
        """Take the thresholds from the series of `X`. `y` is not used."""
        self._encoder = SeriesEncoder.fit(X, self.dim, self.seed)
        return self

    def transform(self, X: Any) -> Any:
        """Return float32 of shape `(len(X), dim)`, or the frame that `set_output` asks for."""
        return self._output(self._value.encode(X), X)

    def stream(self, window: int) -> Stream:
        """Return a `Stream` over the last `window` time steps of a signal."""
        return self._value.stream(window)
