"""One model gives the same answers in Rust, C, Python and the command line.

The Rust tests hold the frozen files to the same expected answers.
"""

import io
import json
import subprocess

import pandas as pd
import pytest
from holofn import Function, Model


def run(*command, stdin=None):
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=True)
    return done.stdout


@pytest.fixture(scope="module")
def c_example(root, build, tmp_path_factory):
    program = tmp_path_factory.mktemp("c") / "predict"
    sources = [root / "examples/c/predict.c", f"-I{root}/crates/holofn-c/include"]
    run("cc", *sources, f"-L{build}", f"-Wl,-rpath,{build}", "-lholofn_c", "-o", program)
    return program


def everywhere(path, row, build, c_example):
    model, cells = Model.load(path), ["" if cell is None else str(cell) for cell in row]
    table = ",".join(model.columns) + "\n" + ",".join(cells)
    printed = [
        run(build / "holofn", "predict", path, "-", stdin=table).split()[-1],
        run(c_example, path, *cells).strip(),
    ]
    return {model.predict(row), *(text if model.classes else float(text) for text in printed)}


def test_frozen_files(root, build, c_example):
    folder = root / "tests/frozen/v1"
    expected = json.loads((folder / "expected.json").read_text())
    for name in ["classifier.hfn", "regressor.hfn", "bipolar-model.hfn"]:
        case = expected[name]
        assert everywhere(folder / name, case["question"], build, c_example) == {case["answer"]}
    case = expected["product.hfn"]
    found = Function.load(folder / "product.hfn").evaluate(case["question"])
    assert found == pytest.approx(case["answer"], rel=1e-12)


def test_python_and_the_command_line_fit_the_same_model(root, build, c_example, penguins, tmp_path):
    table, path = root / "examples/data/penguins.csv", tmp_path / "model.hfn"
    run(build / "holofn", "fit", table, "--target", "body_mass_g", "-o", path)
    model = Model.fit(penguins, "body_mass_g")
    assert model.to_bytes() == path.read_bytes()
    printed = io.StringIO(run(build / "holofn", "predict", path, table))
    predictions = pd.read_csv(printed, converters={"prediction": float}).prediction
    assert model.predict_table(penguins).tolist() == predictions.tolist()
    (alone,) = everywhere(path, list(penguins[model.columns].iloc[0]), build, c_example)
    # A batch adds in another order than a single row.
    assert alone == pytest.approx(predictions[0], rel=1e-6)


def test_truth_values_read_alike(build, tmp_path):
    table, path = tmp_path / "flags.csv", tmp_path / "model.hfn"
    table.write_text("flag,y\n" + "TRUE,1.5\nFALSE,0.25\n" * 10)
    run(build / "holofn", "fit", table, "--target", "y", "-o", path)
    assert Model.fit(pd.read_csv(table), "y").to_bytes() == path.read_bytes()
