"""Many functions beside a loop and NumPy, and series beside aeon's MiniRocket."""

from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
from holofn import Function, Functions, Series, Space, Variable
from holofn.estimators import SeriesClassifier

from peers.race import agree, race, report, seconds, show

#: The sets of the UCR and UEA archives that aeon ships.
SETS = [
    "GunPoint",
    "ItalyPowerDemand",
    "ArrowHead",
    "OSULeaf",
    "ACSF1",
    "BasicMotions",
    "JapaneseVowels",
    "PickupGestureWiimoteZ",
]
SEEDS = range(10)


def functions() -> None:
    random = np.random.default_rng(0)
    space = Space([Variable.interval("t", (0, 1))])
    points = np.linspace(0, 1, 200)
    waves = np.cos(np.pi * np.arange(8)[:, None] * points)
    values = random.normal(size=(10_000, len(waves))) @ waves
    build = partial(Functions.from_samples, space, points, values)

    def loop() -> list[Function]:
        return [Function.from_samples(space, points, row) for row in values[:500]]

    curves = build()
    agree(np.allclose(curves[:500](points), [f(points) for f in loop()], atol=1e-12), "the loop")
    our_time, written, peer_time = race(build, lambda: build().vectors, loop, rounds=5)
    report("10,000 curves of 200 points", our_time, "a loop", 20 * peer_time)
    report("the same, with all vectors written out", written, "a loop", 20 * peer_time)

    jittered = np.sort(random.uniform(size=(2000, 200)))
    apart = Functions.from_samples(space, jittered, values[:2000])
    for what, some in [("on one grid", curves[:2000]), ("with their own points", apart)]:
        vectors = some.vectors
        squares = np.diag(vectors @ vectors.T)
        expected = squares[:, None] + squares - 2 * vectors @ vectors.T
        agree(np.allclose(some.distances() ** 2, expected), "NumPy")
        our_time, peer_time = race(some.distances, partial(np.matmul, vectors, vectors.T), rounds=5)
        report(f"distances of 2,000 {what}", our_time, "NumPy's product", peer_time)


def _padded(series: Any, length: int) -> Any:
    """aeon's MiniRocket takes series of one length, and at least nine steps."""
    return np.array([np.pad(signal, [(0, 0), (0, length - signal.shape[1])]) for signal in series])


def _accuracies() -> None:
    from aeon.classification.convolution_based import MiniRocketClassifier
    from aeon.datasets import load_from_ts_file

    means = []
    for name in SETS:
        stem = files("aeon.datasets") / "data" / name / name
        train, labels = load_from_ts_file(f"{stem}_TRAIN.ts")
        test, truth = load_from_ts_file(f"{stem}_TEST.ts")
        length = max(signal.shape[1] for signal in [*train, *test])
        padded = _padded(train, length), _padded(test, length)
        accuracies = [SeriesClassifier(seed=s).fit(train, labels).score(test, truth) for s in SEEDS]
        peers = [MiniRocketClassifier(random_state=s).fit(padded[0], labels) for s in SEEDS]
        means.append(
            [np.mean(accuracies), np.mean([peer.score(padded[1], truth) for peer in peers])]
        )
        print(f"{name:<42}{means[-1][0]:>10.3f}   {'MiniRocket':<26}{means[-1][1]:>10.3f}")
    our_mean, peer_mean = np.mean(means, axis=0)
    print(f"{'mean accuracy':<42}{our_mean:>10.4f}   {'MiniRocket':<26}{peer_mean:>10.4f}")


def _read_each(stream: Any, samples: list[float]) -> None:
    for sample in samples:
        stream.push(sample)
        _ = stream.vector


def series() -> None:
    from aeon.transformations.collection.convolution_based import MiniRocket

    def walks(count: int, length: int) -> Any:
        return np.random.default_rng(0).normal(size=(count, 1, length)).cumsum(axis=2)

    for length in [150, 427, 1460]:
        batch = walks(200, length)
        encoders = Series().fit(batch), MiniRocket(n_jobs=1).fit(batch)
        our_time, peer_time = race(
            *(partial(encoder.transform, batch) for encoder in encoders), rounds=21
        )
        report(f"a series of {length} steps", our_time / 200, "MiniRocket", peer_time / 200)
    for length in [146, 1460, 14_600]:
        batches = walks(20, length), walks(20, 10 * length)
        short, long = race(
            *(partial(Series().fit(signals).transform, signals) for signals in batches)
        )
        print(f"ten times {length} steps take {long / short:.1f} times as long")
    encoder = Series().fit(walks(20, 427))
    for window in [427, 42_700]:
        stream = encoder.stream(window)
        stream.push(walks(1, window)[0])
        each = seconds(partial(_read_each, stream, walks(1, 2000).ravel().tolist())) / 2000
        print(f"a push and a read with a window of {window}: {show(each)}")
    _accuracies()
