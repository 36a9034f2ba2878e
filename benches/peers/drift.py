"""False alarms and power of `compare` on real tables, and recording beside NumPy."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import holofn
import numpy as np
import pandas as pd
from holofn import Sketch

from peers.race import race, report

ROWS, LEVEL = 1000, 0.05
NULL_TRIALS, POWER_TRIALS = 1000, 200
POWER_TABLES = ["letter", "diamonds", "phoneme"]


def _whole(data: Path, name: str) -> pd.DataFrame:
    parts = [pd.read_csv(data / f"tables/{name}.{part}.csv") for part in ["train", "test"]]
    return pd.concat(parts, ignore_index=True)


def _compare(sample: Any, before: Any, now: Any) -> holofn.Change:
    reference = Sketch(sample)
    reference.update(before)
    return holofn.compare(reference, now)


def _splits(table: pd.DataFrame) -> dict[str, Callable[[pd.DataFrame], holofn.Change]]:
    size = min(ROWS, len(table) // 3)

    def tied(rows: pd.DataFrame) -> pd.DataFrame:
        numbers = rows.select_dtypes("number")
        return rows.assign(**(numbers / table[numbers.columns].std()).round(), constant=1.0)

    def apart(rows: pd.DataFrame) -> holofn.Change:
        return _compare(rows[:size], rows[size : 2 * size], rows[2 * size :])

    return {
        "three parts": apart,
        "ties": lambda rows: apart(tied(rows)),
        "50 now": lambda rows: _compare(rows[:size], rows[size : 2 * size], rows[-50:]),
        "own sample": lambda rows: holofn.compare(rows[:size], rows[size : 2 * size]),
        "own, of 50": lambda rows: holofn.compare(rows[-50:], rows[:size]),
    }


def false_alarms(data: Path) -> None:
    warnings.simplefilter("ignore")
    rates = {}
    for name in pd.read_csv(data / "tables/peers.csv").table:
        table = _whole(data, name)
        draws = [
            table.sample(3 * min(ROWS, len(table) // 3), random_state=seed)
            for seed in range(NULL_TRIALS)
        ]
        rates[name] = {
            split: np.mean([compare(rows).p_value < LEVEL for rows in draws])
            for split, compare in _splits(table).items()
        }
    print(pd.DataFrame(rates).T.to_string())


def _changed(table: pd.DataFrame, change: str) -> Iterator[tuple[Any, Any, Any, int | None]]:
    """A sample, the rows before and the rows now, and the column that changed if one did."""
    target, values = (
        table.target,
        table.drop(columns="target").select_dtypes("number").to_numpy(float),
    )
    classes = (target if target.nunique() <= 30 else pd.qcut(target, 5, labels=False)).to_numpy()
    for seed in range(POWER_TRIALS):
        random = np.random.default_rng(seed)
        order, column = random.permutation(len(values)), random.integers(values.shape[1])
        sample, before, now = np.split(values[order[: 3 * ROWS]], 3)
        cells, spread = now[:, column], values[:, column].std()
        if change == "shift of 0.1σ":
            cells += 0.1 * spread
        elif change == "broken relation":
            random.shuffle(cells[: ROWS // 5])
        elif change == "2% wild":
            cells[: ROWS // 50] += 4 * spread
        else:
            spare = np.r_[order[3 * ROWS :], order[:ROWS]]
            added = spare[classes[spare] == classes[order[0]]][: ROWS * 15 // 100]
            now[: len(added)] = values[added]
        yield sample, before, now, None if change == "15% from one class" else int(column)


def power(data: Path) -> None:
    tables = [pd.read_csv(data / f"tables/{name}.train.csv") for name in POWER_TABLES]
    for change in ["shift of 0.1σ", "broken relation", "2% wild", "15% from one class"]:
        alarms, named = [], []
        for table in tables:
            for *sides, column in _changed(table, change):
                findings = _compare(*sides).findings
                alarms.append(bool(findings))
                if findings and column is not None:
                    named.append(f"x{column}" in findings[0].columns)
        each = np.mean(np.split(np.array(alarms), len(tables)), axis=1).round(2)
        naming = f", and {np.mean(named):.1%} name the column first" if named else ""
        print(f"{change:<20}{np.mean(alarms):.3f} {each}{naming}")


def recording() -> None:
    random = np.random.default_rng(0)
    matrix = random.normal(size=(10**6, 3)) @ random.normal(size=(3, 30))
    matrix += random.normal(size=matrix.shape)
    design = Sketch(matrix[:10_000])
    ranges = list(zip(matrix.min(axis=0), matrix.max(axis=0), strict=True))

    def histograms(table: Any) -> object:
        return [np.histogram(x, 40, ends) for x, ends in zip(table.T, ranges, strict=True)]

    def sketched(table: Any) -> None:
        design.empty().update(table)

    for layout, table in [("rows", matrix), ("columns", np.asfortranarray(matrix))]:
        our_time, peer_time = race(partial(sketched, table), partial(histograms, table), rounds=5)
        report(f"10⁶ rows of 30 columns, by {layout}", our_time, "np.histogram", peer_time)
