"""Encoders: a batch in, a `BitMatrix` out. Each is also a scikit-learn transformer."""

import operator
from typing import Any, ClassVar, TypeVar

import numpy as np

from holofn import _boundary, _cells
from holofn._native import BitMatrix, BitVector, Encoder, Error
from holofn._step import Transformer

_DIM = 10_240
_LEVELS = 100
#: The most features of a record. The count is checked before the bounds are broadcast to it.
_MAX_FEATURES = 1 << 20
_Self = TypeVar("_Self", bound="_Encoder")


class _Encoder(Transformer):
    _native = Encoder
    _kind: ClassVar[str]
    _value: Encoder

    @classmethod
    def _from_native(cls: type[_Self], value: Encoder) -> _Self:
        if value.kind != cls._kind:
            raise Error(f"the file holds a {value.kind}, not a {cls._kind}")
        dim, seed, rest = value.recipe()
        encoder = cls.__new__(cls)
        encoder.__dict__.update(cls._arguments(*rest), dim=dim, seed=seed, _value=value)
        return encoder

    @staticmethod
    def _arguments(*recipe: Any) -> dict[str, Any]:
        raise NotImplementedError

    def encode(self, batch: Any, /) -> BitMatrix:
        raise NotImplementedError

    def fit(self: _Self, X: Any, y: Any = None) -> _Self:
        """Do nothing with `X` and `y`, since an encoder depends on its seed alone."""
        return self

    def transform(self, X: Any) -> Any:
        """The `BitMatrix` that `encode` gives for `X`, or the frame of signs that `set_output`
        asks for."""
        rows = self.encode(X)
        return self._output(rows.signs(), X) if self._gives_frames() else rows

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _ends(count: int, bounds: Any) -> list[tuple[float, float]]:
    if not 0 < operator.index(count) <= _MAX_FEATURES:
        raise Error(f"a record has 1 to {_MAX_FEATURES} features, not {count}")
    if isinstance(bounds, set | frozenset):
        bounds = _cells.in_order(bounds)
    try:
        low, high = (np.broadcast_to(np.asarray(end, float), count).tolist() for end in bounds)
    except (TypeError, ValueError):
        raise Error(f"the bounds are (low, high), each a number or {count} numbers") from None
    return list(zip(low, high, strict=True))


def _bounds(ends: list[tuple[float, float]]) -> Any:
    return ends[0] if len(set(ends)) == 1 else tuple(map(list, zip(*ends, strict=True)))


class Records(_Encoder):
    """Rows of `features` numbers. Each feature's key is bound to the level of its value, and the
    products are bundled.

    `bounds` is (low, high), each one number or one for each feature, and is cut into `levels` even
    steps. A value beyond them counts as the nearer one, and a missing value is left out.

    A vector has `dim` components, and `seed` draws them.

    >>> Records(3, (0, 1), 1024).encode([[0.1, 0.5, 0.9], [0.2, 0.5, 0.9]]).shape
    (2, 1024)
    """

    _kind = "record encoder"

    def __init__(
        self, features: int, bounds: Any, dim: int = _DIM, *, levels: int = _LEVELS, seed: int = 0
    ) -> None:
        self._value = Encoder.records(_ends(features, bounds), levels, (dim, seed))
        self.features = features
        self.bounds = bounds
        self.levels = levels
        self.dim = dim
        self.seed = seed

    @staticmethod
    def _arguments(*recipe: Any) -> dict[str, Any]:
        ends, levels = recipe
        return {"features": len(ends), "bounds": _bounds(ends), "levels": levels}

    def codebooks(self) -> tuple[BitMatrix, BitMatrix]:
        """The vector of each feature, and that of each level."""
        keys, levels = self._value.codebooks()
        return keys, levels

    def encode(self, X: Any) -> BitMatrix:
        """One vector for each row of `X`, a matrix or a frame whose columns go by position."""
        return self._value.encode(_boundary.rows_of_numbers(X, self.features))


