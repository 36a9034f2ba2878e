"""Records and n-grams of vectors that the caller has."""

from functools import reduce
from typing import Any

from holofn._native import BitMatrix, BitVector, Error, bundle


def record(keys: Any, values: Any) -> BitVector:
    """Store pairs of packed vectors in one, as the bundle of each key bound to its value.

    `keys` and `values` are matrices or lists of the same length. Binding the result with a key
    gives a vector that resembles its value.

    >>> random = holofn.Random(0)
    >>> keys = random.matrix(3, 10_240)
    >>> values = random.matrix(3, 10_240)
    >>> values.top_k(holofn.record(keys, values) * keys[2], 1)[0].tolist()
    [2]
    """
    return bundle(BitMatrix(keys) * BitMatrix(values))


def ngrams(items: Any, n: int) -> BitVector:
    """Encode a sequence of packed vectors, `items`, as the bundle of all its runs of `n`.

    A run is the product of its items, each rotated by its distance from the last. For text, use
    `NGrams`.

    >>> items = holofn.Random(0).matrix(2, 1024)
    >>> holofn.ngrams(items, 2) == items[0].rotate(1) * items[1]
    True
    """
    rows = BitMatrix(items)
    if not 1 <= n <= len(rows):
        raise Error(f"{len(rows)} items have no gram of {n}")
    aged = (rows[n - 1 - age : len(rows) - age].rotate(age) for age in range(n))
    return bundle(reduce(BitMatrix.bind, aged))
