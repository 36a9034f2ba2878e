"""Recording, sketches and comparisons."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import dask.dataframe as dd
import holofn
import holofn.dask
import numpy as np
import pandas as pd
import polars as pl
import pytest
from holofn import Density, Error, Sketch, Space, Variable

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def space():
    return Space([Variable.interval("seconds", (1e-6, 100), 0.02, scale="log")])


def filled(design, table):
    sketch = design.empty()
    sketch.update(table)
    return sketch


def test_recording_never_raises_on_a_value(space):
    latency = Density(space)
    for value in [0.042, np.float32(0.042), "0.042", [0.042, None, "slow", 10**400], -1, np.nan]:
        latency.record(value)
    latency.record(pd.Series([pd.Timedelta(42, "ms"), pd.NaT]))
    latency.record(np.ma.masked_array([np.inf, 1], [False, True]))
    latency.record([])
    latency = pickle.loads(pickle.dumps(latency))
    assert (latency.count, latency.outside, latency.missing) == (5, 3, 5)
    with pytest.warns(match="3 of 8 recorded points lay outside"):
        assert latency.distribution().mode() == pytest.approx(0.042, rel=0.005)
    routes = Density(
        Space([Variable.set("route", ["a", "b"]), space.variables[0]], sampling="joint")
    )
    routes.record({"route": ["a", "new", None], "seconds": 0.1})
    routes.record(("b", 0.1))
    assert (routes.count, routes.outside, routes.missing) == (2, 1, 1)


def test_densities_add_subtract_and_decay(space):
    seconds = np.random.default_rng(0).lognormal(-4, 1, 200_000)
    latency = Density(space)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(latency.record, [*seconds[:2000], *np.split(seconds[2000:], 2)]))
    before, shares = latency.copy(), np.array([[0.5, 0.99]])
    found = latency.distribution()
    assert found.quantile(shares) == pytest.approx(np.quantile(seconds, shares), rel=0.01)
    assert found.cdf(found.quantile(shares)) == pytest.approx(shares)
    assert (found.cdf(0), found.cdf(1e9), type(found.quantile(0.5))) == (0, 1, float)
    latency.record([5.0] * 100)
    assert (latency - before).distribution().quantile(0.5) == pytest.approx(5, rel=0.005)
    assert (latency + before).count == 400_100
    with pytest.raises(Error, match="no part"):
        before - latency
    assert holofn.unmix(latency, [before, latency - before]) == pytest.approx(
        [2000 / 2001, 1 / 2001]
    )
    before.decay(1 / 200_000).record(50.0)
    assert before.distribution().cdf(20) == pytest.approx(0.5, abs=1e-4)


def test_every_way_to_add_rows_gives_the_same_bytes(penguins, command, tmp_path):
    design = Sketch(penguins)
    assert design.count == 0
    whole = filled(design, penguins)
    rows = design.empty()
    for index, (_, row) in enumerate(penguins.iterrows()):
        cells = row.tolist()
        rows.update([row, row.to_dict(), cells, tuple(cells), np.array(cells, object)][index % 5])
    penguins.to_csv(tmp_path / "t.csv", index=False)
    command("sketch t.csv -o t.hfn")
    for other in [
        rows,
        Sketch.load(tmp_path / "t.hfn"),
        filled(design, pl.read_csv(tmp_path / "t.csv")[:, ::-1]),
        filled(design, penguins[:100]) + filled(design, penguins[100:]),
        pickle.loads(pickle.dumps(whole + whole - whole)),
        holofn.dask.sketch(whole, dd.from_pandas(penguins, 11)).compute(),
    ]:
        assert other.to_bytes() == whole.to_bytes()
    assert whole.missing["sex"] == 11 and not any(whole.outside.values())


@pytest.mark.parametrize("width", [1, 3])
def test_matrices_in_any_layout(width):
    matrix = np.random.default_rng(0).normal(size=(3000, width)).astype(np.float32).astype(float)
    design = Sketch(matrix)
    expected = filled(design, matrix).to_bytes()
    rows = design.empty()
    for row in matrix:
        rows.update(row)
    assert rows.to_bytes() == expected
    for other in [
        np.asfortranarray(matrix),
        matrix.tolist(),
        matrix.astype(np.float32),
        matrix.squeeze(),
    ]:
        assert filled(design, other).to_bytes() == expected
    assert (
        holofn.dask.sketch(design, da.from_array(matrix, (700, 2))).compute().to_bytes() == expected
    )
    assert filled(design, matrix[:0]).count == 0


def test_a_change_is_told_and_drawn(penguins):
    before, now = penguins[::2], penguins[1::2]
    shuffled = now.assign(body_mass_g=now.body_mass_g.sample(frac=1, random_state=0).to_numpy())
    change = holofn.compare(before.drop(columns="sex"), shuffled)
    first = change.findings[0]
    assert change.p_value < 1e-6 and change.effect == first.effect
    assert str(first) in str(change) and first.condition in str(first)
    assert "<svg" in change.to_svg() and pickle.loads(pickle.dumps(change)) == change
    assert any("body_mass_g" in found.columns for found in change.findings[:2])
    assert not holofn.compare(before, shuffled, least_effect=0.99).findings
    assert holofn.compare(before, before) == holofn.Change(1.0, 0.0, [])
    with pytest.raises(Error, match="no column island"):
        holofn.compare(before, now.drop(columns="island"))
