"""Threads, forks and Ctrl-C."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import holofn
import numpy as np
import pytest
from holofn import (
    Accumulator,
    BitMatrix,
    Density,
    Function,
    Learner,
    Memory,
    Model,
    Random,
    Space,
    SparseMemory,
    Variable,
)

POINTS = np.random.default_rng(0).random((30_000, 2))


def unit(name, cells, **keywords):
    return Variable.interval(name, (0, 1), 1 / cells, **keywords)


def lets_another_thread_run(call):
    gate, seen = threading.Event(), []
    other = threading.Thread(target=lambda: seen.append(gate.wait()))
    usual = sys.getswitchinterval()
    # Now no thread is made to yield, so the other one runs only if the call lets it.
    sys.setswitchinterval(1000)
    try:
        other.start()
        gate.set()
        # A busy machine may be slow to wake it. The deadline only ends a failure.
        deadline = time.monotonic() + 60
        while not seen and time.monotonic() < deadline:
            call()
        return bool(seen)
    finally:
        sys.setswitchinterval(usual)
        other.join()


def test_batches_and_long_changes_and_copies_release_the_interpreter():
    rows, ids = Random(0).matrix(100_000, 4096), list(range(100_000))
    memory, sparse, few = Memory(4096), SparseMemory(2000, 4096), rows[:1000]
    calls = [
        lambda: few.distances(few),
        lambda: memory.add(ids, rows),
        memory.to_bytes,
        lambda: memory.remove(ids),
        rows.to_packed,
        lambda: sparse.write(few, few),
        lambda: Accumulator(4096).add(rows, 3),
    ]
    for index, call in enumerate(calls):
        assert lets_another_thread_run(call), index


def test_threads_that_share_an_object_take_turns(penguins):
    density, memory = Density(Space([unit("x", 20)])), BitMatrix.codebook("random", 3000, 10_240)
    learner, row = Learner.fit(penguins, "species", dim=512).empty(), memory[0]

    def work(_):
        density.update(POINTS.ravel())
        learner.update(penguins)
        return memory.top_k_batch(BitMatrix.codebook("random", 9, 10_240), 1), memory.push(row)

    with ThreadPoolExecutor(8) as pool:
        pushed = [index for _, index in pool.map(work, range(32))]
    assert sorted(pushed) == list(range(3000, 3032))
    assert (density.count, learner.count) == (32 * POINTS.size, 32 * len(penguins))
    density.merge(density)
    assert density.count == 64 * POINTS.size


def test_the_number_of_threads_can_be_set():
    usual, memory = holofn.get_num_threads(), BitMatrix.codebook("random", 500, 10_240)
    expected = memory.distances(memory)
    try:
        for count in [1, 3]:
            holofn.set_num_threads(count)
            assert holofn.get_num_threads() == count
            assert np.array_equal(memory.distances(memory), expected)
        with pytest.raises(holofn.Error):
            holofn.set_num_threads(0)
    finally:
        holofn.set_num_threads(None)
    assert holofn.get_num_threads() == usual


def every_large_call(threads=None):
    """The answers of each public call, at a size that would use the pool."""
    if threads:
        holofn.set_num_threads(threads)
    answers = []
    for space in [
        Space([unit("x", 500), unit("y", 0.5)], dim=1 << 16),
        Space([unit("x", 31), unit("y", 27, shape="smooth")], dim=1 << 19, sampling="joint"),
    ]:
        density = Density(space)
        density.update(POINTS[:3000])
        f, law = density.to_function(), density.distribution()
        # Without its kind, each inner product on the first space is ten seconds of quadrature.
        kind = "transform" if space.dim == 1 << 16 else "unknown"
        other = Function.from_vector(
            space, Function.from_bytes(f.to_bytes()).vector, 1.0, kind=kind
        )
        answers += [space.encode([0.5, 0.5])[0], f.evaluate(POINTS[:999])[0], f.integral()]
        answers += [f.gradient([0.5, 0.5])[0], f.inner(2 * other - f + f), f.marginal("y").noise]
        answers += [f.condition("x", 0.5).noise, law.distance(holofn.Distribution(other))]
        answers += [law.mean("x"), law.variance("x"), law.quantile(0.5, "x"), law.sample(2)[0, 0]]
        answers += [law.probability({"x": (0, 0.5)}), law.marginal("y").central_moment(3)]
        answers += [law.condition("y", 0.5).mean(), Function.transform(space, np.add).offset]
    table = {"a": POINTS[:900, 0], "y": POINTS[:900, 1]}
    model, learner = Model.fit(table, "y", dim=2048), Learner.fit(table, "y", dim=2048)
    learner.update({"a": POINTS[:3000, 0], "y": POINTS[:3000, 1]})
    answers += [
        model.score(table),
        learner.to_model().to_bipolar(2).predict_table(POINTS[:, :1])[0],
    ]
    memory = BitMatrix.from_packed(BitMatrix.codebook("random", 2000, 10_240).to_packed())
    answers += [memory.top_k_batch(memory, 2)[1].sum(), memory.inner_products(memory)[0, 1]]
    return answers


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("in_parent", "in_child"), [(None, None), (3, None), (3, 2)])
def test_no_call_waits_for_the_parents_threads_in_a_forked_child(in_parent, in_child):
    try:
        expected = every_large_call(in_parent)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(every_large_call, [in_child]).get(timeout=120) == expected
    finally:
        holofn.set_num_threads(None)


@pytest.mark.skipif(sys.platform == "win32", reason="needs kill")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_call_and_leaves_its_object_as_it_was(threads):
    # Unstopped, this would take hours, and the test would end by its time limit.
    density = Density(Space([unit("x", 3, shape="smooth"), unit("y", 3)], dim=1 << 20))
    holofn.set_num_threads(threads)
    # A shell starts its background jobs with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for call in [
            lambda: density.update(np.tile(POINTS, (40, 1))),
            lambda: Function.from_vector(density.encoding, np.ones(1 << 20)).evaluate(
                np.tile(POINTS, (40, 1))
            ),
        ]:
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
                call()
    finally:
        signal.signal(signal.SIGINT, inherited)
        holofn.set_num_threads(None)
    assert density.count == 0
