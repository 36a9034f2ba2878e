"""Dask on a local cluster of two worker processes, against one process."""

import time

import dask.array as da
import dask.dataframe as dd
import holofn.dask
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster
from holofn import Density, Function, Learner, Space, Variable

SPACE = Space([Variable.interval("x", (0, 1))])
POINTS = np.random.default_rng(0).random(40_000)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(dashboard_address=None, **options) as cluster, Client(cluster) as client:
        yield client


def assert_same(found, expected):
    assert np.abs(found.vector - expected.vector).max() < 1e-10 * np.abs(expected.vector).max()


def one_pass_density():
    density = Density(SPACE)
    density.update(POINTS)
    return density


def test_sums_equal_one_process(client, penguins):
    points, weights = da.from_array(POINTS, 1900), da.from_array(POINTS**2, 7000)
    transform = holofn.dask.from_points(SPACE, points, weights).compute()
    assert_same(transform, Function.from_points(SPACE, POINTS, POINTS**2))
    density = holofn.dask.density(SPACE, dd.from_dask_array(points, "x").to_frame()).compute()
    assert_same(density.to_function(), one_pass_density().to_function())

    learner = Learner.fit(penguins[::3], "species")
    spread = holofn.dask.update(learner, dd.from_pandas(penguins, npartitions=11)).compute()
    learner.update(penguins)
    assert spread.to_bytes() == learner.to_bytes()


def test_joint_sums_equal_one_process(client):
    space = Space([Variable.interval(name, (0, 1)) for name in "xy"], sampling="joint")
    points, density = POINTS.reshape(-1, 2), Density(space)
    density.update(points)
    spread = holofn.dask.density(space, da.from_array(points, (3000, 1))).compute()
    assert_same(spread.to_function(), density.to_function())


def test_losing_a_worker_midway_changes_nothing(client):
    def late_chunks_wait(chunk, block_id):
        if block_id[0] in (10, 19):
            Event("midway").set()
            Event("go on").wait(timeout=120)
        return chunk

    points = da.from_array(POINTS, 2000).map_blocks(late_chunks_wait, meta=POINTS[:0])
    pending = client.compute(holofn.dask.density(SPACE, points))
    assert Event("midway").wait(timeout=120)
    deadline = time.monotonic() + 120
    while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
        assert time.monotonic() < deadline
    assert not pending.done()

    # Its running task and the partial sums that it holds are lost.
    victim = next(n for n in client.cluster.workers.values() if n.worker_address == busy[0])
    victim.process.process._process.kill()
    while busy[0] in client.nthreads():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    Event("go on").set()
    density = pending.result(timeout=120)
    assert density.count == len(POINTS)
    assert_same(density.to_function(), one_pass_density().to_function())
