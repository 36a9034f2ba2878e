"""Tables beside LightGBM, and languages beside NumPy."""

import re
import subprocess
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from holofn import BitMatrix, Model, NGrams
from holofn.estimators import Classifier, Regressor

from peers.race import DIM, agree, built, race, report

BATCH_ROWS = 5000


def reported(table: Path) -> tuple[float, int]:
    """The held-out score that the command prints, and its number of rows."""
    line = [built("holofn"), "fit", str(table), "--target", "target"]
    said = subprocess.run(line, check=True, capture_output=True, text=True).stderr
    ((rows, score),) = re.findall(r"on (\d+) held-out rows: (-?[\d.]+);", said)
    return float(score), int(rows)


def standard_error(model: Model, test: pd.DataFrame, other_rows: int) -> float:
    """That of the difference between the scores on `test` and on so many other rows."""
    answers = model.predict_table(test)
    if model.classes:
        losses = (answers != test.target.astype(str)).astype(float)
    else:
        # R² is a ratio of two means, and this is each row's influence on it.
        squares, spreads = (answers - test.target) ** 2, (test.target - test.target.mean()) ** 2
        losses = (squares - spreads * squares.mean() / spreads.mean()) / spreads.mean()
    return float(losses.std() * np.sqrt(1 / len(test) + 1 / other_rows))


def one_table(folder: Path, name: str, classifies: bool) -> dict[str, float]:
    train, test = (pd.read_csv(folder / f"{name}.{part}.csv") for part in ["train", "test"])
    # The peers get one-hot, standardized columns, prepared outside the timing.
    x = pd.get_dummies(train.drop(columns="target")).to_numpy(float)
    x = (x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)
    y = pd.factorize(train.target)[0] if classifies else train.target.to_numpy()
    boosting = (lightgbm.LGBMClassifier if classifies else lightgbm.LGBMRegressor)(
        verbose=-1, n_jobs=1
    )
    fitted: list[Model] = []
    fit, boosting_fit = race(
        lambda: fitted.append(Model.fit(train, "target")),
        lambda: boosting.fit(x, y),
        rounds=3 if len(train) < 5000 else 1,
    )
    model, small = fitted[0], fitted[0].to_bipolar(2)
    picks = np.arange(BATCH_ROWS) % len(train)
    rows, matrix = train.iloc[picks], x[picks]
    row, small_row, boosting_row = race(
        lambda: model.predict_table(rows),
        lambda: small.predict_table(rows),
        lambda: boosting.booster_.predict(matrix, num_threads=1),
        rounds=11,
    )
    held_out, held_out_rows = reported(folder / f"{name}.train.csv")
    result = {
        "score": model.score(test),
        "held out": held_out,
        "gap ÷ SE": (held_out - model.score(test)) / standard_error(model, test, held_out_rows),
        "fit s": fit,
        "÷ LightGBM": fit / boosting_fit,
        "row µs": 1e6 * row / BATCH_ROWS,
        "row ÷ LightGBM": row / boosting_row,
        "kB": len(model.to_bytes()) / 1000,
        "1 plane": model.to_bipolar(1).score(test),
        "2 planes": small.score(test),
        "its µs": 1e6 * small_row / BATCH_ROWS,
        "its kB": len(small.to_bytes()) / 1000,
    }
    if not classifies:
        lower, upper = model.interval(test, 0.9).T
        result |= {"covered": ((lower <= test.target) & (test.target <= upper)).sum()}
        result |= {"tested": len(test)}
    if name in ("pima", "concrete"):
        one_row(x, y, boosting, classifies)
    return result


def one_row(x: Any, y: Any, boosting: Any, classifies: bool) -> None:
    estimator, row = (Classifier if classifies else Regressor)().fit(x, y), x[:1]
    our_time, wrapped, peer_time, peer_wrapped = race(
        lambda: estimator.model_.predict(row[0]),
        lambda: estimator.predict(row),
        lambda: boosting.booster_.predict(row, num_threads=1),
        lambda: boosting.predict(row),
        repeats=200,
    )
    report(f"one row of {x.shape[1]} from Python", our_time, "LightGBM's booster", peer_time)
    report("the same through the estimator", wrapped, "LightGBM's estimator", peer_wrapped)


def tables(data: Path) -> None:
    warnings.filterwarnings("ignore", "X does not have valid feature names")
    peers = pd.read_csv(data / "tables/peers.csv", index_col="table")
    metrics = peers.pop("metric")
    rows = {name: one_table(data / "tables", name, metrics[name] != "r2") for name in peers.index}
    results = pd.DataFrame(rows).T
    coverage = results.pop("covered").sum() / results.pop("tested").sum()
    results.insert(1, "best peer", peers.drop(columns="train_rows").max(axis=1))
    print(results.round(3).to_string())
    print(results[["score", "1 plane", "2 planes"]].groupby(metrics).mean().round(4).to_string())
    print(f"90% intervals cover {coverage:.1%} of the pooled test rows")


def languages(data: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(data / "languages.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        script = Path(__file__).parents[2] / "examples/python/languages.py"
        jobs = {"Rust": [built("examples/languages")], "Python": [sys.executable, str(script)]}
        for name, command in [*jobs.items()] * 2:
            print(name, end=": ", flush=True)
            subprocess.run([*command, f"{folder}/languages"], check=True)
        text = Path(folder, "languages/train/eng.txt").read_bytes()[:12_800]
    letters = np.array([max(byte - 96, 0) % 27 for byte in text])
    alphabet, encoder = " abcdefghijklmnopqrstuvwxyz", NGrams(4)
    symbols, plain = BitMatrix(map(encoder.symbol, alphabet)), "".join(alphabet[i] for i in letters)
    aged = [np.array([symbols[i].rotate(age).to_packed() for i in range(27)]) for age in range(4)]

    def negatives() -> Any:
        counts = np.zeros(DIM, np.int32)
        for first in range(3, len(letters), 64):
            ends = np.arange(first, min(first + 64, len(letters)))
            a, b, c, d = (aged[age][letters[ends - age]] for age in range(4))
            counts += np.unpackbits(a ^ b ^ c ^ d, axis=1).sum(axis=0, dtype=np.uint8)
        return counts

    expected = np.asarray(encoder.encode(plain)[0]) < 0
    agree(np.array_equal(2 * negatives() > len(letters) - 3, expected), "NumPy")
    our_time, peer_time = race(lambda: encoder.encode(plain), negatives)
    report(
        "4-grams, per character",
        our_time / len(text),
        "NumPy on packed bytes",
        peer_time / len(text),
    )