class Windows(_Encoder):
    """Windows of `length` instants, one every `step`, over a series with several `channels`.

    Each instant is a record, with the `bounds` and `levels` of `Records`. A window is the product
    of its instants, each rotated by its age.

    A vector has `dim` components, and `seed` draws them.
    """

    _kind = "window encoder"

    def __init__(
        self,
        channels: int,
        bounds: Any,
        length: int,
        dim: int = _DIM,
        *,
        step: int = 1,
        levels: int = _LEVELS,
        seed: int = 0,
    ) -> None:
        records = Encoder.records(_ends(channels, bounds), levels, (dim, seed))
        self._value = records.windows(length, step)
        self.channels = channels
        self.bounds = bounds
        self.length = length
        self.step = step
        self.levels = levels
        self.dim = dim
        self.seed = seed

    @staticmethod
    def _arguments(*recipe: Any) -> dict[str, Any]:
        ends, levels, length, step = recipe
        shape = {"channels": len(ends), "length": length, "step": step}
        return {"bounds": _bounds(ends), "levels": levels, **shape}

    def encode(self, series: Any) -> BitMatrix:
        """One vector for each whole window of a `series` with one row per instant. For an array of
        (samples, length, channels), as a pipeline needs, one vector for each sample."""
        if np.ndim(series) != 3:
            return self._value.encode(_boundary.rows_of_numbers(series, self.channels))
        samples = np.asanyarray(series)
        if samples.shape[1:] != (self.length, self.channels):
            raise Error(f"a sample has shape {samples.shape[1:]}, not (length, channels)")
        apart = Windows(**(self.get_params() | {"step": self.length}))
        return apart.encode(samples.reshape(-1, self.channels))


class Projection(_Encoder):
    """Vectors of `features` floats, by the sides of random hyperplanes on which they lie. The
    Hamming distance over `dim` estimates the angle between two of them over π. `seed` draws the
    hyperplanes."""

    _kind = "projection encoder"

    def __init__(self, features: int, dim: int = _DIM, *, seed: int = 0) -> None:
        self._value = Encoder.projection(features, (dim, seed))
        self.features = features
        self.dim = dim
        self.seed = seed

    @staticmethod
    def _arguments(*recipe: Any) -> dict[str, Any]:
        return {"features": recipe[0]}

    def encode(self, X: Any) -> BitMatrix:
        """One vector for each row of `X`, a matrix or a frame whose columns go by position."""
        return self._value.encode(_boundary.rows_of_numbers(X, self.features))


class NGrams(_Encoder):
    """Texts, as the bundle of their grams of `n` characters. Letter case matters.

    A vector has `dim` components, and `seed` draws them.

    >>> rows = NGrams(3).encode(["hypervector", "hypervectors", "transform"])
    >>> rows[0].inner(rows[1]) > 0.5 > rows[0].inner(rows[2])
    True
    """

    _kind = "text encoder"

    def __init__(self, n: int, dim: int = _DIM, *, seed: int = 0) -> None:
        self._value = Encoder.ngrams(n, (dim, seed))
        self.n = n
        self.dim = dim
        self.seed = seed

    @staticmethod
    def _arguments(*recipe: Any) -> dict[str, Any]:
        return {"n": recipe[0]}

    def symbol(self, character: str) -> BitVector:
        """The vector of a `character`."""
        return self._value.symbol(character)

    def encode(self, texts: Any) -> BitMatrix:
        """One vector for each of the `texts`."""
        return self._value.encode(_boundary.texts(texts))


class Graphs(_Encoder):
    """Graphs, as the bundle of their edges. An edge is the product of its two nodes, of which the
    second is rotated by one if the graph is `directed`, or if the edge is a loop.

    A vector has `dim` components, and `seed` draws them.
    """

    _kind = "graph encoder"

    def __init__(self, dim: int = _DIM, *, directed: bool = False, seed: int = 0) -> None:
        self._value = Encoder.graphs(directed, (dim, seed))
        self.dim = dim
        self.directed = directed
        self.seed = seed

    @staticmethod
    def _arguments(*recipe: Any) -> dict[str, Any]:
        return {"directed": recipe[0]}

    def node(self, node: int) -> BitVector:
        """The vector of a `node`."""
        return self._value.symbol(node)

    def encode(self, graphs: Any) -> BitMatrix:
        """One vector for each of the `graphs`, which are lists of pairs of integers."""
        try:
            return self._value.encode(_boundary.edge_lists(graphs))
        except Error:
            raise
        except (TypeError, ValueError):
            raise Error("each graph is a list of pairs of integers") from None
