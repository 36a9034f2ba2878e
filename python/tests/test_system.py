"""The process survives: requests that are too large, threads at exit, and interrupted saves."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from holofn import Memory, Random

TOO_LARGE = """
import resource
import numpy as np
from holofn import *

set_num_threads(2)
resource.setrlimit(resource.RLIMIT_AS, (2_000_000 * 1024,) * 2)
rows, memory = Random(0).matrix(60_000, 256), Memory(256)
memory.add(np.arange(60_000), rows)
x = Variable.interval("x", (0, 1), 0.5)
for call in [
    lambda: rows.top_k_batch(rows, 60_000),
    lambda: rows.distances(rows),
    lambda: memory.search(rows, 60_000),
    lambda: memory.within(rows, 256),
    lambda: Centroids(256, epochs=0).fit(rows, np.arange(60_000)).similarities(rows),
    lambda: SparseMemory(100_000, 10_240),
    lambda: Function.transform(Space([x], dim=2**24), np.sin),
    lambda: Function.transform(Space([x]), np.sin)(np.zeros(150_000_000)),
    lambda: density(np.arange(99.0)).sample(200_000_000),
    lambda: Random(0).matrix(900_000, 10_240).to_bytes(),
    lambda: BitMatrix(Random(0).matrix(900_000, 10_240)),
]:
    try:
        call()
    except MemoryError as error:
        print(isinstance(error, Error))
print(memory.search(rows[7])[0][0])
"""

AT_EXIT = """
import threading, time
from holofn import Random

rows = Random(0).matrix(20_000, 10_240)

def work():
    while True:
        rows.top_k_batch(rows, 1)

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

keeps_the_shutdown_going = Slow()
threading.Thread(target=work, daemon=True).start()
time.sleep(0.02)
"""


def run(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_request_too_large_for_memory_raises():
    done = run(TOO_LARGE)
    assert done.stdout.split() == ["True"] * 11 + ["7"], done.stderr


def test_a_daemon_thread_at_exit_is_quiet():
    done = run(AT_EXIT)
    assert (done.returncode, done.stderr) == (0, "")


def test_no_change_is_lost_to_a_long_one():
    rows, memory = Random(0).matrix(50_000, 1024), Memory(1024)
    long = threading.Thread(target=memory.add, args=(np.arange(50_000), rows))
    long.start()
    for index in range(2000):
        memory.add(f"short {index}", rows[index])
    long.join()
    assert len(memory) == 52_000


def test_a_missing_folder_is_named(tmp_path):
    for path in [f"{tmp_path}/new/", tmp_path / "new/rows.hfn"]:
        with pytest.raises(FileNotFoundError, match=f"folder does not exist: {tmp_path}/new"):
            Memory(64).save(path)
    assert not list(tmp_path.iterdir())
