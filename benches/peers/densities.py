"""Densities beside KDEpy, on the normal mixtures of Marron and Wand."""

import holofn
import numpy as np
from KDEpy import FFTKDE
from numpy.typing import NDArray

from peers.race import agree, race, report

Floats = NDArray[np.float64]
SEEDS = 20
#: Each part is a weight, a mean and a standard deviation.
MIXTURES: dict[str, list[tuple[float, float, float]]] = {
    "normal": [(1, 0, 1)],
    "skewed": [(0.2, 0, 1), (0.2, 1 / 2, 2 / 3), (0.6, 13 / 12, 5 / 9)],
    "strongly skewed": [(1 / 8, 3 * ((2 / 3) ** i - 1), (2 / 3) ** i) for i in range(8)],
    "kurtotic": [(2 / 3, 0, 1), (1 / 3, 0, 0.1)],
    "outlier": [(0.1, 0, 1), (0.9, 0, 0.1)],
    "bimodal": [(0.5, -1, 2 / 3), (0.5, 1, 2 / 3)],
    "separated": [(0.5, -1.5, 0.5), (0.5, 1.5, 0.5)],
    "skewed bimodal": [(0.75, 0, 1), (0.25, 1.5, 1 / 3)],
    "trimodal": [(0.45, -1.2, 0.6), (0.45, 1.2, 0.6), (0.1, 0, 0.25)],
    "claw": [(0.5, 0, 1)] + [(0.1, i / 2 - 1, 0.1) for i in range(5)],
    "double claw": [(0.49, -1, 2 / 3), (0.49, 1, 2 / 3)]
    + [(1 / 350, (i - 3) / 2, 0.01) for i in range(7)],
    "asymmetric claw": [(0.5, 0, 1)]
    + [(2 ** (1 - i) / 31, i + 0.5, 2.0**-i / 10) for i in range(-2, 3)],
    "asymmetric double claw": [(0.46, -1, 2 / 3), (0.46, 1, 2 / 3)]
    + [(1 / 300, -i / 2, 0.01) for i in (1, 2, 3)]
    + [(7 / 300, i / 2, 0.07) for i in (1, 2, 3)],
    "smooth comb": [(2 ** (5 - i) / 63, (65 - 96 / 2**i) / 21, 32 / 63 / 2**i) for i in range(6)],
    "discrete comb": [(2 / 7, (12 * i - 15) / 7, 2 / 7) for i in range(3)]
    + [(1 / 21, 2 * i / 7, 1 / 21) for i in (8, 9, 10)],
}
GRID = np.linspace(-7, 7, 8192, dtype=np.float64)


def _sample(name: str, count: int, seed: int) -> Floats:
    (weights, means, deviations), random = np.array(MIXTURES[name]).T, np.random.default_rng(seed)
    parts = random.choice(len(weights), count, p=weights / weights.sum())
    return np.asarray(random.normal(means[parts], deviations[parts]))


def _holofn(points: Floats) -> Floats:
    return np.asarray(holofn.density(points)(GRID))


def _kdepy(points: Floats) -> Floats:
    return np.asarray(FFTKDE(bw="ISJ").fit(points).evaluate(GRID))


def _errors(name: str, points: Floats) -> list[float]:
    truth = sum(
        w / s * np.exp(-(((GRID - m) / s) ** 2) / 2) for w, m, s in MIXTURES[name]
    ) / np.sqrt(2 * np.pi)
    return [
        ((estimate(points) - truth) ** 2).sum() * (GRID[1] - GRID[0])
        for estimate in (_holofn, _kdepy)
    ]


def densities() -> None:
    for name in MIXTURES:
        error, peer_error = np.mean(
            [_errors(name, _sample(name, 2000, seed)) for seed in range(SEEDS)], axis=0
        )
        print(
            f"{name}: integrated squared error {error:.5f}, {error / peer_error:.2f} times KDEpy's"
        )
    for name in ("normal", "claw"):
        points = _sample(name, 10**6, 0)
        error, peer_error = _errors(name, points)
        agree(max(error, peer_error) < 1e-3, "the true density")
        times = race(lambda x=points: _holofn(x), lambda x=points: _kdepy(x))  # type: ignore[misc]
        report(
            f"10⁶ points, {name}, error {error:.1e}", times[0], f"KDEpy, {peer_error:.1e}", times[1]
        )
