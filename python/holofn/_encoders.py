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
        """Return the `BitMatrix` that `encode` gives for `X`, or the frame of signs that
        `set_output` asks for.
        """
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
    """An encoder of rows of numbers. Each feature has a random key, which is bound to the vector of
    its value's level, and the products are bundled.

    - `features` is the number of columns.
    - `bounds` is `(low, high)`, each one number or one for each feature. A value beyond them counts
      as the nearer bound, and a missing value is left out.
    - `levels` is the number of even steps between the bounds.
    - `dim` is the number of components of a vector, and `seed` draws them.

    Like every encoder, it depends only on its arguments and needs no fitting. It is a scikit-learn
    transformer, and has `save` and `load`.

    >>> holofn.Records(3, (0, 1), 1024).encode([[0.1, 0.5, 0.9], [0.2, 0.5, 0.9]]).shape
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
        """Return the keys, of shape `(features, dim)`, and the levels, of shape `(levels, dim)`."""
        keys, levels = self._value.codebooks()
        return keys, levels

    def encode(self, X: Any) -> BitMatrix:
        """Encode `X`, of shape `(rows, features)`. The columns of a frame go by position."""
        return self._value.encode(_boundary.rows_of_numbers(X, self.features))


class Windows(_Encoder):
    """An encoder of sliding windows over a series with `channels` values at each instant.

    A window has `length` instants, and one starts every `step` instants. Each instant is encoded as
    by `Records`, with its `bounds`, `levels`, `dim` and `seed`. A window is the product of its
    instants, each rotated by its age.

    >>> holofn.Windows(2, (0, 1), 4, 1024).encode(np.zeros((10, 2))).shape
    (7, 1024)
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
        """Encode each whole window of a `series` of shape `(instants, channels)`.

        An array of shape `(samples, length, channels)`, as a pipeline needs, gives one row for each
        sample.
        """
        if np.ndim(series) != 3:
            return self._value.encode(_boundary.rows_of_numbers(series, self.channels))
        samples = np.asanyarray(series)
        if samples.shape[1:] != (self.length, self.channels):
            raise Error(f"a sample has shape {samples.shape[1:]}, not (length, channels)")
        apart = Windows(**(self.get_params() | {"step": self.length}))
        return apart.encode(samples.reshape(-1, self.channels))


class Projection(_Encoder):
    """An encoder of real vectors of length `features`, by the sides of `dim` random hyperplanes on
    which they lie. `seed` draws the hyperplanes.

    The Hamming distance of two results, divided by `dim`, estimates their angle divided by π.

    >>> rows = holofn.Projection(64).encode(np.eye(64)[:2])
    >>> round(rows[0].hamming(rows[1]) / rows.dim, 1)
    0.5
    """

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
        """Encode `X`, of shape `(rows, features)`. The columns of a frame go by position."""
        return self._value.encode(_boundary.rows_of_numbers(X, self.features))


class NGrams(_Encoder):
    """An encoder of texts, as the bundle of all their runs of `n` characters. Letter case matters.

    A vector has `dim` components, and `seed` draws them.

    >>> rows = holofn.NGrams(3).encode(["hypervector", "hypervectors", "transform"])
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
        """Return the vector that stands for one `character`."""
        return self._value.symbol(character)

    def encode(self, texts: Any) -> BitMatrix:
        """Return a matrix with a row for each string in `texts`."""
        return self._value.encode(_boundary.texts(texts))


class Graphs(_Encoder):
    """An encoder of graphs, as the bundle of their edges.

    An edge is the product of its two nodes. The second is rotated by one if the graph is
    `directed`, or if the edge is a loop. A vector has `dim` components, and `seed` draws them.

    >>> graphs = holofn.Graphs(1024)
    >>> graphs.encode([[(0, 1)]])[0] == graphs.node(0) * graphs.node(1)
    True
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
        """Return the vector that stands for the `node` with this number."""
        return self._value.symbol(node)

    def encode(self, graphs: Any) -> BitMatrix:
        """Return a matrix with a row for each of the `graphs`. A graph is a list of edges, and an
        edge is a pair of integers.
        """
        try:
            return self._value.encode(_boundary.edge_lists(graphs))
        except Error:
            raise
        except (TypeError, ValueError):
            raise Error("each graph is a list of pairs of integers") from None
