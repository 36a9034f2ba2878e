"""Vectors, encoders, the classifier and the memories, against plain NumPy."""

import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import holofn
import holofn.dask
import numpy as np
import pandas as pd
import polars as pl
import pytest
from holofn import BitMatrix, Centroids, Memory, Random, bundle
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

D = 10_240
# Five standard deviations of the inner product of unrelated vectors.
UNRELATED = 5 / D**0.5
EXAMPLES = Path(__file__).parents[2] / "examples/python"


def assert_majority(vector, sums):
    assert (np.asarray(vector) * sums >= 0).all()


def test_a_stream_gives_new_vectors_and_can_be_repeated():
    random = Random(7)
    rows = BitMatrix([random.vector(D) for _ in range(9)])
    assert np.abs(rows.inner_products(rows) - np.eye(9)).max() < UNRELATED
    assert rows[0] == Random(7).vector(D) and Random().vector(D) != Random().vector(D)
    assert pickle.loads(pickle.dumps(random)).matrix(2, 99) == random.matrix(2, 99)
    for chance in [0, 0.01, 0.3, 0.75, 1]:
        share = np.mean(np.asarray(random.matrix(100, 10_001, negative=chance)) < 0)
        assert abs(share - chance) <= 5 * (chance * (1 - chance) / 1e6) ** 0.5


def test_a_second_draw_without_a_seed_warns_and_keeps_its_bits():
    code = "from holofn import *; a = BitVector.random(99); print(a == BitVector.random(99{}))"
    for seed, warns in [("", True), (", seed=0", False)]:
        done = subprocess.run([sys.executable, "-c", code.format(seed)], capture_output=True)
        assert (done.stdout.strip(), b"holofn.Random" in done.stderr) == (b"True", warns)


def test_matrices_behave_like_arrays_of_signs():
    random = Random(0)
    rows, other, key = random.matrix(12, 77), random.matrix(12, 77), random.vector(77)
    a, b, k, order = np.asarray(rows), np.asarray(other), np.asarray(key), np.arange(77) * 3 % 77
    for packed, plain in [
        (rows * key, a * k),
        (key * rows, a * k),
        (rows * other, a * b),
        (-rows, -a),
        (-key * key, -k * k),
        (rows.rotate(-5), np.roll(a, -5, axis=1)),
        (holofn.Permutation(order).permute(rows), a[:, order]),
        (BitMatrix(a), a),
        (BitMatrix(a.tolist()), a),
        (BitMatrix(list(rows)), a),
        (BitMatrix(dim=77), a[:0]),
        *((rows[i], a[i]) for i in [-1, np.int64(3), slice(9, 2, -2), [3, -5, 3], a[:, 0] > 0, []]),
    ]:
        assert np.array_equal(np.asarray(packed), plain)
    rows[1], rows[2:4], rows[[7, 5]], rows[8:] = key, other[:2], other[2:4], rows[:4]
    a[1], a[2:4], a[[7, 5]], a[8:] = k, b[:2], b[2:4], a[:4].copy()
    assert np.array_equal(rows, a)
    assert np.allclose(rows.inner_floats(order), a @ order / 77)
    with pytest.raises(IndexError):
        rows[[12]]


def test_bundles_are_majorities_whose_ties_are_unrelated():
    rows = Random(0).matrix(40, D)
    a, b, c, d, k = rows[:5]
    signs, weights = np.asarray(rows, float), np.random.default_rng(0).normal(size=40)
    assert abs(bundle([a, b]).inner(bundle([c, d]))) < UNRELATED
    assert abs(bundle([a, b]).inner(bundle([a * k, b * k]))) < UNRELATED
    assert abs(bundle([a, -a]).inner(bundle([c, -c]))) < UNRELATED
    for count in [2, 3, 16, 18, 40]:
        bundled, total = bundle(rows[:count]), holofn.Accumulator(D)
        assert_majority(bundled, signs[:count].sum(axis=0))
        total.add(rows[:count])
        total.add(k, 3)
        total.subtract([k, k, k])
        assert np.array_equal(total.sums(), signs[:count].sum(axis=0))
        assert bundled == bundle(rows[:count][::-1]) == total.bundle()
        assert bundled == bundle(rows[:count], weights=[2.0] * count)
    assert_majority(bundle(rows, weights=weights), weights @ signs)
    assert bundle(rows, groups=["y", "x"] * 20) == BitMatrix(
        [bundle(rows[1::2]), bundle(rows[::2])]
    )
    assert holofn.sequence([a, b, c, d]) == bundle([a, b.rotate(1), c.rotate(2), d.rotate(3)])
    assert holofn.ngrams([a, b, c], 2) == bundle([a.rotate(1) * b, b.rotate(1) * c])


