"""One call from data to a density or a transform, and models that warn."""

import warnings
from xml.etree import ElementTree

import holofn
import numpy as np
import pandas as pd
import pytest
from holofn import Error, Model
from holofn.estimators import Classifier


def test_a_density_of_any_container_is_the_same(penguins):
    mass = penguins.body_mass_g
    found = holofn.density(mass)
    assert abs(found.quantile(0.5) - mass.median()) < 50
    assert found(-1.0) == 0
    for same in [mass.to_numpy(), mass.dropna().tolist(), penguins[["body_mass_g"]]]:
        assert holofn.density(same)(4000.0) == found(4000.0)
    assert ElementTree.fromstring(found._repr_svg_()).tag.endswith("svg")


def test_a_frame_gives_a_joint_density(penguins):
    found = holofn.density(penguins[["species", "flipper_length_mm"]])
    gentoo = found.condition("species", "Gentoo")
    expected = penguins.flipper_length_mm[penguins.species == "Gentoo"].mean()
    assert abs(gentoo.mean() - expected) < 1


def test_many_variables_still_get_a_density():
    points = np.random.default_rng(0).normal(size=(500, 9))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert len(holofn.density(points).density.encoding.variables) == 9


def test_weights_domains_and_spikes():
    x = np.random.default_rng(0).random(4000)
    assert abs(holofn.density(x, weights=x).mean() - 2 / 3) < 0.015
    with pytest.raises(Error, match="outside"):
        holofn.density(x, domain=(0, 0.5))
    with pytest.warns(UserWarning, match=f"{(x > 0.5).sum()} row"):
        assert abs(holofn.density(x, domain=(0, 0.5), drop_outside=True).mean() - 0.25) < 0.01
    with pytest.warns(UserWarning, match="spike"):
        holofn.density(np.maximum(x - 0.4, 0))


def test_transforms_in_one_call():
    x = np.geomspace(1e-2, 1e4, 3000)
    f = holofn.transform(pd.DataFrame({"x": x, "y": np.log(x)}), "y", scale="log")
    assert abs(f.derivative(0.1, [1]) - 10) < 0.05
    g = holofn.transform(lambda a, b: a * b, domain={"a": (0, 1), "b": (0, 2)})
    assert abs(g.integral() - 1) < 1e-3
    with pytest.raises(Error, match="needs a domain"):
        holofn.transform(np.sin)


def test_models_warn(root):
    def read(name):
        dates = ["date"] if "trend" in name else None
        return pd.read_csv(root / f"tests/cases/{name}.csv", parse_dates=dates)

    with pytest.warns(UserWarning, match="left out"):
        Model.fit(read("target_outlier"), "y")
    with pytest.warns(UserWarning, match="beyond the training range"):
        Model.fit(read("trend"), "y").predict_table(read("trend_future"))
    with pytest.warns(UserWarning, match='"high."'):
        Model.fit(read("labels_train"), "y").score(read("labels_test"))


def test_sample_weights_settle_a_tie():
    x, y = np.repeat(np.arange(100.0), 2)[:, None], np.tile(["a", "b"], 100)
    for heavy in "ab":
        classifier = Classifier().fit(x, y, sample_weight=np.where(y == heavy, 9, 1))
        assert (classifier.predict(x) == heavy).all()
