"""Converts series to flat arrays. The native code calls `batch` and `steps` by name."""

from collections.abc import Set
from typing import Any

import numpy as np

from holofn import _boundary, _cells
from holofn._cells import Floats
from holofn._native import Error


def floats_with_nan(source: Any, what: str) -> Floats:
    """Numbers with NaN where one is missing."""
    if type(source) is np.ndarray and source.dtype.kind == "f":
        return source
    return _boundary.numbers_and_mask(source, what)[0]


def is_ragged(source: Any) -> bool:
    """Whether it is a list of sequences, each of which may have a length of its own."""
    is_listed = isinstance(source, list | tuple) or (
        getattr(source, "dtype", None) == "O" and np.ndim(source) == 1
    )
    return is_listed and len(source) > 0 and hasattr(next(iter(source)), "__len__")


def batch(source: Any, channels: int | None) -> tuple[Floats, list[int], int]:
    """All samples, the size of each series, and their `channels`, which may be known already."""
    if isinstance(source, Set) or hasattr(source, "__next__"):
        source = _cells.in_order(source)
    if is_ragged(source):
        arrays = [_series(item, f"series {index}") for index, item in enumerate(source)]
        counts = [len(array) for array in arrays]
        sizes = [array.size for array in arrays]
        samples = np.concatenate([array.ravel() for array in arrays])
    else:
        samples = floats_with_nan(source, "the series")
        if samples.ndim not in (2, 3):
            raise Error(
                "series are an array of (series, time) or (series, channels, time), or a list of "
                f"them, but the shape is {samples.shape}; put a single series in a list"
            )
        counts = [samples.shape[1] if samples.ndim == 3 else 1]
        sizes = [counts[0] * samples.shape[-1]] * len(samples)
    channels = channels or counts[0]
    for index, count in enumerate(counts):
        if count != channels:
            raise Error(
                f"series {index} has {count} channel(s), not {channels}; time is the last axis"
            )
    return _boundary.flat(samples), sizes, channels


def _series(source: Any, what: str) -> Floats:
    """One series as (channels, time). A frame has a row for each step."""
    samples = floats_with_nan(source, what)
    if samples.ndim not in (1, 2):
        raise Error(f"{what} has the shape {samples.shape}, not (time,) or (channels, time)")
    return np.atleast_2d(samples.T if _cells.named(source) is not None else samples)


def steps(source: Any, channels: int) -> Floats:
    """The samples of one step after another."""
    samples = floats_with_nan(source, "the samples")
    if samples.ndim == 2:
        samples = _series(source, "the samples")
    is_one_step = samples.shape == (channels,)
    is_stretch = samples.shape[:-1] == (channels,) or (channels == 1 and samples.ndim <= 1)
    if not (is_one_step or is_stretch):
        raise Error(f"expected {channels} channel(s), or (channels, time), not {samples.shape}")
    return _boundary.flat(samples.T)
