"""Equations, written as on the command line, and functions to a tolerance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from holofn import _native


@dataclass(frozen=True)
class Solution:
    """A solved equation, and the evidence for it.

    `functions` holds every unknown by name, and `function` is the first. `residual` is the relative
    residual between the collocation points, and `points` is their number. `error` is the estimated
    largest distance from the true solution, relative to its largest value. `method` names the
    method that did the work.
    """

    function: _native.Function
    residual: float
    error: float
    points: int
    functions: _native.System = field(default=None, compare=False)  # type: ignore[assignment]
    method: str = field(default="", compare=False)


def solve(
    equation: str | Sequence[str],
    variables: Sequence[_native.Variable],
    given: Sequence[str] = (),
    *,
    let: Mapping[str, float | str] | None = None,
    guess: str | float | Mapping[str, float | str] | None = None,
    method: Literal["chebyshev", "paper"] | None = None,
    data: tuple[ArrayLike, ArrayLike] | None = None,
    weight: float = 0.01,
    shape: Literal["step", "smooth"] = "smooth",
    points: int | None = None,
    tolerance: float | None = None,
    dim: int | None = None,
    seed: int = 0,
    sampling: Literal["joint", "orthogonal", "independent"] | None = None,
    check: bool = True,
) -> Solution:
    """Solve a differential or integral `equation`, or a list of them with one for each unknown.
    If no solution can be confirmed, raise `Error` and say why.

    The `variables` are intervals, and the texts `given` are the conditions. `let` names numbers or
    formulas. `guess` is where Newton's method starts on a nonlinear equation: a formula, or one for
    each name. `tolerance` is the largest error to accept, relative to the largest value. It is 1e-7
    in one variable and 1e-3 in several, unless the resolution is given.

    The `method` is piecewise Chebyshev collocation, whose result is then written as a vector. The
    paper's ridge regression is "paper", and is also taken for steps, `points` or a length scale.

    The rest is chosen unless it is given, and suits only one linear equation. `data` is a pair of
    points and values, for which the equation is a regularizer of the given `weight`. `shape` is
    that of the variables, and `points` is the number of collocation points. `dim`, `seed` and
    `sampling` are those of `Space`. With `check=False` it solves once, at the given length scales
    and `points`, and the residual and the error are NaN.

    >>> from holofn import Variable
    >>> growth = solve("f' = f", [Variable.interval("x", (0, 1))], ["f(0) = 1"])
    >>> round(growth.function.evaluate(1), 6)
    2.718282
    """
    keywords = {
        "method": method,
        "data": data,
        "weight": weight,
        "shape": shape,
        "points": points,
        "tolerance": tolerance,
        "dim": dim,
        "seed": seed,
        "sampling": sampling,
        "check": check,
        "definitions": _texts(let),
        "guesses": _texts(guess),
    }
    return Solution(*_native.solve(_texts(equation), variables, _texts(given), keywords))


def _texts(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{name} = {formula}" for name, formula in given.items()]
    if isinstance(given, str | int | float):
        return [str(given)]
    return [] if given is None else list(given)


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
    relative error that was measured, and its `residual` is their root mean square. `dim` fixes
    the number of components, and `seed` draws them.

    >>> import numpy as np
    >>> from holofn import Variable
    >>> found = approximate(Variable.interval("x", (0, 1)), np.exp, 1e-8)
    >>> round(found.function.derivative(1, [1]), 4)
    2.7183
    """
    if shape not in ("step", "smooth"):
        raise _native.Error(f"the shape is step or smooth, not {shape!r}")
    return Solution(*_native.approximate(variable, target, tolerance, dim, seed, shape == "step"))
