"""Every entry point against every container and dtype: the clean result, or holofn.Error."""

import collections
import datetime
import decimal
import unicodedata

import dask.array as da
import dask.dataframe as dd
import holofn
import holofn.dask
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from holofn import BitMatrix, BitVector, Density, Function, Learner, Model, Space, Variable
from holofn.estimators import Classifier, Regressor

ROWS = 24
STEPS = np.arange(ROWS) * 7 % 12
MONTHS = np.datetime64("1990-01") + STEPS
DAYS = MONTHS.astype("datetime64[D]").astype(float)
NAMES = ["Adelie", "Köln", "Gentoo"]
OTHER = np.linspace(0, 1, ROWS)
Y = np.sin(STEPS) + OTHER
GAP = np.arange(ROWS) == 5

#: Each kind of cell: its variable, and the clean coordinates and column that all its forms mean.
KINDS = {
    "numbers": (Variable.interval("v", (0, 11), 3), STEPS * 1.0, STEPS * 1.0),
    "dates": (Variable.interval("v", (7300, 7700), 90, dates=True), DAYS, MONTHS.astype("M8[D]")),
    "labels": (Variable.set("v", NAMES), STEPS % 3.0, [NAMES[step % 3] for step in STEPS]),
    "flags": (Variable.set("v", ["False", "True"]), STEPS % 2.0, STEPS % 2 == 1),
}
WORDS = np.array(KINDS["labels"][2], object)
STAMPS = pd.DatetimeIndex(MONTHS.astype("M8[s]"))
TOKYO = STAMPS.tz_localize("UTC").tz_convert("Asia/Tokyo")


def unaligned(values):
    return np.frombuffer(b"\0" + values.astype(float).tobytes(), offset=1)


def with_none(values):
    return [None if gap else value for gap, value in zip(GAP, list(values), strict=True)]


