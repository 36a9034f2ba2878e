"""Equations, written as on the command line, and functions to a tolerance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from holofn import _native


@dataclass(frozen=True)
class Solution:
    """The result of `solve` or `approximate`, with the evidence for its accuracy.

    - `function` is the first unknown, and `functions` is a `System` of all of them by name.
    - `error` is the estimated largest distance from the true solution, relative to that solution's
      largest value.
    - `residual` is the relative residual of the equation between the collocation points, and
      `points` is their number.
    - `method` names the method that did the work.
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
    """Solve differential or integral equations. If no solution can be confirmed, raise `Error` and
    say why.

    - `equation` is text such as `"f'' + 4*f = 0"`, `"u_t = u_xx"` or
      `"f = x + integral(x*y*f(y), y)"`, or a list with one for each unknown. Every product needs
      its `*`.
    - `variables` is a list of one to three intervals.
    - `given` lists the conditions, such as `"f(0) = 1"` or `"u(x,0) = sin(x)"`.
    - `let` maps names to numbers or formulas that the equations use.
    - `guess` is where Newton's method starts on a nonlinear equation. It is a formula, or a mapping
      with one for each unknown.
    - `tolerance` is the largest error to accept, relative to the largest value. The default is 1e-7
      in one variable, 1e-3 in several or with `data`, 1e-4 with a fixed length scale or `points`,
      and 0.05 with steps.
    - `method` is "chebyshev", the default, for piecewise Chebyshev collocation whose result is then
      written as a vector. "paper" is ridge regression on the vectors, which steps, `points` or a
      length scale also select.

    The other arguments are chosen unless they are given, and suit only one linear equation:

    - `data` is a pair of points and values to fit. The mean squared misfit plus `weight` times the
      mean squared residual is then minimized.
    - `shape` is that of the variables, and `points` is the number of collocation points.
    - `dim`, `seed` and `sampling` are as in `Space`.
    - `check=False` solves once, at the given length scales and `points`. The residual and the error
      are then NaN.

    >>> growth = holofn.solve("f' = f", [holofn.Variable.interval("x", (0, 1))], ["f(0) = 1"])
    >>> round(growth.function(1), 6)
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
    """Approximate a function of one `variable` to a `tolerance`, or raise `Error` and say why not.

    - `target` is a function of an array, or a pair of points and values.
    - `tolerance` is relative to the largest value, and holds at the ends too.
    - `shape="smooth"` tries a smooth least-squares fit, and then the integral transform on steps.
      "step" tries only the latter.
    - `dim` fixes the number of components, which is otherwise chosen, and `seed` draws them.

    The result's `error` is the largest relative error that was measured, and its `residual` is the
    root mean square of those errors.

    >>> found = holofn.approximate(holofn.Variable.interval("x", (0, 1)), np.exp, 1e-8)
    >>> round(found.function.derivative(1, [1]), 4)
    2.7183
    """
    if shape not in ("step", "smooth"):
        raise _native.Error(f"the shape is step or smooth, not {shape!r}")
    return Solution(*_native.approximate(variable, target, tolerance, dim, seed, shape == "step"))
