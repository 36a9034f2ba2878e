"""Transforms and equations beside NumPy and SciPy."""

import holofn
import numpy as np
import scipy.integrate
import scipy.linalg
from holofn import Function, Space, Variable
from numpy.typing import NDArray

from peers.race import agree, race, report

Floats = NDArray[np.float64]


def unit(name: str) -> Variable:
    return Variable.interval(name, (0, 1), length_scale=0.05)


def encoding_matrix(space: Space, points: Floats) -> NDArray[np.float32]:
    matrix = np.empty((len(points), space.dim), np.float32)
    for row, x in zip(matrix, points, strict=True):
        row[:] = space.encode(x) / space.normalization(x)
    return matrix


def close(a: NDArray[np.floating], b: NDArray[np.floating]) -> bool:
    return bool(np.abs(a - b).max() < 1e-4 * np.abs(b).max())


def sweep() -> None:
    space, (points, weights) = Space([unit("x")]), np.random.default_rng(0).random((2, 10**6))
    # A million rows would take 41 GB, so NumPy is timed on 10,000.
    matrix, some = encoding_matrix(space, points[:10_000]), weights[:10_000].astype(np.float32)
    agree(close(some @ matrix, Function.from_points(space, points[:10_000], some).vector), "NumPy")
    own, theirs = race(lambda: Function.from_points(space, points, weights), lambda: some @ matrix)
    report("transform of 10⁶ points, per point", own / 10**6, "NumPy float32", theirs / 10_000)


def grid() -> None:
    space, nodes = Space([unit("x"), unit("y")]), np.linspace(0, 1, 1000, dtype=np.float64)
    values = np.sin(9 * nodes[:, None] * nodes)
    function = Function.from_grid(space, [nodes, nodes], values)
    weights = np.r_[0.5, np.ones(998), 0.5] / 999
    masses = ((values - function.offset) * np.outer(weights, weights)).astype(np.float32)
    by_x = encoding_matrix(function.marginal("y").encoding, nodes)
    by_y = encoding_matrix(function.marginal("x").encoding, nodes)

    def numpy_version() -> NDArray[np.float32]:
        return np.asarray(np.einsum("xd,xd->d", by_x, masses @ by_y))

    agree(close(numpy_version(), function.vector), "NumPy")
    own, theirs = race(lambda: Function.from_grid(space, [nodes, nodes], values), numpy_version)
    report("grid of 1,000 × 1,000", own, "NumPy float32", theirs)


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