FORMS = {
    "numbers": [
        *(STEPS.astype(dtype) for dtype in ["f2", "f4", ">f8", "g", "i1", "u8", "O", "m8[s]"]),
        (STEPS * 1000).astype("m8[ms]"),
        np.repeat(STEPS * 1.0, 2)[::2],
        unaligned(STEPS),
        np.ma.masked_array(STEPS),
        STEPS.tolist(),
        tuple(map(decimal.Decimal, STEPS.tolist())),
        [datetime.timedelta(seconds=step) for step in STEPS.tolist()],
        *(pd.Series(STEPS, dtype=dtype) for dtype in ["Int8", "Float32", "int64[pyarrow]", "O"]),
        pd.Series(STEPS, index=STEPS[::-1]),
        pd.Index(STEPS),
        pd.to_timedelta(STEPS, "s"),
        *(pl.Series(STEPS).cast(dtype) for dtype in [pl.UInt8, pl.Float32, pl.Decimal(5, 1)]),
        pl.Series(STEPS * 1000).cast(pl.Duration("ms")),
        pa.array(STEPS),
        pa.chunked_array([STEPS[:9], STEPS[9:]]),
    ],
    "dates": [
        *(MONTHS.astype(f"M8[{unit}]") for unit in ["M", "D", "h", "s", "ns"]),
        list(MONTHS),
        MONTHS.astype("M8[D]").tolist(),
        MONTHS.astype("M8[us]").tolist(),
        list(TOKYO),
        STAMPS,
        TOKYO,
        pd.Series(TOKYO),
        pd.Series(STAMPS.to_period("M")),
        pd.Series(STAMPS.date),
        pl.Series(MONTHS.astype("M8[D]")),
        pl.Series(MONTHS.astype("M8[ms]")).dt.replace_time_zone("UTC").dt.convert_time_zone("CET"),
        pa.array(MONTHS.astype("M8[D]")),
        pa.array(TOKYO),
    ],
    "labels": [
        WORDS,
        WORDS.astype(str),
        WORDS.astype("T"),
        [unicodedata.normalize("NFD", word) for word in WORDS],
        [word.encode() for word in WORDS],
        *(pd.Series(WORDS, dtype=dtype) for dtype in ["O", "string", "category"]),
        pd.Categorical(WORDS, categories=["unused", *NAMES[::-1]]),
        *(pl.Series(list(WORDS), dtype=dtype) for dtype in [pl.String, pl.Categorical]),
        pl.Series(list(WORDS), dtype=pl.Enum(NAMES[::-1])),
        pa.array(WORDS),
        pa.array(WORDS).dictionary_encode(),
    ],
    "flags": [
        (STEPS % 2 == 1).tolist(),
        (STEPS % 2 == 1).astype(object),
        *(pd.Series(STEPS % 2 == 1, dtype=dtype) for dtype in ["bool", "boolean", "category"]),
        pl.Series(STEPS % 2 == 1),
        pa.array(STEPS % 2 == 1),
    ],
}
#: These mean the clean cells only to a variable or a model that knows their kind.
FORMS_TO_ASK = {
    "dates": [DAYS, MONTHS.astype(str), pd.Series(MONTHS.astype("M8[D]").astype(str))],
    "flags": [STEPS % 2, STEPS % 2.0, pd.Series(STEPS % 2), np.where(STEPS % 2, "TRUE", "false")],
}
WITH_GAPS = {
    "numbers": [
        np.ma.masked_array(np.where(GAP, -9999, STEPS), GAP),
        list(np.ma.masked_array(STEPS, GAP)),
        with_none(STEPS),
        *(pd.Series(with_none(STEPS), dtype=dtype) for dtype in ["float", "Int64", "O"]),
        pl.Series(with_none(STEPS.tolist())),
        pa.array(STEPS, mask=GAP),
    ],
    "dates": [
        np.where(GAP, np.datetime64("NaT", "M"), MONTHS),
        np.ma.masked_array(MONTHS, GAP),
        pd.Series(TOKYO).mask(GAP),
        pl.Series(with_none(MONTHS.astype("M8[D]").tolist())),
    ],
    "labels": [
        np.ma.masked_array(np.where(GAP, "?", WORDS), GAP),
        with_none(WORDS),
        *(pd.Series(with_none(WORDS), dtype=dtype) for dtype in ["O", "string", "category"]),
        pl.Series(with_none(WORDS), dtype=pl.Categorical),
        pa.array(with_none(WORDS)),
    ],
    "flags": [
        pd.Series(with_none(STEPS % 2 == 1), dtype="boolean"),
        pl.Series(with_none((STEPS % 2 == 1).tolist())),
        pa.array(STEPS % 2 == 1, mask=GAP),
    ],
}
REFUSED = {
    "numbers": [
        STEPS + 1j,
        STEPS.astype("m8[M]"),
        MONTHS,
        WORDS,
        [[1, 2], *STEPS[1:]],
        [{}] * ROWS,
    ],
    "dates": [STEPS.astype("m8[D]"), STEPS % 2 == 1, WORDS, pl.Series([[1]] * ROWS)],
}


def frames(column):
    """Tables with the columns in another order than the variables', and one more."""
    columns = {"extra": OTHER, "w": OTHER, "v": column}
    if isinstance(column, pd.Series):
        return pd.DataFrame(columns | {"v": column.reset_index(drop=True)})
    if isinstance(column, pl.Series):
        return pl.DataFrame(columns)
    return pa.table(columns) if isinstance(column, pa.Array | pa.ChunkedArray) else columns


def density_of(space, points):
    density = Density(space)
    density.update(points)
    return density.to_function().vector


def point_entries(variable):
    """Each takes a column of the variable, the same within a table, and values."""
    line = Space([variable], dim=512)
    plane = Space([variable, Variable.interval("w", (0, 1), 0.4)], dim=512, sampling="joint")
    on_line, on_plane = (
        Function.from_vector(space, np.sin(np.arange(512.0) ** 2)) for space in [line, plane]
    )
    return {
        "evaluate": lambda v, table, y: on_line.evaluate(v),
        "evaluate by name": lambda v, table, y: on_plane.evaluate(table),
        "derivative": lambda v, table, y: np.asarray(on_plane.derivative(table, [0, 0])),
        "from_samples": lambda v, table, y: Function.from_samples(line, v, y).vector,
        "from_points": lambda v, table, y: Function.from_points(plane, table, y).vector,
        "least_squares": lambda v, table, y: Function.least_squares(line, v, y).vector,
        "Density.update": lambda v, table, y: density_of(plane, table),
    }


