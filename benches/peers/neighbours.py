"""An index of real embeddings beside rabitqlib, FAISS and turbovec.

A set is a .npz file with unit `rows`, `queries`, and the `truth`: each query's ten nearest rows.
"""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import faiss
import numpy as np
import rabitqlib
import turbovec
from holofn import Index

from peers.race import race, report, show

K = 10
#: The recall of the true ten at which single queries are timed.
GOALS = {"glosses": 0.95, "tokens": 0.83}
PARTITIONS = [256, 1024]
#: FAISS 1.16 crashes if a batch reads 700 of 1,024 lists.
MOST_FAISS_LISTS = 512
#: About as fine a ladder as the peers get.
RECALLS = [*(1 - np.geomspace(0.5, 0.005, 60)).round(4).tolist(), 1.0]


@dataclass
class Built:
    """A filled index. `search` takes a matrix and one of the rising `efforts`, and gives ids."""

    name: str
    seconds: float
    save: Callable[[str], object]
    search: Callable[[Any, Any], Any]
    efforts: Sequence[Any]

    def size(self) -> int:
        with tempfile.TemporaryDirectory() as folder:
            self.save(f"{folder}/index")
            return Path(folder, "index").stat().st_size


def _rising(most: int) -> list[int]:
    return sorted({round(effort) for effort in np.geomspace(4, most, 40)})


