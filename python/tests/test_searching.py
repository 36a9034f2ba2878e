"""An index, tags, and files that survive their writer."""

import os
import pickle
import resource
import signal
import time

import holofn
import holofn.dask
import numpy as np
import pandas as pd
import pytest
from holofn import BitMatrix, Error, Function, Index, Memory, Space, Variable

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(3000, 20)).astype(np.float32)


def filled(rows=slice(None), metric="l2"):
    index = Index(20, bits=8, metric=metric)
    index.add(np.arange(3000)[rows], ROWS[rows], tags=(np.arange(3000) % 3)[rows])
    return index


def test_any_container_gives_the_same_answers():
    index = pickle.loads(pickle.dumps(filled()))
    ids, scores = index.search(ROWS[:4], 3)
    assert ids[:, 0].tolist() == [0, 1, 2, 3]
    assert scores[:, 1:] == pytest.approx(
        np.linalg.norm(ROWS[ids] - ROWS[:4, None], axis=2)[:, 1:], rel=0.01
    )
    for queries in [
        ROWS[:4].astype(">f8"),
        np.asfortranarray(ROWS[:4]),
        pd.DataFrame(ROWS[:4]),
        list(ROWS[:4]),
    ]:
        assert (index.search(queries, 3)[1] == scores).all()
    assert (index.search(ROWS[1].tolist(), 3)[0] == ids[1]).all()
    assert index.search(ROWS[:2], 5, allow={4, 5, "none"}, tags=1)[0].tolist() == [[4], [4]]
    assert index.search(ROWS[:2], 5, allow=[])[0].shape == (2, 0)
    assert (index.dim, index.bits, index.metric, sorted(index)) == (20, 8, "l2", list(range(3000)))
    for wrong, words in [
        (ROWS[:4, :10], "20 components, not 10"),
        (np.ma.masked_greater(ROWS[0], 0), "NaN"),
        (np.full(20, 1e300), "rescale"),
        (ROWS[:4].reshape(2, 2, 20), "a vector, a matrix"),
    ]:
        with pytest.raises(Error, match=words):
            index.search(wrong)


@pytest.mark.parametrize(
    "tags",
    [["NA", None, 7], pd.Series(["NA", None, 7]), np.array(["NA", None, 7]), ("NA", np.nan, 7)],
)
def test_tags_keep_their_types(tags):
    memory = Memory(64)
    memory.add(["abc", "d", "e"], BitMatrix.codebook("random", 3, 64, seed=0), tags)
    memory = pickle.loads(pickle.dumps(memory))
    assert [memory.tag(key) for key in ["abc", "d", "e"]] == ["NA", None, 7]
    assert memory.within(memory["d"], 64, tags="NA")[0].tolist() == ["abc"]
    with pytest.raises(KeyError):
        memory.tag("nobody")


def test_curves_and_distributions_are_searched_directly():
    space = Space([Variable.interval("x", (-5, 5), length_scale=0.2)])
    curves = Index(space.dim, metric="l2")
    curves.add(
        range(300),
        [Function.transform(space, lambda x, a=a: np.sin(a * x / 100)) for a in range(300)],
    )
    assert curves.search(Function.transform(space, lambda x: np.sin(1.5 * x)))[0] == [150]
    densities = [holofn.Density(space) for _ in range(4)]
    for mean, density in zip([-1, 0, 1, 0.9], densities, strict=True):
        density.record(RANDOM.normal(mean, size=2000))
    shapes = Index(space.dim)
    shapes.add(["low", "middle", "high"], densities[:3])
    assert shapes.search(densities[3].distribution(), 3)[0].tolist() == ["high", "middle", "low"]


@pytest.mark.parametrize("metric", ["cosine", "ip", "l2"])
def test_dask_merges_shards(metric, tmp_path):
    shards = [filled(slice(0, 100), metric), filled(slice(100, 200), metric)]
    shards[1].save(tmp_path / "b.hfn")
    asked = {"recall": 1, "tags": [0, 2]}
    ids, scores = holofn.dask.search(
        [shards[0], tmp_path / "b.hfn"], ROWS[-3:], 5, **asked
    ).compute()
    whole = filled(slice(0, 200), metric).search(ROWS[-3:], 5, **asked)
    assert (ids == whole[0]).all()
    assert scores == pytest.approx(whole[1], abs=1e-4)


def forked(work):
    if (child := os.fork()) == 0:
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return child


def step(store, number):
    """Replaces two rows of 300 at once, and tags them with the step."""
    ids = [number % 150, 150 + number % 150]
    if isinstance(store, Index):
        store.add(ids, np.random.default_rng(number).random((2, store.dim), np.float32), number)
    else:
        store.add(ids, BitMatrix.codebook("random", 2, store.dim, seed=number), number)


def last_step(store):
    tags = sorted(store.tag(key) for key in store)
    last = tags[-1] if tags else -1
    assert tags == sorted([*range(max(0, last - 149), last + 1)] * 2)
    return last


KINDS = [(Memory, 40_000), (Index, 1000)]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(("kind", "dim"), KINDS)
def test_kills_lose_no_change_that_returned(kind, dim, tmp_path):
    path, confirmed = tmp_path / "live.hfn", -1
    kind.connect(path, dim).close()
    os.link(path, tmp_path / "first.hfn")
    for kill in range(int(os.environ.get("HOLOFN_KILLS", "100"))):
        reading, writing = os.pipe()

        def write(first=confirmed + 1, writing=writing):
            store = kind.connect(path, dim)
            for number in range(first, 10**9):
                os.write(writing, b".")
                step(store, number)

        child = forked(write)
        os.close(writing)
        with os.fdopen(reading, "rb", buffering=0) as pipe:
            assert pipe.read(1)
            # Each later dot says that a step has returned. Waiting for some lets the log grow on
            # any disk, so the clock only chooses where in a step the kill falls.
            for _ in range(kill % 8):
                assert pipe.read(1)
                confirmed += 1
            time.sleep(RANDOM.uniform(0, 0.008))
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            confirmed += len(pipe.read())
        found = last_step(kind.load(path))
        assert found in (confirmed, confirmed + 1)
        confirmed = found
    assert not path.samefile(tmp_path / "first.hfn"), "the log was never compacted"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(("kind", "dim"), KINDS)
@pytest.mark.parametrize("room", [300_000, 1_200_000])
def test_a_full_disk_loses_nothing_and_the_writer_goes_on(kind, dim, room, tmp_path):
    def write():
        most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        with kind.connect(tmp_path / "live.hfn", dim) as store:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, most))
            with pytest.raises(OSError, match="too large"):
                for number in range(10_000):
                    step(store, number)
            assert last_step(store) == last_step(kind.load(tmp_path / "live.hfn")) == number - 1
            resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
            step(store, number)
        assert last_step(kind.connect(tmp_path / "live.hfn")) == number

    assert os.waitpid(forked(write), 0)[1] == 0
    assert os.listdir(tmp_path) == ["live.hfn"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_only_the_connected_process_writes(tmp_path):
    path, apart = tmp_path / "live.hfn", filled()
    with Index.connect(path, 20, bits=2) as index:

        def write():
            with pytest.raises(Error, match="only the process"):
                step(index, 0)
            with pytest.raises(OSError, match="locked"):
                Index.connect(path)
            index.close()
            assert apart.remove([1]) == 1

        assert os.waitpid(forked(write), 0)[1] == 0
        with pytest.raises(OSError, match="locked"):
            Index.connect(path)
    assert Index.connect(path, 20).bits == 2
    with pytest.raises(Error, match="bits = 2, not 4"):
        Index.connect(path, bits=4)
