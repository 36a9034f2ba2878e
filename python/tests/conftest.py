import os
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def build():
    """Where Cargo put the command and the C library."""
    return Path(os.environ.get("HOLOFN_BUILD", ROOT / "target/debug"))


@pytest.fixture
def penguins():
    return pd.read_csv(ROOT / "examples/data/penguins.csv")


@pytest.fixture
def command(build, tmp_path):
    """Runs the command in `tmp_path`, and returns its standard output."""

    def run(line):
        done = subprocess.run([build / "holofn", *line.split()], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    return run
