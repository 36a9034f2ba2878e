"""A memory and an index of 10⁶ rows that take writes and filters."""

import os
import statistics
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import faiss
import numpy as np
from holofn import BitMatrix, Index, Memory

from peers.race import agree, race, report, seconds

ROWS = 10**6
BITS = 256
COMPONENTS = 128
K = 10


def _durable_add(what: str, store: Any, rows: Any, folder: str) -> None:
    """The mean of many, so that the work which only some adds do is counted."""
    numbers = count(ROWS)
    size = Path(folder, what).stat().st_size
    store.add([next(numbers)], rows[:1])
    record = bytes(Path(folder, what).stat().st_size - size)

    def add() -> None:
        number = next(numbers)
        store.add([number], rows[number % ROWS : number % ROWS + 1])

    with open(Path(folder, "bare"), "ab", buffering=0) as bare:

        def append() -> None:
            bare.write(record)
            os.fsync(bare.fileno())

        our_time, peer_time = race(add, append, repeats=512)
    report(f"a durable add to {what}", our_time, "append and fsync", peer_time)


def _beside_a_writer(what: str, store: Any, rows: Any, queries: Any) -> None:
    is_writing = threading.Event()

    def write() -> None:
        for number in count():
            if not is_writing.is_set():
                return
            store.add([number], rows[number : number + 1])

    def latencies() -> list[float]:
        return [seconds(partial(store.search, query, K)) for query in queries]

    alone: list[float] = []
    disturbed: list[float] = []
    for _ in range(5):
        alone += latencies()
        is_writing.set()
        writer = threading.Thread(target=write)
        writer.start()
        disturbed += latencies()
        is_writing.clear()
        writer.join()
    medians = statistics.median(disturbed), statistics.median(alone)
    report(f"a search of {what} beside a writer", medians[0], "without", medians[1])


def _filters(
    what: str, store: Any, queries: Any, peer: str, peer_search: Callable[[], object]
) -> None:
    def each(**only: Any) -> object:
        return [store.search(query, K, **only) for query in queries]

    allowed = np.flatnonzero(_halves())
    runners = partial(each, allow=allowed), partial(each, tags=[1]), each, peer_search
    by_id, by_tag, plain, time = np.array(race(*runners)) / len(queries)
    report(f"half of {what}, by ids", by_id, peer, time)
    report(f"half of {what}, by a tag", by_tag, peer, time)
    report("the same", by_tag, "no filter", plain)


def _halves() -> Any:
    return np.random.default_rng(0).integers(2, size=ROWS)


def _memory(folder: str) -> None:
    rows = BitMatrix.codebook("random", ROWS, BITS, seed=0)
    queries: Any = BitMatrix.codebook("random", 50, BITS, seed=1)
    peer = faiss.IndexBinaryFlat(BITS)
    peer.add(rows.to_packed("faiss"))
    bitmap = np.packbits(_halves(), bitorder="little")
    only = faiss.SearchParameters(sel=faiss.IDSelectorBitmap(bitmap))
    packed = queries.to_packed("faiss")[:, None]

    def peer_search() -> Any:
        return [peer.search(query, K, params=only)[0][0] for query in packed]

    with Memory.connect(Path(folder, "a memory"), BITS) as memory:
        memory.add(np.arange(ROWS), rows, _halves())
        agree(np.array_equal(memory.search(queries, K, tags=[1])[1], peer_search()), "FAISS")
        _filters("a memory", memory, list(queries), "FAISS, with a bitmap", peer_search)
        _durable_add("a memory", memory, rows, folder)
        _beside_a_writer("a memory", memory, rows, list(queries) * 4)


def _index(folder: str) -> None:
    random = np.random.default_rng(0)
    topics = random.standard_normal((2000, COMPONENTS), np.float32)
    rows = random.standard_normal((ROWS + 200, COMPONENTS), np.float32)
    rows += 0.6 * topics[random.integers(len(topics), size=len(rows))]
    rows, queries = rows[:ROWS], rows[ROWS:]
    peer = faiss.index_factory(COMPONENTS, "RR,IVF2048,RaBitQfs4")
    peer.train(rows[: ROWS // 8])
    peer.add(rows)
    bitmap = np.packbits(_halves(), bitorder="little")
    only = faiss.IVFRaBitQSearchParameters()
    only.sel = selector = faiss.IDSelectorBitmap(bitmap)  # noqa: F841, since it must outlive `only`
    allowed = np.flatnonzero(_halves())
    truth = allowed[faiss.knn(queries, rows[allowed], K)[1]]

    def recall(found: Any) -> float:
        return float((np.array(found)[:, :, None] == truth[:, None, :]).any(axis=1).mean())

    def peer_search() -> Any:
        return [peer.search(query, K, params=only)[1][0] for query in queries[:, None]]

    with Index.connect(Path(folder, "an index"), COMPONENTS, metric="l2") as index:
        index.add(np.arange(ROWS), rows, _halves())
        our_recall = recall(index.search(queries, K, tags=[1])[0])
        # FAISS gets the fewest lists that come within 0.01 of that recall.
        for only.nprobe in [2**power for power in range(12)]:
            if recall(peer_search()) >= our_recall - 0.01:
                break
        peer_recall = recall(peer_search())
        print(f"recall {our_recall:.3f}, and FAISS's {peer_recall:.3f} from {only.nprobe} lists")
        _filters("an index", index, queries, "FAISS, with a bitmap", peer_search)
        _durable_add("an index", index, rows, folder)
        _beside_a_writer("an index", index, rows, queries)


def run() -> None:
    # The usual folder for temporary files may be in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=".") as folder:
        _memory(folder)
        _index(folder)
