"""Equations, written as on the command line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from holofn import _native


@dataclass(frozen=True)
class Solution:
    """A solved equation, and the evidence for it."""

    function: _native.Function
    #: The relative residual between the collocation points.
    residual: float
    #: The largest relative distance from a solution at another resolution.
    error: float
    #: The number of collocation points.
    points: int


def solve(
    equation: str,
    variables: Sequence[_native.Variable],
    given: Sequence[str] = (),
    *,
    data: tuple[ArrayLike, ArrayLike] | None = None,
    weight: float = 0.01,
    shape: Literal["step", "smooth"] = "smooth",
    points: int | None = None,
    tolerance: float | None = None,
    dim: int = 10_240,
    seed: int = 0,
    sampling: Literal["orthogonal", "independent"] = "orthogonal",
    check: bool = True,
) -> Solution:
    """Solve a linear differential or integral equation, or raise `Error` and say why not.

    `data` is a pair of points and values, for which the equation is a regularizer of the given
    `weight`. With `check=False` it solves once, at the given length scales and `points`, and the
    residual and the error are NaN.

    >>> from holofn import Variable
    >>> growth = solve("f' = f", [Variable.interval("x", (0, 1))], ["f(0) = 1"])
    >>> round(growth.function.evaluate(1), 6)
    2.718282
    """
    keywords = {
        "data": data,
        "weight": weight,
        "shape": shape,
        "points": points,
        "tolerance": tolerance,
        "dim": dim,
        "seed": seed,
        "sampling": sampling,
        "check": check,
    }
    return Solution(*_native.solve(equation, variables, given, keywords))
