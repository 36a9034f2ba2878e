"""Binary classifiers under faults, on real data."""

import pickle
from xml.etree import ElementTree

import holofn
import numpy as np
import pandas as pd
import pytest
from holofn import Centroids, Error, Random, robustness
from sklearn.datasets import load_digits, load_iris
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline


@pytest.fixture(scope="module")
def digits():
    images, labels = load_digits(return_X_y=True)
    rows = holofn.Records(64, (0, 16), 10_240).encode(images)
    return Centroids().fit(rows[:1200], labels[:1200]), rows[1200:], labels[1200:]


def test_digits_by_hamming_distance_alone_survive_flipped_bits(digits):
    model, rows, labels = digits
    binary = pickle.loads(pickle.dumps(model.to_binary()))

    def accuracy(signs):
        nearest = (signs @ np.asarray(binary.vectors, np.float32).T).argmax(axis=1)
        return np.mean(binary.classes_[nearest] == labels)

    signs = np.asarray(rows, np.float32)
    flips = np.where(np.random.default_rng(0).random(signs.shape) < 0.1, -1, 1)
    assert accuracy(signs) == binary.score(rows, labels) >= 0.9
    assert accuracy(signs * flips) >= accuracy(signs) - 0.02
    assert not hasattr(model, "vectors")
    with pytest.raises(Error, match="to_binary"):
        _ = model.vectors


def test_retraining_keeps_iris():
    flowers, species = load_iris(return_X_y=True)
    plain, retrained = (
        cross_val_score(
            make_pipeline(holofn.Projection(4), Centroids(epochs=epochs)), flowers, species
        ).mean()
        for epochs in (0, 10)
    )
    assert retrained >= plain - 0.01 > 0.94


def test_robustness_gives_a_table_and_a_picture(digits):
    model, rows, labels = digits
    binary = model.to_binary()
    result = robustness(binary, rows, labels, flipped=[0, 0.5], stuck=[0, 1], dims=[64, 10_240])
    table = pd.DataFrame(result.trials).set_index(["dim", "flipped", "stuck"]).accuracy
    assert len(table) == 6 and table[10_240, 0, 0] == binary.score(rows, labels)
    assert table[64, 0, 0] < 0.8 and table[10_240, 0.5, 0] < 0.16 and table[10_240, 0, 1] < 0.11
    words = {
        node.text.strip() for node in ElementTree.fromstring(result.to_svg()).iter() if node.text
    }
    assert {"flipped, D = 64", "stuck, D = 10240", "50% flipped"} <= words
    for one in [{"flipped": 0.1}, {"flipped": 0, "dims": np.array([1, 100])}, {"dims": 100}]:
        assert "<svg" in robustness(model, rows, labels, faults_in="classes", **one).to_svg()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"flipped": [10]}, "flipped bits is 10, not 0 to 1"),
        ({"dims": [65]}, "64 components cannot keep 65"),
        ({"dims": []}, "nothing to try"),
        ({"faults_in": "wires"}, "'rows' or 'classes'"),
    ],
)
def test_robustness_names_what_is_wrong(arguments, words):
    rows = Random(0).matrix(2, 64)
    with pytest.raises(Error, match=words):
        robustness(Centroids(64).fit(rows, [1, 2]), rows, [1, 2], **arguments)
