"""Search beside FAISS, and bundling beside Torchhd."""

from functools import partial
from typing import Any

import faiss
import numpy as np
import torch
import torchhd
from holofn import BitMatrix

from peers.race import DIM, agree, race, report


def search() -> None:
    memory = BitMatrix.codebook("random", 100_000, DIM)
    index: Any = faiss.IndexBinaryFlat(DIM)
    index.add(memory.to_packed("faiss"))

    def faiss_search(packed: object, use_heap: bool) -> object:
        index.use_heap = use_heap
        return index.search(packed, 10)[0]

    for count in [1, 100]:
        queries = BitMatrix.codebook("random", count, DIM, seed=1)
        own = partial(memory.top_k_batch, queries, 10)
        theirs = [partial(faiss_search, queries.to_packed("faiss"), heap) for heap in [True, False]]
        agree(np.array_equal(own()[1], np.asarray(theirs[0]())), "FAISS")
        time, *times = race(own, *theirs, rounds=15 if count == 1 else 5)
        report(f"top 10 of 100,000, {count} queries", time, "FAISS IndexBinaryFlat", min(times))


def majority() -> None:
    rows = BitMatrix.codebook("random", 1001, DIM)
    bits = torch.from_numpy(np.unpackbits(rows.to_packed(), axis=1))
    signs = 1 - 2 * bits.to(torch.int16)
    # The narrowest type that holds the sums is the fastest, unless PyTorch widens it.
    models = {
        "BSC": torchhd.BSCTensor(bits.bool()),
        "MAP, float32": torchhd.MAPTensor(signs.float()),
        "MAP, int16": torchhd.MAPTensor(signs),
    }

    def bundle(vectors: torch.Tensor) -> object:
        summed = torchhd.multiset(vectors)
        return summed if summed.dtype == torch.bool else summed < 0

    for vectors in models.values():
        agree(np.array_equal(np.asarray(bundle(vectors)), rows.bundle().signs() < 0), "Torchhd")
    runners = [partial(bundle, vectors) for vectors in models.values()]
    time, *times = race(rows.bundle, *runners, repeats=20)
    best, name = min(zip(times, models, strict=True))
    report("majority of 1,001", time, f"Torchhd {name}", best)
