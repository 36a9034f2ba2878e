"""A density of the recent past."""

import operator
from collections import deque
from functools import reduce
from typing import Any

from holofn._native import Density, Error, Space


class Rolling:
    """A `Density` on a `space` that covers only the last `periods` periods, the current one
    included.

    It has no clock, so call `advance` as each period ends. Any thread may `record` meanwhile.

    >>> recent = holofn.Rolling(holofn.Space([holofn.Variable.interval("x", (0, 10))]), 2)
    >>> for x in [1, 5, 9]:
    ...     recent.advance()
    ...     recent.record(x)
    >>> round(recent.density().distribution().mean(), 2)
    7.0
    """

    def __init__(self, space: Space, periods: int) -> None:
        if operator.index(periods) < 1:
            raise Error("a window has at least one period")
        self._space = space
        self._periods = deque([Density(space)], periods)

    def record(self, points: Any) -> None:
        """Count `points` in the current period, as `Density.record` does."""
        self._periods[-1].record(points)

    def advance(self) -> None:
        """End the current period, and forget the oldest if the window is full."""
        self._periods.append(Density(self._space))

    def density(self) -> Density:
        """Return a new `Density` of the points in the window."""
        return reduce(operator.add, self._periods.copy(), Density(self._space))
