import pickle

import numpy as np
import pandas as pd
import pytest
from holofn import Error, Series, SeriesModel
from holofn.estimators import SeriesClassifier, SeriesRegressor
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

RANDOM = np.random.default_rng(0)
PERIODS = np.tile([10, 2, 4], 12)
WAVES = np.sin(np.arange(80) / PERIODS[:, None] + RANDOM.uniform(0, 7, (36, 1)))
WAVES += RANDOM.normal(0, 0.1, WAVES.shape)


def test_every_container_gives_the_same_vectors():
    encoder = Series(500).fit(WAVES)
    expected = encoder.transform(WAVES)
    assert expected.shape == (36, 500) and expected.dtype == np.float32
    padded = np.pad(WAVES, [(0, 0), (0, 5)], constant_values=7)
    ragged = np.empty(36, object)
    ragged[:] = list(WAVES)
    for same in [
        WAVES[:, None],
        np.asfortranarray(WAVES),
        WAVES.tolist(),
        iter(WAVES),
        ragged,
        pd.Series(list(WAVES)),
        pd.DataFrame(WAVES),
        [pd.DataFrame({"x": wave}) for wave in WAVES],
        np.ma.masked_equal(padded, 7),
        [[*wave, None] for wave in WAVES],
    ]:
        assert np.array_equal(Series(500).fit_transform(same), expected)
    for copy in [pickle.loads(pickle.dumps(encoder)), Series.from_bytes(encoder.to_bytes())]:
        assert np.array_equal(copy.transform(WAVES), expected) and copy.dim == 500
    assert encoder.transform(WAVES[:0]).shape == (0, 500)


def test_what_is_no_series_is_refused():
    with pytest.raises(Error, match="call fit first"):
        Series().transform(WAVES)
    encoder = Series(64).fit(WAVES)
    for bad, words in [
        (WAVES[0], "put a single series in a list"),
        (WAVES[:, :, None], r"80 channel\(s\), not 1; time is the last axis"),
        ([WAVES[0], []], "series 1 has no samples"),
        ([[1, np.inf]], "infinite"),
        ([["a", "b"]], "numbers"),
    ]:
        with pytest.raises(Error, match=words):
            encoder.transform(bad)


def test_a_stream_equals_its_last_window():
    signals = WAVES.reshape(12, 3, 80)
    classifier = SeriesClassifier(dim=500).fit(signals, np.arange(12) % 2)
    encoder = Series.from_bytes(classifier.model_.to_bytes())
    stream = classifier.model_.stream(50)
    stream.push(signals[0, :, :70])
    for step in signals[0, :, 70:].T:
        stream.push(step)
    window = signals[:1, :, 30:]
    assert np.array_equal(stream.vector, encoder.transform(window)[0])
    assert classifier.model_.predict_vector(stream.vector) == str(classifier.predict(window)[0])
    with pytest.raises(Error, match="expected 3 channel"):
        stream.push(signals[0].T)


def test_estimators_keep_labels_and_take_any_lengths():
    ragged = [wave[: 50 + index % 30] for index, wave in enumerate(WAVES)]
    classifier = SeriesClassifier().fit(ragged[:24], PERIODS[:24])
    assert np.array_equal(classifier.predict(ragged[24:]), PERIODS[24:])
    assert classifier.predict_proba(WAVES[-3:]).argmax(axis=1).tolist() == [2, 0, 1]
    stored = SeriesModel.from_bytes(classifier.model_.to_bytes())
    assert stored.predict(WAVES[:3]).tolist() == ["10", "2", "4"]
    assert cross_val_score(SeriesRegressor(), ragged, PERIODS, cv=3).min() > 0.9
    pipeline = make_pipeline(Series(1024).set_output(transform="pandas"), RidgeClassifier())
    assert cross_val_score(pipeline, WAVES, PERIODS, cv=3).min() == 1


@pytest.mark.parametrize("estimator", [SeriesClassifier(dim=1024), SeriesRegressor(dim=1024)])
def test_scikit_learn_checks(estimator):
    reason = "the columns are steps in time, and may be any number"
    names = ["n_features_in", "n_features_in_after_fitting", "classifiers_train"]
    excused = {f"check_{name}": reason for name in names}
    results = check_estimator(estimator, on_skip=None, expected_failed_checks=excused)
    assert sum(result["status"] == "passed" for result in results) > 30
