import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from holofn import Error, Function, Functions, Index, Space, Variable
from holofn.estimators import DistributionEncoder, FunctionEncoder
from sklearn.decomposition import PCA
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline

SPACE = Space([Variable.interval("t", (0, 1))])
POINTS = np.linspace(0, 1, 21)
RANDOM = np.random.default_rng(0)
WEIGHTS = RANDOM.normal(size=(40, 2))
VALUES = WEIGHTS @ [np.ones(21), np.cos(np.pi * POINTS)]


def test_every_layout_gives_the_same_functions():
    holed = np.where(RANDOM.random(VALUES.shape) < 0.2, np.nan, VALUES)
    kept = ~np.isnan(holed)
    ragged = [POINTS[mask] for mask in kept], [row[~np.isnan(row)] for row in holed]
    expected = [Function.from_samples(SPACE, *curve)(POINTS) for curve in zip(*ragged, strict=True)]
    ids = [f"curve {index:02}" for index in range(40)]
    long = {"id": np.repeat(ids, 21), "t": np.tile(POINTS, 40), "y": holed.ravel()}
    shuffled = pd.DataFrame(long).sample(frac=1, random_state=0)
    for curves in [
        Functions.from_samples(SPACE, POINTS, holed),
        Functions.from_samples(SPACE, POINTS[::-1, None], pd.DataFrame(holed[:, ::-1])),
        Functions.from_samples(SPACE, POINTS.tolist(), np.ma.masked_array(VALUES, ~kept)),
        Functions.from_samples(SPACE, *ragged),
        Functions.from_samples(SPACE, np.tile(POINTS, (40, 1)), holed),
        Functions.from_table(SPACE, shuffled, "id", "y"),
        Functions.from_table(SPACE, pl.DataFrame(long), id="id", value="y"),
    ]:
        np.testing.assert_allclose(curves(POINTS), expected, atol=1e-12)
    copy = pickle.loads(pickle.dumps(curves[10:20]))
    assert copy.ids.tolist() == ids[10:20] and copy[-1](0.5) == curves[19](0.5)
    with pytest.raises(Error, match="do not suit"):
        Functions.from_samples(SPACE, POINTS, VALUES.T)


def test_curves_are_points():
    curves = Functions.from_samples(SPACE, POINTS, VALUES)
    exact = np.linalg.norm((WEIGHTS[:, None] - WEIGHTS) * [1, 0.5**0.5], axis=2)
    np.testing.assert_allclose(curves.distances(), exact, rtol=5e-3)
    np.testing.assert_allclose(curves.distances(curves[3])[:, 0], exact[3], rtol=5e-3, atol=1e-9)
    np.testing.assert_allclose(curves.inner(), curves.vectors @ curves.vectors.T, atol=1e-9)
    np.testing.assert_allclose(curves.integral(), WEIGHTS[:, 0], atol=1e-4)
    np.testing.assert_allclose(curves.mean()(0.5), WEIGHTS[:, 0].mean(), atol=1e-3)
    assert curves(0.5).shape == (40,) and np.isnan(curves([None, 0.5])[:, 0]).all()
    assert [len(part) for part in train_test_split(curves, test_size=10)] == [30, 10]
    with pytest.warns(UserWarning, match="flattens"):
        curves.derivative([0], [1])
    index = Index(SPACE.dim, metric="l2")
    index.add(range(40), curves)
    assert index.search(curves[7], 2)[0].tolist() == np.argsort(exact[7])[:2].tolist()


def test_transformers_serve_pipelines():
    pca = make_pipeline(FunctionEncoder(SPACE).set_output(transform="pandas"), PCA(2)).fit(VALUES)
    assert pca[-1].explained_variance_ratio_.sum() > 0.9999
    pairs = [(POINTS, row) for row in VALUES]
    vectors = FunctionEncoder(SPACE).fit_transform(pairs)
    np.testing.assert_allclose(vectors, FunctionEncoder(SPACE, POINTS).transform(VALUES), atol=1e-9)
    shapes = RANDOM.uniform(1, 6, 60)
    samples = [RANDOM.beta(shape, 3, 300 + index) for index, shape in enumerate(shapes)]
    wide = Space([Variable.interval("t", (0, 1), length_scale=0.2)])
    pipeline = make_pipeline(DistributionEncoder(wide), RidgeCV())
    assert cross_val_score(pipeline, samples, shapes, cv=3).min() > 0.9
    table = {"t": np.concatenate(samples[:2]), "unit": [9] * 300 + [4] * 301}
    densities = Functions.from_table(wide, table, "unit")
    assert densities.ids.tolist() == [4, 9]
    np.testing.assert_allclose(densities.vectors[::-1], pipeline[0].transform(samples[:2]))


def test_the_algebra():
    x = Function.transform(SPACE, lambda t: t)
    at = np.array([0.3, 0.6])
    for result, exact in [
        (-x, -at),
        (x / 2, at / 2),
        (np.float64(1) + x - 3, at - 2),
        (1 - x, 1 - at),
        (sum([x, x]), 2 * at),
        (x * x, at**2),
        (x / (x + 1), at / (at + 1)),
        (2 / (x + 1), 2 / (at + 1)),
        (x.apply(np.exp), np.exp(at)),
        (x.shift(0.1), at - 0.1),
        (x.shift({"t": 0.1}), at - 0.1),
        (x.convolve(x), at**3 / 6),
        (x.cumulative(), at**2 / 2),
    ]:
        np.testing.assert_allclose(result(at), exact, atol=5e-4)
    np.testing.assert_allclose((x - 0.4).roots(), [0.4], atol=1e-3)
    assert (x * (1 - x)).argmax() == pytest.approx(0.5, abs=0.01) and x.argmin() < 0.01
    with pytest.raises(ZeroDivisionError):
        x.apply(lambda _: 1 / 0)
    with pytest.raises(Error, match="divided by zero"):
        x / 0
    with pytest.raises(TypeError):
        x + "one"
    days = Space([Variable.interval("day", (0, 100), dates=True)])
    later = Function.transform(days, lambda day: day).shift(datetime.timedelta(days=7))
    assert later(50) == pytest.approx(43, abs=0.02)


def test_a_fit_shows_its_band_and_says_what_it_cannot_hold():
    space = Space([Variable.interval("t", (0, 1), length_scale=0.1, shape="smooth")])
    points = np.r_[np.linspace(0, 0.3, 40), np.linspace(0.6, 1, 40)]
    fit = Function.least_squares(space, points, np.sin(9 * points) + RANDOM.normal(0, 0.1, 80))
    assert fit.std(0.45) > 3 * fit.std([0.2, 0.8]).max()
    assert "90% band" in fit._repr_svg_() and "band" not in (2 * fit)._repr_svg_()
    with pytest.warns(UserWarning, match="may be off"):
        fit.apply(lambda y: np.sin(200 * y))
