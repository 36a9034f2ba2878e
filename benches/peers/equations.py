"""Equations beside SciPy."""

import holofn
import numpy as np
import scipy.integrate
from holofn import Variable
from numpy.typing import NDArray

from peers.race import agree, race, report

Floats = NDArray[np.float64]


def equations() -> None:
    """The harmonic oscillator, set-up included. Its conditions also allow a stepping solver."""
    check = np.linspace(0, 1, 500, dtype=np.float64)
    equation, given = "f'' + 100*f = 0", ["f(0) = 1", "f'(0) = 0"]

    def defaults() -> Floats:
        solution = holofn.solve(equation, [Variable.interval("x", (0, 1))], given)
        return solution.function.evaluate(check)

    def collocation() -> Floats:
        solution = scipy.integrate.solve_bvp(
            lambda _, f: np.vstack([f[1], -100 * f[0]]),
            lambda start, _: np.array([start[0] - 1, start[1]]),
            np.linspace(0, 1, 50),
            np.zeros((2, 50)),
            tol=1e-6,
            max_nodes=10_000,
        )
        return np.asarray(solution.sol(check)[0])

    def stepping() -> Floats:
        options = {"method": "DOP853", "t_eval": check, "rtol": 1e-11, "atol": 1e-11}
        steps = scipy.integrate.solve_ivp(
            lambda _, f: [f[1], -100 * f[0]], (0, 1), [1, 0], **options
        )
        return np.asarray(steps.y[0])

    solvers = [defaults, collocation, stepping]
    errors = [np.abs(solver() - np.cos(10 * check)).max() for solver in solvers]
    agree(max(errors) < 1e-7, "the closed form")
    times = race(*solvers)
    for index, peer in [(1, "solve_bvp"), (2, "solve_ivp")]:
        theirs = f"{peer}, {errors[index]:.0e}"
        report(f"ODE, error {errors[0]:.0e}", times[0], theirs, times[index])
