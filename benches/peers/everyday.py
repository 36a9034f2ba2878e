"""Encoders, the classifier and the memory, beside NumPy, Torchhd and FAISS."""

from collections.abc import Callable
from functools import partial
from typing import Any

import faiss
import holofn
import numpy as np
import torch
import torchhd
from holofn import BitMatrix, BitVector
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from peers.bits import faiss_searches
from peers.race import DIM, agree, race, report


def binary(vectors: BitMatrix | BitVector) -> Any:
    return torchhd.BSCTensor(torch.from_numpy(np.asarray(vectors) < 0))


def same_as_torchhd() -> None:
    """With an odd number of votes, its binary model leaves nothing to chance."""
    random = holofn.Random(0)
    rows, other = random.matrix(9, DIM), random.matrix(9, DIM)
    a, b = binary(rows), binary(other)
    records, values = holofn.Records(9, (0, 1)), np.random.default_rng(0).random(9)
    keys, levels = map(binary, records.codebooks())
    level = levels[torchhd.value_to_index(torch.from_numpy(values), 0, 1, 100)]
    grams, graphs = holofn.NGrams(3), holofn.Graphs(directed=True)
    text, edges = "hypervector", [(0, 1), (1, 2), (7, 1)]
    nodes = [binary(BitMatrix([graphs.node(edge[end]) for edge in edges])) for end in (0, 1)]
    pairs: list[tuple[Any, Any]] = [
        (rows * other, torchhd.bind(a, b)),
        (rows.rotate(3), torchhd.permute(a, shifts=3)),
        (-rows, torchhd.negative(a)),
        (holofn.bundle(rows), torchhd.multiset(a)),
        (holofn.record(rows, other), torchhd.hash_table(a, b)),
        (holofn.sequence(rows[::-1]), torchhd.bundle_sequence(a)),
        (holofn.ngrams(rows, 3), torchhd.ngrams(a, 3)),
        (records.encode(values)[0], torchhd.hash_table(keys, level)),
        (grams.encode(text)[0], torchhd.ngrams(binary(BitMatrix(map(grams.symbol, text))), 3)),
        (graphs.encode([edges])[0], torchhd.graph(torch.stack(nodes), directed=True)),
    ]
    for index, (vector, expected) in enumerate(pairs):
        agree(torch.equal(binary(vector), expected), f"Torchhd, in case {index},")
    print(f"{len(pairs)} operations equal Torchhd's, bit for bit")


def encoders() -> None:
    random = np.random.default_rng(0)
    for features in [64, 255]:
        records, values = holofn.Records(features, (0, 1)), random.random((1000, features))
        rows = holofn.Random(0).matrix(features, DIM)
        our_time, peer_time = race(
            partial(records.encode, values),
            lambda: [rows.bundle() for _ in range(1000)],  # noqa: B023
            rounds=21,
        )
        report(
            f"a record of {features} features",
            our_time / 1000,
            "a bundle of as many",
            peer_time / 1000,
        )

    vectors = random.normal(size=(1000, 384)).astype(np.float32)
    planes, projection = random.normal(size=(384, DIM)).astype(np.float32), holofn.Projection(384)

    def dense() -> Any:
        return np.packbits(vectors @ planes < 0, axis=1)

    both = [projection.encode(vectors)[:50], BitMatrix.from_packed(dense()[:50])]
    agree(np.abs(np.subtract(*(rows.inner_products(rows) for rows in both))).max() < 0.07, "NumPy")
    our_time, peer_time = race(lambda: projection.encode(vectors), dense, rounds=15)
    report(
        "projecting 384 floats", our_time / 1000, "NumPy, float32 and packbits", peer_time / 1000
    )


def digits() -> None:
    train, test, known, truth = train_test_split(
        *load_digits(return_X_y=True), test_size=0.3, random_state=0
    )
    scores = {}

    def with_holofn() -> None:
        records = holofn.Records(64, (0, 16), levels=17)
        model = holofn.Centroids().fit(records.encode(train), known)
        scores["holofn"] = model.score(records.encode(test), truth)

    def with_torchhd() -> None:
        keys, levels = torchhd.random(64, DIM), torchhd.level(17, DIM)
        table = (keys[:, None] * levels).reshape(-1, DIM).as_subclass(torch.Tensor)

        def encode(images: Any) -> Any:
            rows = torch.from_numpy(images.astype(np.int64) + 17 * np.arange(64))
            return torch.nn.functional.embedding_bag(rows, table, mode="sum").sign()

        model, rows, labels = torchhd.models.Centroid(DIM, 10), encode(train), torch.tensor(known)
        model.add(rows, labels)
        for _ in range(10):
            for batch in zip(rows.split(256), labels.split(256), strict=True):
                model.add_adapt(*batch)
        scores["torchhd"] = np.mean(model(encode(test)).argmax(1).numpy() == truth)

    times = race(with_holofn, with_torchhd, rounds=3)
    what, peer = f"digits, {scores['holofn']:.1%}", f"Torchhd MAP, {scores['torchhd']:.1%}"
    report(what, times[0], peer, times[1])


def memory() -> None:
    random = holofn.Random(0)
    rows, items = random.matrix(100_000, DIM), holofn.Memory(DIM)
    items.add(np.arange(len(rows)), rows)
    for what, flipped in [("30% flipped", 0.3), ("no near row", 0.5)]:
        queries = rows[:8] * random.matrix(8, DIM, negative=flipped)

        def each(miss: float | None, queries: BitMatrix = queries) -> list[Any]:
            return [items.search(queries[i], miss=miss)[0].tolist() for i in range(8)]

        agree(each(1e-6) == each(None), "the exact scan")
        screened, exact = race(partial(each, 1e-6), partial(each, None), rounds=11)
        report(f"nearest of 100,000, {what}", screened / 8, "the exact scan", exact / 8)

    rows, items, query = random.matrix(10**6, 256), holofn.Memory(256), random.matrix(1, 256)
    items.add(np.arange(len(rows)), rows)
    index: Any = faiss.IndexBinaryFlat(256)
    index.add(rows.to_packed("faiss"))
    peer_searches: list[Callable[[], object]] = faiss_searches(index, query)
    agree(np.array_equal(items.search(query, 10)[1], np.asarray(peer_searches[0]())), "FAISS")
    our_time, *times = race(lambda: items.search(query, 10), *peer_searches, rounds=31)
    report("top 10 of 1,000,000 × 256, one query", our_time, "FAISS IndexBinaryFlat", min(times))


def run() -> None:
    same_as_torchhd()
    encoders()
    digits()
    memory()