def _build_index(rows: Any, bits: int, batch: int | None = None) -> tuple[Index, float]:
    start = time.perf_counter()
    index = Index(rows.shape[1], bits)
    for ids in np.array_split(np.arange(len(rows)), len(rows) // (batch or len(rows))):
        index.add(ids, rows[ids[0] : ids[-1] + 1])
    return index, time.perf_counter() - start


def _holofn(rows: Any, bits: int) -> Built:
    index, seconds = _build_index(rows, bits)

    def search(queries: Any, recall: float) -> Any:
        return index.search(queries, K, recall=recall)[0]

    return Built("holofn", seconds, index.save, search, RECALLS)


def _rabitqlib(rows: Any, bits: int, partitions: int) -> Iterator[Built]:
    start = time.perf_counter()
    index = rabitqlib.IvfIndex(rows.shape[1], partitions, nbits=bits, metric="cosine", seed=0)
    index.add(rows, num_threads=1)
    seconds = time.perf_counter() - start
    for is_fine in [False, True]:

        def search(queries: Any, probes: int, is_fine: bool = is_fine) -> Any:
            return index.search(queries, K, probes, high_accuracy=is_fine)[0]

        name = f"rabitqlib, {partitions} lists{', fine' * is_fine}"
        yield Built(name, seconds, index.save, search, _rising(partitions))


def _faiss(rows: Any, bits: int, partitions: int) -> Built:
    start = time.perf_counter()
    codes = "RaBitQfs" + (str(bits) if bits > 1 else "")
    index = faiss.index_factory(rows.shape[1], f"RR,IVF{partitions},{codes}")
    index.train(rows)
    index.add(rows)
    seconds = time.perf_counter() - start
    lists = faiss.extract_index_ivf(index)

    def search(queries: Any, probes: int) -> Any:
        lists.nprobe = probes
        return index.search(queries, K)[1]

    save = partial(faiss.write_index, index)
    efforts = _rising(min(partitions, MOST_FAISS_LISTS))
    return Built(f"FAISS, {partitions} lists", seconds, save, search, efforts)


def _turbovec(rows: Any, bits: int) -> Built:
    start = time.perf_counter()
    index = turbovec.TurboQuantIndex(rows.shape[1], bits)
    index.calibrate(rows[:1024])
    index.add(rows)
    index.prepare()
    seconds = time.perf_counter() - start
    return Built(
        "turbovec", seconds, index.write, lambda batch, _: index.search(batch, K)[1], [None]
    )


def _hnsw(rows: Any, bits: int) -> Built:
    start = time.perf_counter()
    index = rabitqlib.HnswIndex(rows.shape[1], nbits=bits, metric="cosine", seed=0)
    index.add(rows, num_threads=1)
    seconds = time.perf_counter() - start

    def search(queries: Any, breadth: int) -> Any:
        return index.search(queries, K, breadth)[0]

    return Built("rabitqlib, HNSW", seconds, index.save, search, _rising(2000))


def _recall(found: Any, wanted: Any) -> float:
    return float((found[:, :, None] == wanted[:, None, :]).any(axis=1).mean())


def _sets(data: Path) -> Iterator[tuple[str, Any, Any, Any]]:
    for name in GOALS:
        arrays = np.load(data / f"{name}.npz")
        yield name, arrays["rows"], arrays["queries"], arrays["truth"]


def _one_by_one(built: Built, queries: Any, effort: Any) -> None:
    for query in queries[:, None]:
        built.search(query, effort)


def codes(data: Path) -> None:
    """The recall of a scan of all rows, and the bytes of a saved row."""
    for name, rows, queries, truth in _sets(data):
        for bits in [1, 2, 4]:
            indexes = [_holofn(rows, bits), _faiss(rows, bits, PARTITIONS[0])]
            indexes += list(_rabitqlib(rows, bits, PARTITIONS[0]))[1:]
            indexes += [_turbovec(rows, bits)] if bits > 1 else []
            for built in indexes:
                recall = _recall(built.search(queries, built.efforts[-1]), truth)
                what = f"{name}, {bits} bits, {built.name}"
                size = built.size() / len(rows)
                print(f"{what:<48}{recall:.4f}{size:>8.1f} B{show(built.seconds):>8}", flush=True)


def queries(data: Path) -> None:
    """One query at a time, each index with its least effort that reaches the goal."""
    for name, rows, queries, truth in _sets(data):
        indexes = [_holofn(rows, 4), _turbovec(rows, 4), _hnsw(rows, 4)]
        for partitions in PARTITIONS:
            indexes += [*_rabitqlib(rows, 4, partitions), _faiss(rows, 4, partitions)]
        runners = []
        for built in indexes:
            for effort in built.efforts:
                if (recall := _recall(built.search(queries, effort), truth)) >= GOALS[name]:
                    break
            what = f"{name}, {built.name}, effort {effort}"
            print(f"{what:<56}{recall:.4f}, built in {show(built.seconds)}", flush=True)
            runners.append(partial(_one_by_one, built, queries, effort))
        our_time, *times = np.array(race(*runners, rounds=5)) / len(queries)
        for built, peer_time in zip(indexes[1:], times, strict=True):
            report(f"one query of the {name}", our_time, built.name, peer_time)


def _print_recalls(what: str, index: Index, queries: Any) -> None:
    scan = index.search(queries, K, recall=1)[0]
    found = {
        asked: _recall(index.search(queries, K, recall=asked)[0], scan)
        for asked in [0.8, 0.9, 0.95, 0.99]
    }
    print(f"{what:<42}" + "".join(f"  {asked}: {reached:.3f}" for asked, reached in found.items()))


def promises(data: Path) -> None:
    """The recall that is asked for beside the one found, and the time at ten times the rows."""
    for name, rows, queries, _ in _sets(data):
        whole = _build_index(rows, 4)[0]
        tenth = _build_index(rows[: len(rows) // 10], 4)[0]
        for recall in [0.9, 0.99]:
            both = [partial(index.search, queries, K, recall=recall) for index in [tenth, whole]]
            small, large = np.array(race(*both)) / len(queries)
            report(f"a tenth of the {name}, recall {recall}", small, "all", large)
        _print_recalls(name, whole, queries)
        whole.remove(np.arange(0, len(rows), 2))
        _print_recalls("  every other row removed", whole, queries)

        clusters = faiss.Kmeans(rows.shape[1], 100, niter=10, seed=0)
        clusters.train(rows)
        grown = _build_index(
            rows[np.argsort(clusters.assign(rows)[1], kind="stable")], 4, batch=100
        )[0]
        _print_recalls("  sorted by cluster, 100 at a time", grown, queries)
        grown.remove(np.arange(len(rows) // 2))
        _print_recalls("  and the first half removed", grown, queries)