def model_entries(clean):
    """Those that fit, and those that ask. Each takes a table without the target."""
    table = {"v": clean, "w": OTHER}
    model, learner = Model.fit(table, Y, dim=256), Learner.fit(table, Y, dim=256)
    estimator = Regressor(dim=256).fit(table, Y)

    def ordered(table):
        return {"v": table["v"], "w": table["w"]}

    def updated(table):
        shard = learner.empty()
        shard.update(ordered(table) | {"target": Y})
        return shard.to_model().predict_table({"v": clean, "w": OTHER})

    fitting = {
        "Model.fit": lambda t: Model.fit(ordered(t), Y, dim=256).predict_table(table),
        "Regressor.fit": lambda t: Regressor(dim=256).fit(ordered(t), Y).predict(table),
    }
    asking = {
        "predict_table": model.predict_table,
        "interval": lambda t: model.interval(t, 0.5),
        "score": lambda t: model.score(ordered(t) | {"target": Y}),
        "Learner.update": updated,
        "Regressor.predict": estimator.predict,
    }
    return fitting, asking


def check(name, form, found, expected):
    assert np.allclose(found, expected, 1e-9, 1e-12, equal_nan=True), f"{name}: {form!r}"


@pytest.mark.parametrize("kind", KINDS)
def test_every_form_gives_the_clean_result(kind):
    variable, coordinates, clean = KINDS[kind]
    fitting, asking = model_entries(clean)
    forms, only_asked = FORMS[kind], FORMS_TO_ASK.get(kind, [])
    for name, entry in point_entries(variable).items():
        expected = entry(coordinates, np.column_stack([coordinates, OTHER]), Y)
        for form in forms + only_asked:
            check(name, form, entry(form, frames(form), Y), expected)
    for entries, accepted_forms in [(fitting, forms), (asking, forms + only_asked)]:
        for name, entry in entries.items():
            expected = entry({"v": clean, "w": OTHER})
            for form in accepted_forms:
                check(name, form, entry(frames(form)), expected)


@pytest.mark.parametrize("kind", KINDS)
def test_masks_and_nulls_are_missing(kind):
    variable, coordinates, clean = KINDS[kind]
    kept = np.column_stack([coordinates, OTHER])[~GAP]
    for name, entry in point_entries(variable).items():
        expected = entry(kept[:, 0], kept, Y[~GAP])
        expected = np.insert(expected, 5, np.nan) if len(expected) == len(kept) else expected
        for form in WITH_GAPS[kind]:
            check(name, form, entry(form, frames(form), Y), expected)
    fitting, asking = model_entries(clean)
    gapped = with_none(clean if kind == "labels" else clean.tolist())
    for name, entry in (fitting | asking).items():
        expected = entry({"v": gapped, "w": OTHER})
        for form in WITH_GAPS[kind]:
            check(name, form, entry(frames(form)), expected)


@pytest.mark.parametrize("kind", REFUSED)
def test_what_has_no_meaning_is_refused(kind):
    variable, _, clean = KINDS[kind]
    for form in REFUSED[kind]:
        for entry in point_entries(variable).values():
            with pytest.raises(holofn.Error):
                entry(form, frames(form), Y)
        for entry in model_entries(clean)[1].values():
            with pytest.raises(holofn.Error):
                entry(frames(form))


