"""Weights, scales and circles, where an answer once went wrong without a word."""

import holofn
import numpy as np
import pandas as pd
import pytest
from holofn import Density, Space, Variable

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def r():
    return np.random.default_rng(0)


def filled(space, points):
    density = Density(space)
    density.update(points)
    return density.distribution()


def test_a_variance_does_not_depend_on_the_width_of_the_domain(r):
    x = r.lognormal(0, 1, 5000)
    found = holofn.density(x, domain=(1e-9, 1e12), scale="log", length_scale=0.3)
    assert found.variance() == pytest.approx(x.var(), rel=0.05)
    x = r.normal(5, 1, 5000)
    found = holofn.density(x, domain=(-1e15, 1e15), scale="asinh", length_scale=0.05)
    assert found.variance() == pytest.approx(x.var(), rel=0.02)


def test_a_row_without_weight_is_not_there(r, tmp_path, command):
    frame = pd.DataFrame({"x": r.normal(10, 1, 500), "g": r.choice(["a", "c"], 500), "w": 1.0})
    more = pd.concat([pd.DataFrame({"x": [1e6], "g": "b", "w": 0.0}), frame])
    for columns, domain in [("x,w", None), ("x,g,w", None), ("x,w", (0, 20))]:
        first, second = (
            holofn.density(rows[columns.split(",")], weights="w", domain=domain)
            for rows in (frame, more)
        )
        assert first.density.to_bytes() == second.density.to_bytes()
    for options in ["--x x,g", "--x x --domain x=0..20"]:
        for name, rows in [("first", frame), ("second", more)]:
            rows.to_csv(tmp_path / f"{name}.csv", index=False)
            command(f"density {name}.csv {options} --weights w -o {name}")
        assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def test_a_sharp_likelihood(r):
    x = r.uniform(-50, 50, 5000)
    found = holofn.density(x, weights=np.exp(-25 * x**2))
    with pytest.warns(match="blur adds"):
        assert found.variance() == pytest.approx(0.02, abs=0.01)
    with pytest.warns(match="a few rows hold all the weight"):
        holofn.density(x, weights=np.exp(-2500 * x**2))


def test_hours_about_midnight(r, tmp_path, command):
    hours = r.normal(0, 1, 5000) % 24
    found = filled(Space([Variable.interval("h", (0, 24), 0.5, periodic=True)]), hours)
    assert abs((found.mean() + 12) % 24 - 12) < 0.05
    assert found.variance() == pytest.approx(1.04, abs=0.06)
    assert found.probability({"h": (23, 1)}) == pytest.approx(0.673, abs=0.02)

    pd.DataFrame({"h": hours}).to_csv(tmp_path / "h.csv", index=False)
    command("density h.csv --x h --domain h=0..24 --periodic h --length-scale 0.5 -o h.hfn")
    for over in ["h=23..1", "h=-1..1"]:
        share = float(command(f"integrate h.hfn --over {over}").split()[1])
        assert share == pytest.approx(found.probability({"h": (23, 1)}))
    fields = dict(line.split(",") for line in command("info h.hfn").split())
    assert abs((float(fields["variables.1.median"]) + 12) % 24 - 12) < 0.1


def test_blur_in_five_variables_is_named(r):
    points = r.normal(size=(2000, 5))
    with pytest.warns(match="blur adds about") as caught:
        variance = holofn.density(points).variance("x0")
    added = float(str(caught[-1].message).split("about ")[1].split()[0])
    assert variance - added == pytest.approx(points[:, 0].var(), abs=0.05)


def test_a_tail_in_the_noise_is_named_at_the_question(r):
    variables = [
        Variable.interval("a", (1e-2, 1e5), 0.5, scale="log"),
        Variable.interval("b", (1, 1e7), 0.5, scale="log"),
    ]
    points = np.column_stack([r.lognormal(1, 1, 5000), r.lognormal(5, 1, 5000)])
    with pytest.warns(match="joint sampling"):
        noisy = filled(Space(variables), points)
    with pytest.warns(match="noise swamps the 0.99 quantile of a.*Joint sampling"):
        noisy.quantile(0.99, "a")
    cured = filled(Space(variables, sampling="joint"), points)
    assert cured.quantile(0.99, "a") == pytest.approx(27, rel=0.15)
