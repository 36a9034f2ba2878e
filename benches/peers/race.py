"""Times that can be compared on a noisy machine."""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path

DIM = 10_240


def built(name: str) -> str:
    """The path of a program that benches/run has built."""
    return str(Path(os.environ["HOLOFN_BUILD"], name).resolve())


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def race(*runners: Callable[[], object], rounds: int = 7, repeats: int = 1) -> list[float]:
    """The median seconds of each. They take turns, so that a slow spell hits all alike."""
    samples = [[seconds(runner, repeats) for runner in runners] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]


def show(duration: float) -> str:
    for unit, size in [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]:
        if duration >= size:
            return f"{duration / size:.1f}{unit}"
    return f"{duration * 1e9:.1f}ns"


def report(what: str, our_time: float, peer: str, peer_time: float) -> None:
    speedup = peer_time / our_time
    row = f"{what:<42}{show(our_time):>10}   {peer:<26}{show(peer_time):>10}{speedup:>9.2f}×"
    print(row, flush=True)


def agree(holds: object, peer: str) -> None:
    if not holds:
        raise SystemExit(f"{peer} and holofn disagree")
