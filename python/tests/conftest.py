import os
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