def test_values_weights_and_targets_in_every_form():
    x = Variable.interval("x", (0, 1))
    space, clean = Space([x], dim=512), STEPS * 1.0
    entries = {
        "from_samples": lambda at, y: Function.from_samples(space, at, y).evaluate(OTHER),
        "from_points": lambda at, y: Function.from_points(space, at, y).vector,
        "from_grid": lambda at, y: Function.from_grid(space, [at], y).evaluate(OTHER),
        "approximate": lambda at, y: holofn.approximate(x, (at, y), 0.9).function.evaluate(OTHER),
        "solve": lambda at, y: holofn.solve("f'' = 0", [x], data=(at, y)).function.evaluate(OTHER),
    }
    for name, entry in entries.items():
        for forms, rows in [(FORMS["numbers"][::3], ...), (WITH_GAPS["numbers"], ~GAP)]:
            expected = entry(OTHER[rows], clean[rows])
            for form in forms:
                check(name, form, entry(OTHER, form), expected)
    matrix, gapped = OTHER[:, None], np.where(GAP, np.nan, clean)
    expected = Model.fit({"x0": OTHER, "y": gapped}, "y", task="regress", dim=64).predict([0.3])
    for form in WITH_GAPS["numbers"]:
        check(
            "target", form, Model.fit(matrix, form, task="regress", dim=64).predict([0.3]), expected
        )
        regressor = Regressor(dim=64).fit(matrix, form)
        check("y", form, regressor.predict([[0.3]]), expected)
        check(
            "score", form, regressor.score(matrix, form), regressor.score(matrix[~GAP], clean[~GAP])
        )
    for form in WITH_GAPS["labels"]:
        assert set(Classifier(dim=64).fit(matrix, form).classes_) == set(NAMES)
    vector = BitVector([1, -1] * 12)
    for form in FORMS["numbers"]:
        check("inner_floats", form, vector.inner_floats(form), clean @ vector.signs() / ROWS)
    for form in WITH_GAPS["numbers"] + REFUSED["numbers"]:
        for entry in [vector.inner_floats, lambda y: Function.transform(space, lambda _: y)]:
            with pytest.raises(holofn.Error):
                entry(form)


@pytest.mark.parametrize("kind", KINDS)
def test_single_points_and_rows(kind):
    variable, coordinates, clean = KINDS[kind]
    space = Space([variable, Variable.interval("w", (0, 1), 0.4)], dim=512, sampling="joint")
    function = Function.from_points(space, np.column_stack([coordinates, OTHER]), OTHER)
    model, place = Model.fit({"v": clean, "w": OTHER}, Y, dim=256), coordinates[1]
    named = collections.namedtuple("Row", ["w", "v"])
    for form in FORMS[kind] + FORMS_TO_ASK.get(kind, []):
        cell = form.iloc[1] if isinstance(form, pd.Series) else form[1]
        cell = cell.as_py() if isinstance(form, pa.Array | pa.ChunkedArray) else cell
        by_name = {"w": 0.5, "v": cell}
        for row in [[cell, 0.5], by_name, pd.Series(by_name, dtype=object), named(0.5, cell)]:
            check("predict", row, model.predict(row), model.predict({"v": clean[1:2], "w": [0.5]}))
            check("evaluate", row, function.evaluate(row), function.evaluate([place, 0.5]))
            assert space.encode_bits(row) == space.encode_bits([place, 0.5])
        for entry in [
            lambda value: function.condition("v", value).vector,
            lambda value: holofn.Distribution(function).condition("v", value).mean(),
            lambda value: function.integral({"v": (0 if variable.labels else place - 2, value)}),
        ]:
            check("one value", cell, entry(cell), entry(place))


def test_whole_frames_are_matched_by_name(penguins):
    penguins = penguins.dropna()
    expected = Model.fit(penguins, "species", dim=512)
    features, reversed_columns = penguins.drop(columns="species"), list(penguins)[::-1]
    estimator = Classifier(dim=512).fit(features, penguins.species)
    for convert in [
        lambda frame: frame,
        pl.from_pandas,
        lambda frame: pa.table(frame.reset_index(drop=True)),
        lambda frame: pa.record_batch(frame.reset_index(drop=True)),
        lambda frame: frame.to_records(index=False),
    ]:
        assert Model.fit(convert(penguins), "species", dim=512).to_bytes() == expected.to_bytes()
        shuffled = convert(penguins[reversed_columns])
        assert expected.score(shuffled) == 1
        assert (expected.predict_table(shuffled) == penguins.species).all()
        assert (estimator.predict(shuffled) == penguins.species).all()
    assert Model.fit(features, penguins.species, dim=512).score(penguins) == 1
    for wrong in [penguins.drop(columns="sex"), pl.from_pandas(penguins).lazy(), features.T, 7]:
        with pytest.raises(holofn.Error):
            expected.predict_table(wrong)