def test_encoders_equal_their_definitions():
    records = holofn.Records(20, (0, [1] * 19 + [10]), 1000, levels=11)
    keys, levels = records.codebooks()
    values = np.random.default_rng(0).random((7, 20))
    values[0, :3] = np.nan, -5, np.inf
    places = np.clip(np.rint(np.nan_to_num(values, posinf=9) * ([10] * 19 + [1])), 0, 10).astype(
        int
    )
    rows = records.encode(values)
    assert rows[0] == holofn.record(keys[1:], levels[places[0, 1:]])
    assert rows[1:] == BitMatrix([holofn.record(keys, levels[row]) for row in places[1:]])
    for table in [pd.DataFrame(values), pl.DataFrame(values), np.ma.masked_invalid(values[1:])]:
        assert records.encode(table)[-6:] == rows[1:]

    windows = holofn.Windows(20, records.bounds, 3, 1000, step=2, levels=11)
    expected = rows[0:5:2].rotate(2) * rows[1:6:2].rotate(1) * rows[2::2]
    assert windows.encode(values) == expected
    assert windows.encode(np.stack([values[:3], values[2:5]])) == expected[:2]

    grams, text = holofn.NGrams(3, 1000), "Zürich, 東京, Zürich und Köln"
    assert grams.encode([text])[0] == holofn.ngrams(map(grams.symbol, text), 3)
    assert grams.encode(pd.Series([text.replace("ü", "u\u0308")])) == grams.encode([text])
    assert grams.encode(["ab"])[0] == grams.symbol("a").rotate(1) * grams.symbol("b")
    many, text = holofn.NGrams(16, 1 << 20), "".join(map(chr, range(0x4E00, 0x4E00 + 40)))
    assert many.encode([text])[0] == holofn.ngrams(map(many.symbol, text), 16)

    for directed in [False, True]:
        graphs, edges = holofn.Graphs(1000, directed=directed), [(0, 1), (1, -2), (5, 0), (9, 9)]
        products = [graphs.node(a) * graphs.node(b).rotate(directed or a == b) for a, b in edges]
        assert graphs.encode([edges, []])[0] == bundle(products)

    space = holofn.Space([holofn.Variable.interval(name, (0, 1)) for name in "xy"], dim=1000)
    assert space.encode_bits_batch(values[1:, :2]) == BitMatrix(
        map(space.encode_bits, values[1:, :2])
    )


@pytest.mark.parametrize("features", [2, 384, 700])
def test_a_projection_estimates_angles(features):
    vectors = np.vstack(
        [np.eye(2, features), np.random.default_rng(0).normal(0.5, 1, (20, features))]
    )
    rows = holofn.Projection(features).encode(vectors * 1e300)
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    angles = np.arccos(np.clip(units @ units.T, -1, 1)) / np.pi
    assert np.abs(rows.distances(rows) / D - angles).max() < UNRELATED / 2


def test_everything_saves_loads_and_pickles(tmp_path):
    numbers = np.random.default_rng(0).random((5, 2))
    for encoder, batch in [
        (holofn.Records(2, ([0, -1], 1), 99, seed=3), numbers),
        (holofn.Windows(2, (0, 1), 2, 99, step=2, seed=3), numbers),
        (holofn.Projection(2, 99, seed=3), numbers),
        (holofn.NGrams(2, 99, seed=3), ["one", "two"]),
        (holofn.Graphs(99, directed=True, seed=3), [[(1, 2)]]),
    ]:
        encoder.save(tmp_path / "e.hfn")
        loaded = type(encoder).load(tmp_path / "e.hfn")
        for copy in [loaded, loaded.__sklearn_clone__(), pickle.loads(pickle.dumps(encoder))]:
            assert copy.encode(batch) == encoder.encode(batch)
    with pytest.raises(holofn.Error, match="holds a graph encoder"):
        holofn.Records.load(tmp_path / "e.hfn")


def test_centroids_are_sums_that_merge_and_fit_a_pipeline():
    rows, labels = Random(0).matrix(60, 1000), np.array(["b", "a", "c"] * 20)
    signs, plain = np.asarray(rows, float), Centroids(1000, epochs=0).fit(rows, labels)
    sums = np.array([signs[labels == name].sum(axis=0) for name in "abc"])
    cosines = signs @ sums.T / np.linalg.norm(sums, axis=1) / 1000**0.5
    assert np.allclose(plain.similarities(rows), cosines, atol=1e-6)
    first, second = (
        Centroids(1000).partial_fit(rows[part], labels[part]) for part in [[0], slice(1, 60)]
    )
    assert first.merge(second).to_bytes() == plain.to_bytes()
    binary = Centroids.from_bytes(plain.to_binary().to_bytes())
    assert binary.score(rows, labels) == 1
    with pytest.raises(holofn.Error, match="cannot learn more"):
        binary.partial_fit(rows, labels)

    x = np.random.default_rng(0).random((300, 3))
    pipeline = make_pipeline(holofn.Records(3, (0, 1), 2048), Centroids(2048))
    search = GridSearchCV(pipeline, {"records__levels": [2, 30]}).fit(x, x[:, 0] > 0.3)
    assert search.best_params_ == {"records__levels": 30} and search.best_score_ > 0.9


