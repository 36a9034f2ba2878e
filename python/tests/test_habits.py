"""What users of NumPy, scikit-learn and Dask take for granted."""

import ast
import datetime
import inspect
import pickle
from zoneinfo import ZoneInfo

import holofn
import holofn.dask
import narwhals
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from holofn import BitMatrix, Centroids, Error, Memory, Model, Random
from holofn.estimators import Classifier
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

INTEGERS = [np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint16, np.uint32, np.uint64]


@pytest.fixture
def rows():
    return Random(0).matrix(3, 256)


@pytest.fixture
def blobs():
    labels = np.arange(60) % 2
    return 0.2 + 0.5 * labels[:, None] + 0.1 * np.random.default_rng(0).random((60, 4)), labels


def test_a_set_is_refused_where_order_matters(rows):
    memory = Memory(256)
    for call in [
        lambda: memory.add({"c", "a", "b"}, rows),
        lambda: Centroids(256).fit(rows, frozenset([1, 2, 3])),
        lambda: holofn.bundle(rows, groups={1, 2, 3}),
        lambda: holofn.bundle(rows, weights={1, 2, 3}),
        lambda: holofn.sequence({rows[0], rows[1]}),
        lambda: holofn.Records(2, {0, 1}),
        lambda: holofn.NGrams(2).encode({"ab", "cd"}),
        lambda: holofn.Graphs().encode({((0, 1),), ((1, 2),)}),
        lambda: Model.fit({"x": {1, 2, 3}, "y": [1, 2, 3]}, "y"),
    ]:
        with pytest.raises(Error, match="a set has no order"):
            call()
    memory.add(dict.fromkeys("cab").keys(), rows)
    assert memory.search(rows[0], 1, allow={"c", "a"})[0].tolist() == ["c"]
    assert memory.remove({"a", "b"}) == 2


def test_an_integer_is_never_rounded(rows):
    large = 2**60 + 1
    for ids in [
        [large, 5.0, 6],
        (np.int64(large), np.uint64(5), 6),
        pl.Series([large, 5, 6], dtype=pl.Int128),
    ]:
        memory = Memory(256)
        memory.add(ids, rows)
        assert sorted(memory) == [5, 6, large]
    assert Centroids(256).fit(rows, [large, 5.0, large + 1]).classes_.tolist() == [
        5,
        large,
        large + 1,
    ]
    x, classes = np.linspace(-1, 1, 20), pd.Series([large] * 10 + [large + 1] * 10, dtype="Int64")
    assert Classifier().fit(x[:, None], classes).predict([[0.9]]).tolist() == [large + 1]
    assert Model.fit({"x": x}, classes, task="classify").predict([0.9]) == str(large + 1)
    with pytest.raises(Error, match="may be a rounded integer"):
        memory.add(np.array([large, 5.0, 6]), rows)
    with pytest.raises(Error, match=r"from -2\*\*63 to 2\*\*63 - 1, not 9223372036854775813"):
        memory.add(np.array([2**63 + 5, 1, 2], np.uint64), rows)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_every_integer_dtype_works(dtype, rows):
    numbers, memory = np.array([2, 0, 1], dtype), Memory(256)
    memory.add(numbers, rows)
    assert memory.search(rows[0], dtype(1), allow=numbers)[0].tolist() == [2]
    assert rows[numbers] == rows[[2, 0, 1]]
    graphs = holofn.Graphs(256)
    assert graphs.encode([numbers[None, :2]]) == graphs.encode([[(2, 0)]])
    assert Centroids(256).fit(rows, numbers).predict(rows).dtype == dtype


def test_signed_codes_are_their_bytes_less_128(rows):
    codes = (rows.to_packed().astype(int) - 128).astype(np.int8)
    assert BitMatrix.from_packed(codes) == rows
    assert holofn.BitVector.from_packed(codes[0]) == rows[0]


@pytest.mark.parametrize(
    "labels",
    [
        [True, False, True],
        np.array([True, False, True]),
        pd.array([True, False, True]),
        [2.0, 1.0, 2.0],
        ["b", "a", "b"],
    ],
)
def test_labels_come_back_with_their_type(labels, rows):
    model, expected = Centroids(256).fit(rows, labels), pd.Series(labels).tolist()
    merged = Centroids(256).merge(model).partial_fit(rows, labels)
    for variant in [model, model.to_binary(), merged, pickle.loads(pickle.dumps(model))]:
        found = variant.predict(rows).tolist()
        assert found == expected and variant.score(rows, labels) == 1
        assert {type(found[0]), type(variant.classes_.tolist()[0])} == {type(expected[0])}


