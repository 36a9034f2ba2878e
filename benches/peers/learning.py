"""Tables beside LightGBM and Torchhd's OnlineHD, and languages beside Torchhd's n-grams."""

import contextlib
import io
import subprocess
import tarfile
import tempfile
import warnings
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import torch
import torchhd
from holofn import Model
from holofn.estimators import Classifier, Regressor

from peers.race import DIM, built, race, report, seconds

BATCH_ROWS = 5000


def online_hd(x: Any, y: Any) -> None:
    classifier = torchhd.classifiers.OnlineHD(x.shape[1], DIM, int(y.max()) + 1, epochs=10)
    x, y = torch.tensor(x, dtype=torch.float32), torch.tensor(y)
    with contextlib.redirect_stderr(io.StringIO()):
        classifier.fit(list(zip(x.split(1024), y.split(1024), strict=True)))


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
        rounds=3,
    )
    result = {
        "score": model.score(test),
        "fit s": fit,
        "÷ LightGBM": fit / boosting_fit,
        "÷ OnlineHD": fit / seconds(lambda: online_hd(x, y)) if classifies else np.nan,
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
    own, wrapped, theirs, their_wrapped = race(
        lambda: estimator.model_.predict(row[0]),
        lambda: estimator.predict(row),
        lambda: boosting.booster_.predict(row, num_threads=1),
        lambda: boosting.predict(row),
        repeats=200,
    )
    report(f"one row of {x.shape[1]} from Python", own, "LightGBM's booster", theirs)
    report("the same through the estimator", wrapped, "LightGBM's estimator", their_wrapped)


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
        subprocess.run([built("examples/languages"), f"{folder}/languages"], check=True)
        text = Path(folder, "languages/train/eng.txt").read_bytes()[:12_800]
    letters = torch.tensor([max(byte - 96, 0) % 27 for byte in text])
    symbols = torchhd.random(27, DIM)

    def encode(length: int) -> float:
        return seconds(lambda: [torchhd.ngrams(symbols[part], 4) for part in letters.split(length)])

    best = min(encode(length) for length in [32, 128, 512] * 2)
    print(f"Torchhd encodes {len(text) / best / 1e6:.3f} MB/s")