def test_a_sparse_memory_cleans_up_noisy_addresses():
    random, memory = Random(0), holofn.SparseMemory(5000, 512)
    rows = random.matrix(30, 512)
    memory.write(rows, rows)
    recalled = rows * random.matrix(30, 512, negative=0.1)
    for _ in range(3):
        recalled = pickle.loads(pickle.dumps(memory)).read(recalled)
    assert recalled == rows


def test_a_memory_has_ids_a_filter_threads_and_shards(tmp_path):
    rows, names = Random(0).matrix(300, 200), [f"row {i:03}" for i in range(300)]
    memory, shards = Memory(200), [Memory(200) for _ in range(3)]
    memory.add(names, rows)
    ids, distances = memory.search(rows[:4], 5)
    order = np.argsort(rows[:4].distances(rows), axis=1, kind="stable")
    assert np.array_equal(ids, np.array(names)[order[:, :5]]) and distances.shape == (4, 5)
    assert memory.within(rows[0], distances[0, 4])[0][:5].tolist() == ids[0].tolist()
    assert memory.search(rows[0], 9, allow={"row 000", "row 299", "other"})[0].shape == (2,)

    for index, shard in enumerate(shards):
        shard.add(pl.Series(names[index::3]), rows[index::3])
    shards[0].save(tmp_path / "0.hfn")
    merged = holofn.dask.search([tmp_path / "0.hfn", *shards[1:]], rows[:4], 5).compute()
    assert np.array_equal(merged[0], ids) and np.array_equal(merged[1], distances)

    def churn(index):
        memory.add(index, rows[index])
        found = memory.search(rows[index], 2)[0].tolist()
        return found, memory.remove([index, index])

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(churn, range(200))) == [([i, names[i]], 1) for i in range(200)]
    assert sorted(memory) == names and memory["row 007"] == rows[7] and 7 not in memory


def test_bad_input_raises_our_error():
    rows, memory = Random(0).matrix(3, 64), Memory(64)
    for call in [
        lambda: bundle([]),
        lambda: bundle(rows, weights=[1, np.nan, 1]),
        lambda: bundle([rows[0], Random(0).vector(65)]),
        lambda: BitMatrix([[0, 1]]),
        lambda: rows * rows[:2],
        lambda: Random(0).vector(9, negative=2),
        lambda: holofn.Records(2, (1, 0)),
        lambda: holofn.Records(2, (0, 1)).encode(np.zeros((2, 3))),
        lambda: holofn.Projection(2).encode([[1, np.nan]]),
        lambda: holofn.NGrams(3).encode(["a", None]),
        lambda: holofn.Graphs().encode([[(0.5, 1)]]),
        lambda: Centroids(64).predict(rows),
        lambda: memory.add([1, 2], rows),
        lambda: memory.add([1, 2, 2.5], rows),
        lambda: memory.add(np.array([1, 2, 2**63], np.uint64), rows),
        lambda: memory.search(rows, 1, miss=1),
        lambda: memory.search(rows, 1, allow=np.array([True, False, True])),
        lambda: memory.remove([True, False]),
    ]:
        with pytest.raises(holofn.Error):
            call()
    assert len(memory) == 0


def example(name, *arguments):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_examples_reach_their_goals(tmp_path):
    assert example("mexico").split()[-1] == "peso"
    random = np.random.default_rng(0)
    words = ["".join(random.choice(list("abcdefgh"), 5)) for _ in range(90)]
    for part in ["train", "test"]:
        (tmp_path / part).mkdir()
        for language in range(3):
            lines = [" ".join(random.choice(words[language::3], 8)) for _ in range(50)]
            (tmp_path / part / f"{language}.txt").write_text("\n".join(lines))
    assert float(example("digits").split("\n")[1].split("%")[0]) > 90
    for name, *arguments in [["digits"], ["factoring"], ["embeddings"], ["languages", tmp_path]]:
        assert float(re.match(r"[\d.]+", example(name, *arguments))[0]) >= 95, name
