"""Whether a confirmed solution is right, on generated equations whose solutions are known."""

import itertools
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import holofn
import numpy as np
from holofn import Variable
from scipy.integrate import solve_bvp, solve_ivp

from peers.known_solutions import Case, Wide, draw

CASES = 5000
#: Errors below this are the rounding of the vector and of the closed forms.
ROUNDING = 1e-12
#: LSODA can miss that a problem is stiff, and creep for hours. Radau takes over from here.
LSODA_CALLS = 200_000


@dataclass
class Outcome:
    seconds: float
    #: The true error and the reported one, or else the refusal.
    error: float = np.nan
    reported: float = np.nan
    refusal: str = ""

    def faults(self, tolerance: float) -> list[str]:
        if self.refusal:
            return []
        checks = {
            "misses its tolerance": self.error <= tolerance,
            "reports under a tenth of its error": self.error <= max(10 * self.reported, ROUNDING),
        }
        return [fault for fault, holds in checks.items() if not holds]


def _points(case: Case) -> list[Any]:
    """Even points, and in one variable more and more of them toward the ends, for the layers."""
    if len(case.domains) > 1:
        grids = np.meshgrid(*(np.linspace(*domain, 41) for domain in case.domains))
        return [grid.ravel() for grid in grids]
    (start, end), near = case.domains[0], np.geomspace(1e-10, 1e-2, 80)
    shares = np.unique(np.concatenate([np.linspace(0, 1, 2001), near, 1 - near]))
    return [np.clip(start + (end - start) * shares, start, end)]


def _error(case: Case, values: Any) -> float:
    exact = case.exact(*(Wide(grid) for grid in _points(case)))
    level = case.data[1].mean() if case.data else 0
    return float(np.abs(values - exact).max() / np.abs(exact - level).max())


def solve(case: Case, tolerance: float) -> Outcome:
    variables = [Variable.interval(*pair) for pair in zip("xt", case.domains, strict=False)]
    given = [condition for condition in case.given.split(";") if condition]
    start = time.perf_counter()
    try:
        found = holofn.solve(
            case.laws.split(";"),
            variables,
            given,
            tolerance=tolerance,
            data=case.data,
            weight=case.weight,
        )
    except holofn.Error as error:
        return Outcome(time.perf_counter() - start, refusal=str(error))
    seconds, points = time.perf_counter() - start, _points(case)
    values = found.function(points[0] if len(points) == 1 else np.column_stack(points))
    return Outcome(seconds, _error(case, values), found.error)


def scipy_solves(case: Case, tolerance: float, is_stiff: bool) -> bool:
    """Whether SciPy reports success and is within the tolerance, asked for a thousandth of it."""
    slopes, ends, (x,) = case.slopes, case.ends, _points(case)[:1]
    if slopes is None:
        return False
    asked = max(tolerance / 1000, 3e-14)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if callable(ends):
            mesh, order = np.linspace(x[0], x[-1], 50), case.given.count("=")
            guess = np.zeros((order, len(mesh)))
            found = solve_bvp(
                lambda x, y: np.vstack(slopes(x, y)), ends, mesh, guess, tol=asked, max_nodes=20_000
            )
            return bool(found.success) and _error(case, found.sol(x)[0]) <= tolerance
        # Without an absolute tolerance to speak of, it follows a decay as far as it can.
        method, least = ("LSODA", asked / 100) if is_stiff else ("DOP853", asked * 1e-100)
        if 0 in ends or "sqrt" in case.laws:
            least = max(least, asked * 1e-6)
        calls = itertools.count()

        def counted(x: float, y: Any) -> Any:
            if method == "LSODA" and next(calls) > LSODA_CALLS:
                raise TimeoutError
            return slopes(x, y)

        try:
            found = solve_ivp(counted, (x[0], x[-1]), ends, method, x, rtol=asked, atol=least)
        except TimeoutError:
            found = solve_ivp(slopes, (x[0], x[-1]), ends, "Radau", x, rtol=asked, atol=least)
        return bool(found.success) and _error(case, found.y[0]) <= tolerance


def run() -> None:
    counts: dict[str, Counter[str]] = {}
    slowest, least_ratio = 0.0, np.inf
    for seed in range(CASES):
        family, case, tolerance = draw(seed)
        outcome = solve(case, tolerance)
        marks = ["cases", *outcome.faults(tolerance)]
        if outcome.refusal:
            slowest = max(slowest, outcome.seconds)
        else:
            marks.append("solved")
        if outcome.error > ROUNDING:
            least_ratio = min(least_ratio, outcome.reported / outcome.error)
        if scipy_solves(case, tolerance, family == "stiff"):
            marks.append("by SciPy alone" if outcome.refusal else "by both")
        for name in [family, "all"]:
            counts.setdefault(name, Counter()).update(marks)
    for name, count in counts.items():
        print(f"{name:<20}" + ", ".join(f"{number} {mark}" for mark, number in count.items()))
    both, alone = counts["all"]["by both"], counts["all"]["by SciPy alone"]
    print(f"{both / (both + alone):.1%} of what SciPy solves is solved")
    print(f"the reported error is at least {least_ratio:.2f} of the true one")
    print(f"the slowest refusal took {slowest:.2f} s")
