"""Equations, written as on the command line, and functions to a tolerance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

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
    dim: int | None = None,
    seed: int = 0,
    sampling: Literal["joint", "orthogonal", "independent"] = "orthogonal",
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


def approximate(
    variable: _native.Variable,
    target: Callable[[Any], ArrayLike] | tuple[ArrayLike, ArrayLike],
    tolerance: float = 1e-7,
    *,
    shape: Literal["step", "smooth"] = "smooth",
    dim: int | None = None,
    seed: int = 0,
) -> Solution:
    """Transform a function of one variable to a `tolerance`, or raise `Error` and say why not.

    `target` is a function of an array, or a pair of points and values. The `tolerance` is relative
    to the largest value, and holds at the ends too. The shape, the method, the cells and the
    dimension are chosen to reach it: smooth least squares if that does, and else the integral
    transform on steps, which `shape="step"` asks for at once. The solution's `error` is the largest
    relative error that was measured, and its `residual` is their root mean square.

    >>> import numpy as np
    >>> from holofn import Variable
    >>> found = approximate(Variable.interval("x", (0, 1)), np.exp, 1e-8)
    >>> round(found.function.derivative(1, [1]), 4)
    2.7183
    """
    if shape not in ("step", "smooth"):
        raise _native.Error(f"the shape is step or smooth, not {shape!r}")
    return Solution(*_native.approximate(variable, target, tolerance, dim, seed, shape == "step"))
