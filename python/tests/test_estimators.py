from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from holofn import Error, Model
from holofn.estimators import Classifier, Regressor
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator


@pytest.mark.parametrize("estimator", [Classifier(), Regressor()])
def test_scikit_learn_checks(estimator):
    results = check_estimator(estimator, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_frames_with_labels_and_gaps(penguins):
    species = penguins.pop("species")
    assert cross_val_score(Classifier(), penguins, species, cv=3).mean() > 0.95
    known = penguins.dropna(subset="body_mass_g")
    mass = known.pop("body_mass_g")
    regressor = Regressor().fit(known[::2], mass[::2])
    lower, upper = regressor.predict_interval(known[1::2]).T
    assert 0.8 < ((lower <= mass[1::2]) & (mass[1::2] <= upper)).mean() < 0.98


def test_pandas_types_do_not_change_the_model(penguins):
    penguins["seen"] = pd.to_datetime(penguins.pop("year").astype(str))
    expected = Model.fit(penguins, "species", dim=512).to_bytes()
    nullable = penguins.convert_dtypes()
    nullable["seen"] = nullable.seen.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    assert Model.fit(nullable, "species", dim=512).to_bytes() == expected
    assert (
        Model.fit(penguins.astype({"sex": "category"}), "species", dim=512).to_bytes() == expected
    )


def test_classes_keep_their_type_and_order():
    x = np.arange(60.0)[:, None]
    classifier = Classifier().fit(x, np.repeat([10, 2, 33], 20))
    assert classifier.predict(x[[0, 30, 59]]).tolist() == [10, 2, 33]
    assert classifier.predict(x[:1]).tolist() == [10]
    assert classifier.predict_proba(x[[0, 30, 59]]).argmax(axis=1).tolist() == [1, 0, 2]


def test_object_columns_keep_their_meaning():
    days = np.arange(19_000, 19_040)
    plain = {"day": days.astype("datetime64[D]"), "price": days / 4, "y": days / 7}
    objects = plain | {"day": plain["day"].tolist(), "price": list(map(Decimal, plain["price"]))}
    assert Model.fit(objects, "y", dim=512).to_bytes() == Model.fit(plain, "y", dim=512).to_bytes()
    with pytest.raises(Error, match="column price must hold numbers, but row 39 has 'dear'"):
        Model.fit(plain | {"price": [*plain["price"][1:], "dear"]}, "y")


def test_truth_values_as_columns():
    X = np.random.default_rng(0).random((60, 3)) < 0.5
    classifier = Classifier(dim=1024).fit(X, X[:, 1])
    for same in [X, X.astype(int), X.astype(float), X[:1].astype(float), X.tolist()]:
        assert (classifier.predict(same) == X[: len(same), 1]).all()


def test_a_refit_that_fails_changes_nothing():
    x = np.arange(20.0)[:, None]
    classifier = Classifier(dim=256).fit(x, np.repeat(["a", "b"], 10))
    with pytest.raises(Error, match="only one class"):
        classifier.fit(pd.DataFrame({"p": x[:, 0], "q": x[:, 0]}), ["c"] * 20)
    assert classifier.classes_.tolist() == ["a", "b"] and classifier.n_features_in_ == 1
    assert classifier.predict(x[[0, 19]]).tolist() == ["a", "b"]