def test_centroids_work_in_cross_validation(blobs):
    x, labels = blobs
    encoder = holofn.Records(4, (0, 1), 256)
    rows = encoder.encode(x)
    assert cross_val_score(Centroids(256), rows, labels, scoring="roc_auc").tolist() == [1] * 5
    leads = cross_val_predict(Centroids(256), rows, labels, method="decision_function")
    assert ((leads > 0) == labels).all()
    for output, kind in [("pandas", pd.DataFrame), ("polars", pl.DataFrame)]:
        pipeline = make_pipeline(clone(encoder), Centroids(256)).set_output(transform=output)
        search = GridSearchCV(pipeline, {"records__levels": [10, 50]}).fit(x, labels)
        frame = search.best_estimator_[0].transform(x)
        assert search.best_score_ == 1 and isinstance(frame, kind)
        assert frame.shape == (60, 256) and frame.columns[3] == "records3"


def test_sample_weights_are_routed(blobs):
    x, labels = blobs
    # Two thirds of the labels are wrong, and have no weight.
    weights = (np.arange(60) % 3 == 0).astype(float)
    labels = np.where(weights > 0, labels, 1 - labels)
    with sklearn.config_context(enable_metadata_routing=True):
        model = Centroids(256).set_fit_request(sample_weight=True)
        pipeline = make_pipeline(
            holofn.Records(4, (0, 1), 256), model.set_score_request(sample_weight=True)
        )
        scores = cross_val_score(pipeline, x, labels, params={"sample_weight": weights})
    assert scores.tolist() == [1] * 5


def test_a_weight_is_so_many_copies_of_a_row(rows):
    def fitted(rows, labels, weights=None):
        return Centroids(256, epochs=0).fit(rows, labels, weights)

    weighted = fitted(rows, [1, 2, 3], [2, 0, 1])
    assert weighted.to_bytes() == fitted(rows[[0, 0, 2]], [1, 1, 3]).to_bytes()
    small = Centroids.from_bytes(fitted(rows, [1, 2, 3], [2e-9, 0, 1e-9]).to_bytes())
    for scaled, other in [(small, weighted), (small.to_binary(), weighted.to_binary())]:
        assert scaled.similarities(rows) == pytest.approx(other.similarities(rows), abs=1e-6)


def test_a_frame_that_narwhals_wraps(penguins):
    wrapped = narwhals.from_native(penguins)
    first, second = (Model.fit(frame, "species", dim=256) for frame in (penguins, wrapped))
    assert first.to_bytes() == second.to_bytes()


def test_every_shard_sees_the_ids_of_a_generator(rows):
    shards = [Memory(256) for _ in range(3)]
    for index, shard in enumerate(shards):
        shard.add([index], rows[[index]])
    found = holofn.dask.search(shards, rows[2], 2, allow=(index for index in [0, 2]))
    assert found.compute(scheduler="sync")[0].tolist() == [2, 0]


def test_the_two_half_past_twos_of_one_night():
    first = datetime.datetime(2021, 10, 31, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    night = holofn.Variable.interval("t", ("2021-10-30", "2021-11-01"))
    hours = holofn.Function.transform(holofn.Space([night]), lambda t: 24 * (t - 18_931))
    assert hours([first, first.replace(fold=1)]) == pytest.approx([0.5, 1.5], abs=0.01)


def test_loops_at_different_nodes_are_unrelated(root):
    graphs = pickle.loads(pickle.dumps(holofn.Graphs(1024)))
    loops = graphs.encode([[(1, 1)], [(2, 2)]])
    assert abs(loops[0].inner(loops[1])) < 5 / 32
    stored = holofn.Graphs.load(root / "tests/frozen/v2/hdc/graphs.hfn")
    node = stored.node(1)
    assert stored.encode([[(1, 1)]])[0] == node * node.rotate(stored.directed)


def test_help_shows_the_defaults_of_the_stubs(root):
    checked = 0
    for owner in ast.parse((root / "python/holofn/_native.pyi").read_text()).body:
        for stub in owner.body if isinstance(owner, ast.ClassDef) else [owner]:
            if not isinstance(stub, ast.FunctionDef) or "overload" in ast.unparse(stub):
                continue
            pairs = [
                *zip(stub.args.args[::-1], stub.args.defaults[::-1], strict=False),
                *zip(stub.args.kwonlyargs, stub.args.kw_defaults, strict=True),
            ]
            if (item := getattr(holofn._native, owner.name, None)) is None:
                continue
            for argument, default in (pair for pair in pairs if pair[1]):
                method = (
                    item if stub is owner or stub.name == "__new__" else getattr(item, stub.name)
                )
                if stub.name != "__call__":
                    shown = inspect.signature(method).parameters[argument.arg].default
                    assert shown == ast.literal_eval(default), (owner.name, stub.name, argument.arg)
                    checked += 1
    assert checked > 50