def test_numbers_as_labels_and_as_indices():
    def masses(labels, points):
        space = Space([Variable.set("cyl", labels)])
        if hasattr(points, "dask"):
            return holofn.dask.density(space, points).compute().to_function().evaluate(labels)
        return Function.from_vector(space, density_of(space, points)).evaluate(labels)

    first = pytest.approx([1, 0, 0], abs=1e-2)
    for column in [["1", "1"], [1, 1], pd.Categorical([1, 1])]:
        frame = pd.DataFrame({"cyl": column})
        assert masses(["1", "2", "3"], frame) == first
        assert masses(["1", "2", "3"], dd.from_pandas(frame, npartitions=2)) == first
    assert masses(["1", "2", "3"], np.zeros(2)) == first
    assert masses(["4", "6", "8"], [4, 0]) == first


def test_dask_takes_dates_masks_and_unknown_sizes():
    variable, coordinates, _ = KINDS["dates"]
    space = Space([variable])
    expected = density_of(space, coordinates[~GAP])
    frame = dd.from_pandas(pd.DataFrame({"v": TOKYO, "gap": GAP, "one": 1 / 23}), npartitions=3)
    months, kept = da.from_array(MONTHS, 5), da.from_array(~GAP, 5)
    for points in [frame[~frame.gap], months[kept], da.ma.masked_array(months, ~kept)]:
        check(
            "density",
            points,
            holofn.dask.density(space, points).compute().to_function().vector,
            expected,
        )
    for points, weights in [
        (frame[~frame.gap], frame.one[~frame.gap]),
        (months[kept], da.full(ROWS, 1 / 23, chunks=5)[kept]),
    ]:
        check(
            "sum",
            points,
            holofn.dask.from_points(space, points, weights).compute().vector,
            expected,
        )


def test_dates_make_a_variable_of_dates():
    ends, span = (np.datetime64("1990"), pd.Timestamp("1991-01-01")), pd.Timedelta(weeks=2)
    given = Variable.interval("t", ends, span, breaks=[datetime.date(1990, 1, 11)])
    assert given == Variable.interval("t", (7305, 7670), 14, breaks=[7315], dates=True)


def test_odd_shapes_and_sizes_raise_our_error_or_work():
    space = Space([Variable.interval("x", (0, 1))])
    function = Function.transform(space, lambda x: x)
    deep = np.full((1,) * 39 + (4,), 0.5)[..., ::2]
    assert function.evaluate(deep).shape == deep.shape
    memory = BitMatrix.codebook("random", 3, 64)
    for call in [
        lambda: Space(space.variables, dim=-1),
        lambda: Space(space.variables, seed=2**64),
        lambda: Model.fit({"x": OTHER}, Y, dim=-1),
        lambda: function.derivative(0.5, [-1]),
        lambda: memory.top_k(memory[0], -1),
        lambda: BitVector.random(-1),
        lambda: Function.transform(space, lambda x: x * 1j),
        lambda: Function.from_samples(space, [0, 1], [0, np.nan]),
        lambda: holofn.solve("f' = f", space.variables, points=-1),
    ]:
        with pytest.raises(holofn.Error):
            call()


def test_a_set_bit_is_either_sign():
    signs = np.random.default_rng(0).choice([-1, 1], (5, 13))
    for order, numpy_order in [("numpy", "big"), ("faiss", "little")]:
        for sign in [-1, 1]:
            packed = np.packbits(signs == sign, axis=1, bitorder=numpy_order)
            rows = BitMatrix.from_packed(packed, 13, order, set_bit=sign)
            assert rows[4] == BitVector(signs[4])
            assert rows[4] == BitVector.from_packed(bytes(packed[4]), 13, order, set_bit=sign)
            assert np.array_equal(rows.to_packed(order, set_bit=sign), packed)
            assert np.array_equal(rows[4].to_packed(order, set_bit=sign), packed[4])


def test_frozen_objects_hash():
    def values():
        variable = Variable.interval("x", (0, 1))
        return {variable, Variable.set("s", ["a"]), Space([variable]), BitVector([1, -1])}

    assert len(values() | values()) == 4
    assert hash(Variable.interval("x", (-0.0, 1.0))) == hash(Variable.interval("x", (0, 1)))
