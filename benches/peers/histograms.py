"""Transforms beside what does the same without holofn: a histogram, an FFT and a table."""

import subprocess
import sys
from collections.abc import Callable

import numpy as np
from fast_histogram import histogram1d, histogram2d
from holofn import Function, Space, Variable
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates
from scipy.signal import fftconvolve

from peers.race import agree, race, report

Floats = NDArray[np.float64]
POINTS = 10**6


def unit(name: str, cells: int) -> Variable:
    return Variable.interval(name, (0, 1), length_scale=1 / cells)


def triangle(bins_per_cell: float) -> Floats:
    reach = int(bins_per_cell)
    kernel = 1 - np.abs(np.arange(-reach, reach + 1)) / bins_per_cell
    return np.asarray(kernel / kernel.sum())


def centres(bins: int) -> Floats:
    return (np.arange(bins, dtype=np.float64) + 0.5) / bins


def same_inside(values: Floats, expected: Floats, margin: int, tolerance: float, peer: str) -> None:
    """The peers do not correct for the ends, so only the inside is compared."""
    inside = (slice(margin, -margin),) * values.ndim
    agree(np.abs(values - expected)[inside].max() < tolerance * np.abs(expected).max(), peer)


def one_variable() -> None:
    space, bins = Space([unit("x", 20)]), 6400
    points, weights = np.random.default_rng(0).random((2, POINTS))
    kernel = triangle(bins / 20) * bins

    def binned() -> Floats:
        masses = histogram1d(points, bins, (0, 1), weights=weights)
        return np.asarray(fftconvolve(masses, kernel, mode="same"))

    function, table = Function.from_points(space, points, weights), binned()
    same_inside(function.evaluate(centres(bins)), table, bins // 4, 1e-3, "fast_histogram")
    our_time, peer_time = race(
        lambda: Function.from_points(space, points, weights), binned, rounds=21
    )
    report("10⁶ weighted points, one variable", our_time, "fast_histogram and FFT", peer_time)

    table = function.evaluate(centres(bins))

    def indexed() -> Floats:
        return np.asarray(table.take((points * bins).astype(np.intp)))

    agree(np.allclose(function.evaluate(points), indexed(), rtol=1e-2), "the NumPy table")
    our_time, peer_time = race(lambda: function.evaluate(points), indexed, rounds=21)
    report("evaluate 10⁶ points, one variable", our_time, "a NumPy table", peer_time)


def two_variables() -> None:
    space, bins = Space([unit("x", 15), unit("y", 15)], sampling="joint"), 256
    x, y, weights = np.random.default_rng(0).random((3, POINTS))
    points, kernel = np.column_stack([x, y]), triangle(bins / 15) * bins
    kernel = np.outer(kernel, kernel)

    def binned() -> Floats:
        masses = histogram2d(x, y, bins, [(0, 1), (0, 1)], weights=weights)
        return np.asarray(fftconvolve(masses, kernel, mode="same"))

    function = Function.from_points(space, points, weights)
    table = function.evaluate(np.stack(np.meshgrid(*[centres(bins)] * 2, indexing="ij"), -1))
    same_inside(table, binned(), bins // 4, 1e-2, "fast_histogram")
    our_time, peer_time = race(
        lambda: Function.from_points(space, points, weights), binned, rounds=21
    )
    report("10⁶ weighted points, 15² cells", our_time, "fast_histogram and FFT", peer_time)

    places = points.T * bins - 0.5

    def interpolated() -> Floats:
        return np.asarray(map_coordinates(table, places, order=1, mode="nearest"))

    agree(np.allclose(function.evaluate(points), interpolated(), rtol=0.1), "map_coordinates")
    our_time, peer_time = race(lambda: function.evaluate(points), interpolated)
    report("evaluate 10⁶ points, 15² cells", our_time, "map_coordinates, order 1", peer_time)

    many = np.random.default_rng(1).random((10 * POINTS, 2)), np.ones(10 * POINTS)
    large, small = race(
        lambda: Function.from_points(space, *many),
        lambda: Function.from_points(space, points, weights),
    )
    report("10⁶ weighted points, 15² cells", small, "ten times the points", large)


def image() -> tuple[Callable[[], Function], Callable[[], Floats], Floats]:
    nodes = np.linspace(0, 1, 512, dtype=np.float64)
    values = np.sin(40 * nodes[:, None] * nodes)

    def with_holofn() -> Function:
        space = Space([unit("x", 255), unit("y", 255)], sampling="joint")
        return Function.from_grid(space, [nodes, nodes], values)

    def with_scipy() -> Floats:
        kernel = triangle(511 / 255)
        return np.asarray(fftconvolve(values, np.outer(kernel, kernel), mode="same"))

    return with_holofn, with_scipy, np.stack(np.meshgrid(nodes, nodes, indexing="ij"), -1)


def series() -> tuple[Callable[[], Function], Callable[[], Floats], Floats]:
    nodes = np.linspace(0, 1, POINTS, dtype=np.float64)
    values = np.sin(20_000 * nodes * nodes)

    def with_holofn() -> Function:
        return Function.from_samples(Space([unit("t", 131_071)], sampling="joint"), nodes, values)

    def with_scipy() -> Floats:
        return np.asarray(fftconvolve(values, triangle((POINTS - 1) / 131_071), mode="same"))

    return with_holofn, with_scipy, nodes


def many_cells() -> None:
    """Set-up is included, and the memory is that of a whole Python process."""
    for what, job in [("512² grid, 255² cells", image), ("10⁶ samples, 131,071 cells", series)]:
        with_holofn, with_scipy, points = job()
        same_inside(with_holofn().evaluate(points), with_scipy(), 40, 2e-2, "fftconvolve")
        script = (
            f"from peers.histograms import {job.__name__} as job; job()[0]();"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        peak = int(subprocess.check_output([sys.executable, "-c", script])) // 1000
        times = race(with_holofn, with_scipy, rounds=11)
        report(f"{what}, {peak} MB", times[0], "fftconvolve", times[1])


def run() -> None:
    one_variable()
    two_variables()
    many_cells()
