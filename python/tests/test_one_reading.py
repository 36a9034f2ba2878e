"""A table gives the same model from its CSV and from the frames that are read from it."""

import datetime
import warnings

import holofn
import numpy as np
import pandas as pd
import polars as pl
import pytest
from holofn import Error, Model
from holofn.estimators import Classifier

ROWS = 90
START = datetime.datetime(2021, 3, 1)


def moments(r, pattern, step):
    steps = r.integers(0, 900, ROWS).tolist()
    return [(START + count * datetime.timedelta(minutes=step)).strftime(pattern) for count in steps]


COLUMNS = {
    "floats": lambda r: [f"{x:.3f}" for x in r.normal(size=ROWS)],
    "counts": lambda r: [str(x) for x in r.integers(0, 30, ROWS)],
    "money": lambda r: [f"${x:,.2f}" for x in r.lognormal(7, 1, ROWS)],
    "shares": lambda r: [f"{x}%" for x in r.integers(0, 100, ROWS)],
    "padded": lambda r: [f" {x:.1f}" for x in r.normal(size=ROWS)],
    "words": lambda r: list(r.choice(["red", " red", "green", "Zürich"], ROWS)),
    "codes": lambda r: list(r.choice(["23", "7", "A1"], ROWS)),
    "truths": lambda r: list(r.choice(["TRUE", "FALSE"], ROWS)),
    "days": lambda r: moments(r, "%Y-%m-%d", 1440),
    "packed": lambda r: moments(r, "%Y%m%d", 1440),
    "british": lambda r: moments(r, "%d/%m/%Y", 1440),
    "stamps": lambda r: moments(r, "%Y-%m-%dT%H:%M:%S+02:00", 97),
    "clock": lambda r: moments(r, "%H:%M", 7),
    "seconds": lambda r: moments(r, "%H:%M:%S", 7.5),
    "nothing": lambda r: [""] * ROWS,
}
READERS = [
    pd.read_csv,
    lambda path: pd.read_csv(path, dtype_backend="pyarrow"),
    lambda path: pl.read_csv(path, infer_schema_length=None),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(2 * len(COLUMNS)))
def test_the_command_and_python_fit_one_model(seed, command, tmp_path):
    r = np.random.default_rng(seed)
    names = {list(COLUMNS)[seed % len(COLUMNS)], "floats", *r.choice(list(COLUMNS), 2)}
    target = COLUMNS[["floats", "words"][seed % 2]](r)
    table = {name: COLUMNS[name](r) for name in sorted(names)} | {"y": target}
    for cells in table.values():
        mark = r.choice(["", "NA", "?", "null"])
        for row in r.choice(ROWS, r.choice([0, 4])):
            cells[row] = mark
    pd.DataFrame(table).to_csv(tmp_path / "t.csv", index=False)
    command("fit t.csv --target y --dim 1024 -o m.hfn")
    model = Model.load(tmp_path / "m.hfn")
    answers = command("predict m.hfn t.csv").splitlines()[1:]
    for read in READERS:
        frame = read(tmp_path / "t.csv")
        assert Model.fit(frame, "y", dim=1024).to_bytes() == model.to_bytes(), sorted(names)
        found = model.predict_table(frame).tolist()
        assert found == (answers if model.classes else pytest.approx(list(map(float, answers))))


def test_dates_as_text_are_dates():
    days = np.random.default_rng(0).permutation(900)
    frame = pd.DataFrame({"day": (np.datetime64("2020-01-01") + days).astype(str)})
    frame["y"] = np.sin(days / 80)
    model = Model.fit(frame[:600], "y")
    assert model.score(frame[600:]) > 0.999
    for day in ["2020-05-05", "5 May 2020", 20200505, datetime.date(2020, 5, 5)]:
        assert model.predict([day]) == pytest.approx(np.sin(125 / 80), abs=0.02)


def test_times_of_day_count_in_seconds(root):
    frame = pd.read_csv(root / "tests/cases/clock.csv")
    f = holofn.transform(frame, "temp")
    assert f(["10:30", "10:30 AM", datetime.time(10, 30), 37_800]) == pytest.approx(15.25, abs=0.01)


def test_text_that_was_meant_stays_a_label():
    x, regions = np.sin(np.arange(40)), ["NA", "Na", "EU", "EU"] * 10
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Model.fit({"x": x, "y": regions}, "y").classes == ["EU", "NA", "Na"]
        assert Classifier().fit(x[:, None], pl.Series(regions)).classes_.size == 3
        zips = holofn.density(pd.Series(["1000", "2000"] * 9)).density.encoding.variables[0]
        assert zips.labels == ["1000", "2000"]
    with pytest.warns(match="10 cell.s. such as 'Na', which count as missing"):
        assert Model.fit(pd.DataFrame({"x": x, "y": regions}), "y").classes == ["EU", "NA"]
    unclear = {"day": ["01/02/2024", "03/04/2024"] * 20, "y": x}
    with pytest.warns(match="order of day and month is unclear; so it was read as labels"):
        Model.fit(unclear, "y")
    dated = Model.fit({"day": ["2024-02-01", "2024-04-03"] * 20, "y": x}, "y")
    with pytest.raises(Error, match="row 0 has '01/02/2024', in which the order"):
        dated.predict_table(unclear)


def test_columns_without_content_get_a_warning():
    x = np.sin(np.arange(60))
    with pytest.warns(match="column id only numbers the rows"):
        Model.fit({"id": np.arange(60), "x": x, "y": np.repeat(["a", "b"], 30)}, "y")
    for fit in [Model.fit, lambda *given: holofn.Learner.fit(*given).to_model()]:
        with pytest.warns(match="column note is empty"):
            model = fit({"note": [None] * 60, "x": x, "y": x}, "y")
        answers = model.predict_table({"note": ["late", 5, None], "x": [0.5] * 3})
        assert answers == pytest.approx(model.predict(["late", 0.5]), abs=1e-5)
