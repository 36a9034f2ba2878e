"""Equations beside NumPy and SciPy."""

import holofn
import numpy as np
import scipy.integrate
import scipy.linalg
from holofn import Variable
from numpy.typing import NDArray

from peers.race import agree, race, report

Floats = NDArray[np.float64]


def unit(name: str) -> Variable:
    return Variable.interval(name, (0, 1), length_scale=0.05)


def equations() -> None:
    """The harmonic oscillator with the paper's settings, encoding included on both sides."""
    check = np.linspace(0, 1, 500, dtype=np.float64)
    equation, given = "f'' + 100*f = 0", ["f(0) = 1", "f'(0) = 0"]

    def paper() -> Floats:
        solution = holofn.solve(
            equation, [unit("x")], given, shape="step", dim=5000, points=500, check=False
        )
        return solution.function.evaluate(check)

    def defaults() -> Floats:
        solution = holofn.solve(equation, [Variable.interval("x", (0, 1))], given)
        return solution.function.evaluate(check)

    def dense() -> Floats:
        random, step = np.random.default_rng(0), 1 / 499
        signs = random.choice(np.array([-1, 1], np.int8), (23, 5000))
        places = 1 + np.arange(-5, 505) * step / 0.05
        cells, rest = places.astype(np.intp), places[:, None] % 1
        switched = rest >= 1 - random.random(5000)
        phi = (signs[cells] + switched * (signs[cells + 1] - signs[cells])).astype(np.float64)
        left, middle, right, h = phi[:-10], phi[5:-5], phi[10:], 5 * step
        rows = np.empty((502, 5000))
        np.multiply(middle, 100 * h * h - 2, out=rows[:500])
        rows[:500] += left
        rows[:500] += right
        rows[500:] = middle[0], right[0] - left[0]
        gram = rows @ rows.T
        lengths = np.sqrt(gram.diagonal())
        gram = gram / np.outer(lengths, lengths) + 1e-10 * np.eye(502)
        dual = scipy.linalg.solve(gram, np.eye(502)[500] / lengths, assume_a="pos") / lengths
        return np.asarray(middle @ (dual @ rows))

    def scipy_version() -> Floats:
        solution = scipy.integrate.solve_bvp(
            lambda _, f: np.vstack([f[1], -100 * f[0]]),
            lambda start, _: np.array([start[0] - 1, start[1]]),
            np.linspace(0, 1, 50),
            np.zeros((2, 50)),
            tol=1e-6,
            max_nodes=10_000,
        )
        return np.asarray(solution.sol(check)[0])

    solvers = [paper, dense, defaults, scipy_version]
    errors = [np.abs(solver() - np.cos(10 * check)).max() for solver in solvers]
    agree(max(errors) < 0.03, "the closed form")
    times = race(*solvers)
    for own, name, peer in [(0, "paper's setting", "NumPy dual"), (2, "defaults", "solve_bvp")]:
        what, theirs = f"ODE, {name}, error {errors[own]:.0e}", f"{peer}, {errors[own + 1]:.0e}"
        report(what, times[own], theirs, times[own + 1])
