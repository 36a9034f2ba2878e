"""Runs the chosen suites, on one thread unless a row says otherwise."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

for pool in ["RAYON", "OMP", "OPENBLAS", "MKL"]:
    os.environ[f"{pool}_NUM_THREADS"] = "1"
os.environ["POLARS_MAX_THREADS"] = "1"

from peers import (  # noqa: E402
    bits,
    densities,
    drift,
    equations,
    everyday,
    hardware,
    histograms,
    learning,
    living,
    native,
    neighbours,
    signals,
    verification,
)

SUITES: dict[str, Callable[[], None]] = {
    "crates": native.crates,
    "search": bits.search,
    "living": living.run,
    "majority": bits.majority,
    "everyday": everyday.run,
    "faults": hardware.faults,
    "single-rows": hardware.single_rows,
    "resonator": hardware.capacity,
    "histograms": histograms.run,
    "densities": densities.densities,
    "equations": equations.equations,
    "verification": verification.run,
    "reading": native.reading,
    "python": native.overhead,
    "recording": native.recording,
    "sketching": drift.recording,
    "functions": signals.functions,
    "series": signals.series,
    "scaling": native.scaling,
    "memory": native.memory,
}
ON_DATA: dict[str, Callable[[Path], None]] = {
    "tables": learning.tables,
    "false-alarms": drift.false_alarms,
    "power": drift.power,
    "languages": learning.languages,
    "codes": neighbours.codes,
    "queries": neighbours.queries,
    "recall": neighbours.promises,
}

parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
parser.add_argument("--data", type=Path, help="a folder with the suites' data")
parser.add_argument("suites", nargs="*", help=", ".join([*SUITES, *ON_DATA]))
arguments = parser.parse_args()

print(f"{'':<42}{'holofn':>10}   {'peer':<26}{'':>10}{'speed-up':>10}", flush=True)
for name in arguments.suites or [*SUITES, *(ON_DATA if arguments.data else [])]:
    if name in SUITES:
        SUITES[name]()
    elif name in ON_DATA and arguments.data:
        ON_DATA[name](arguments.data)
    else:
        parser.error(f"{name} is no suite, or needs --data")
