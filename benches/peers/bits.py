"""Search beside FAISS, and bundling beside NumPy and Torchhd."""

from collections.abc import Callable
from functools import partial
from typing import Any

import faiss
import numpy as np
import torch
import torchhd
from holofn import BitMatrix

from peers.race import DIM, agree, race, report


def search() -> None:
    print(f"FAISS {faiss.__version__}: {faiss.get_compile_options()}")
    for rows, dim, counts in [(10**5, DIM, [1, 100]), (10**6, 256, [100]), (10**6, 1024, [100])]:
        memory = BitMatrix.codebook("random", rows, dim, seed=0)
        index: Any = faiss.IndexBinaryFlat(dim)
        index.add(memory.to_packed("faiss"))
        for count in counts:
            queries = BitMatrix.codebook("random", count, dim, seed=1)
            top_k = partial(memory.top_k_batch, queries, 10)
            peer_searches = faiss_searches(index, queries)
            agree(np.array_equal(top_k()[1], np.asarray(peer_searches[0]())), "FAISS")
            time, *times = race(top_k, *peer_searches, rounds=15 if count == 1 else 5)
            what = f"top 10 of {rows:,} × {dim}, {count} queries"
            report(what, time, "FAISS IndexBinaryFlat", min(times))


def faiss_searches(index: Any, queries: BitMatrix) -> list[Callable[[], object]]:
    """Both of its ways to keep the best ten."""
    packed = queries.to_packed("faiss")

    def distances(use_heap: bool) -> object:
        index.use_heap = use_heap
        return index.search(packed, 10)[0]

    return [partial(distances, use_heap) for use_heap in [True, False]]


def majority() -> None:
    """The peers get their rows unpacked, outside the timing."""
    rows = BitMatrix.codebook("random", 1001, DIM, seed=0)
    bits = np.unpackbits(rows.to_packed(), axis=1)
    signs = torchhd.MAPTensor(1 - 2 * torch.from_numpy(bits).to(torch.int16))

    def byte_sums() -> object:
        # A byte holds the sum of 255 rows, and 1,001 is 7 × 143.
        sums = bits.reshape(7, 143, DIM).sum(axis=1, dtype=np.uint8)
        return sums.sum(axis=0, dtype=np.uint16) > 500

    peers: dict[str, Callable[[], object]] = {
        "NumPy, byte sums": byte_sums,
        "Torchhd MAP, int16": lambda: torchhd.multiset(signs) < 0,
    }
    for name, peer in peers.items():
        agree(np.array_equal(np.asarray(peer()), rows.bundle().signs() < 0), name)
    time, *times = race(rows.bundle, *peers.values(), repeats=20)
    best, name = min(zip(times, peers, strict=True))
    report("majority of 1,001", time, name, best)
