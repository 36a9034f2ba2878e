"""Comparisons in which holofn runs as a native program."""

import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import threadpoolctl
from holofn import BitMatrix, Function, Model, Space, Variable

from peers.race import DIM, agree, built, race, report, seconds


def run(*arguments: str) -> None:
    environment = {**os.environ, "RAYON_NUM_THREADS": "2"}
    subprocess.run([built("holofn-peers"), *arguments], check=True, env=environment)


def crates() -> None:
    blas = next(pool for pool in threadpoolctl.threadpool_info() if "numpy" in pool["filepath"])
    print(f"OpenBLAS {blas['version']}, {blas['architecture']} kernels", flush=True)
    run("crates", blas["filepath"])


def recording() -> None:
    run("recording")


def scaling() -> None:
    run("scaling")


def memory() -> None:
    for job, size in [("search", 10**5), ("density", 10**7), ("fit", 10**5)]:
        run(job, str(size))
        run(job, str(10 * size))


def reading() -> None:
    """`holofn transform` from start to finish, against polars only reading the file."""
    with tempfile.TemporaryDirectory() as folder:
        output, times = Path(folder, "f.hfn"), {}
        for rows, order in [(10**6, "sorted"), (10**7, "sorted"), (10**7, "shuffled")]:
            path = Path(folder, "samples.csv")
            x = np.arange(rows) if order == "sorted" else np.random.default_rng(0).permutation(rows)
            samples = zip((x / rows).tolist(), np.sin(10 * x / rows).tolist(), strict=True)
            with path.open("w") as file:
                file.write("x,y\n")
                file.writelines(f"{x:.7f},{y:.6f}\n" for x, y in samples)
            command = [built("holofn"), "transform", str(path), "-o", str(output)]
            transform = partial(subprocess.run, command, check=True, capture_output=True)
            times[rows, order], peer_time = race(
                transform, partial(polars.read_csv, path), rounds=3
            )
            agree(polars.read_csv(path).shape == (rows, 2), "polars")
            agree(abs(Function.load(output).evaluate(0.5) - np.sin(5)) < 1e-3, "the closed form")
            report(
                f"transform of {rows:,} {order} rows",
                times[rows, order],
                "polars read_csv",
                peer_time,
            )
        report("the same", times[10**6, "sorted"], "ten times that", times[10**7, "sorted"])


def shop(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    counts = {"city": 50, "product": 200, "size": 4}
    codes = {name: random.integers(count, size=rows) for name, count in counts.items()}
    frame = pd.DataFrame(
        {name: np.char.add(name, column.astype(str)) for name, column in codes.items()}
    )
    frame["weight"] = random.random(rows)
    frame["price"] = frame.weight * codes["size"] + codes["city"] % 3
    return frame


def overhead() -> None:
    """Large batches from Python, against the same calls in Rust."""
    space, points = Space([Variable.interval("x", (0, 1))]), np.random.default_rng(0).random(10**7)
    function = Function.transform(space, np.sin)
    items, queries = (BitMatrix.codebook("random", n, DIM, seed=n) for n in [20_000, 100])
    frame = shop(10**6)
    model = Model.fit(frame[:2000], "price")
    in_polars = polars.from_pandas(frame)
    batches: dict[str, Callable[[], object]] = {
        "evaluate": lambda: function.evaluate(points),
        "transform": lambda: Function.from_points(space, points, points),
        "search": lambda: items.top_k_batch(queries, 10),
        "10⁶ pandas rows with text": lambda: model.predict_table(frame),
        "10⁶ polars rows with text": lambda: model.predict_table(in_polars),
    }
    with tempfile.TemporaryDirectory() as folder:
        function.save(f"{folder}/function.hfn")
        items.save(f"{folder}/memory.hfn")
        queries.save(f"{folder}/queries.hfn")
        model.save(f"{folder}/model.hfn")
        for column in model.columns:
            frame[column].to_csv(f"{folder}/{column}", index=False, header=False)
        points.tofile(f"{folder}/points")
        command, pipe = [built("holofn-peers"), "serve", folder], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as rust:
            assert rust.stdin and rust.stdout
            for name, batch in batches.items():
                python_times, rust_times = [], []
                for _ in range(11):
                    print(name, file=rust.stdin, flush=True)
                    rust_times.append(float(rust.stdout.readline()))
                    python_times.append(seconds(batch))
                report(f"{name} in Python", *_medians(python_times, "Rust", rust_times))


def _medians(times: list[float], peer: str, peer_times: list[float]) -> tuple[float, str, float]:
    return statistics.median(times), peer, statistics.median(peer_times)
