"""Records and n-grams of vectors that the caller has."""

from functools import reduce
from typing import Any

from holofn._native import BitMatrix, BitVector, Error, bundle


def record(keys: Any, values: Any) -> BitVector:
    """The bundle of the `keys`, each bound to one of the `values`. Both are a matrix or a list."""
    return bundle(BitMatrix(keys) * BitMatrix(values))


def ngrams(items: Any, n: int) -> BitVector:
    """The bundle of the products of each `n` consecutive `items`, each rotated by its age."""
    rows = BitMatrix(items)
    if not 1 <= n <= len(rows):
        raise Error(f"{len(rows)} items have no gram of {n}")
    aged = (rows[n - 1 - age : len(rows) - age].rotate(age) for age in range(n))
    return bundle(reduce(BitMatrix.bind, aged))
