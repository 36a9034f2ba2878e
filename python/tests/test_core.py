import pickle

import holofn
import numpy as np
import pytest
from holofn import BitMatrix, BitVector, Density, Function, Space, Variable


def unit(name="x", length_scale=0.05, **keywords):
    return Variable.interval(name, (0, 1), length_scale, **keywords)


def test_unaligned_arrays_are_read_right():
    points = np.random.default_rng(0).random(100)
    shifted = np.frombuffer(b"\0" + points.tobytes(), offset=1)
    records = np.zeros(100, [("flag", "u1"), ("x", "f8")])
    records["x"] = points
    f = Function.transform(Space([unit()]), np.sin)
    model = holofn.Model.fit({"x": points, "y": points**2}, "y")
    expected = model.predict_table(points[:, None])
    for view in [shifted, records["x"]]:
        assert not view.flags.aligned
        assert (f.evaluate(view) == f.evaluate(points)).all()
        assert (model.predict_table(view[:, None]) == expected).all()


def test_packed_vectors_match_numpy():
    signs = np.random.default_rng(0).choice([-1, 1], (41, 1001))
    memory = BitMatrix.from_packed(np.packbits(signs < 0, axis=1), 1001)
    a, b = memory[0], memory[-1]
    assert a == BitVector(signs[0]) and len(list(memory)) == 41
    assert np.array_equal(a.bind(b).rotate(-70).signs(), np.roll(signs[0] * signs[-1], -70))
    assert np.array_equal(a.to_packed("faiss"), np.packbits(signs[0] < 0, bitorder="little"))
    assert np.array_equal(memory.bundle().signs(), np.sign(signs.sum(axis=0)))
    assert np.allclose(memory.inner_products(memory), signs @ signs.T / 1001)

    distances = (signs[:, None] != signs).sum(axis=2)
    indices, found = memory.top_k_batch(memory, 5)
    assert np.array_equal(indices, np.argsort(distances, axis=1, kind="stable")[:, :5])
    assert np.array_equal(found, np.sort(distances, axis=1)[:, :5])
    assert set(memory.within(a, 490)[0]) == set(np.flatnonzero(distances[0] <= 490))


def test_transform_matches_the_reference(root):
    reference = np.loadtxt(root / "tests/reference/x_sin_10x.csv", delimiter=",", skiprows=1)
    function = Function.transform(Space([unit()]), lambda x: x * np.sin(10 * x))
    assert np.abs(function.evaluate(reference[:, 0]) - reference[:, 3]).max() < 1e-4
    assert function.evaluate(np.full((2, 3), 0.5)).shape == (2, 3)
    assert (2 * function - function).integral() == pytest.approx(0.07847, abs=1e-5)
    assert function.derivative(0.5, [1]) == pytest.approx(np.sin(5) + 5 * np.cos(5), abs=0.1)


def test_several_variables_in_any_memory_order():
    space, nodes = Space([unit("x", 0.25), unit("y", 0.25)]), np.linspace(0, 1, 65)
    function = Function.from_grid(space, [nodes, nodes], (nodes + 2 * nodes[:, None] ** 0).T)
    points = np.asfortranarray([[0.3, 0.9], [0.7, 0.1]])
    assert function.evaluate(points) == pytest.approx([2.3, 2.7], abs=0.06)
    assert function.condition("y", 0.9).evaluate(0.3) == pytest.approx(function.evaluate(points[0]))
    over = {"x": (0.2, 0.6)}
    assert function.marginal("y").integral(over) == pytest.approx(function.integral(over))


def test_joint_sampling_is_asked_for_and_chooses_its_dimension():
    variables = [Variable.interval(name, (0, 1)) for name in "xy"]
    space = Space(variables, sampling="joint")
    assert (space.dim, space.sampling, Space(variables).sampling) == (20_480, "joint", "orthogonal")
    product = Function.transform(space, lambda x, y: x * y)
    assert product.evaluate([[0.3, 0.5], [0.8, 0.8]]) == pytest.approx([0.15, 0.64], abs=2e-3)
    assert pickle.loads(pickle.dumps(product.marginal("y"))).evaluate(0.5) == pytest.approx(
        0.25, abs=1e-3
    )
    with pytest.raises(holofn.Error, match="9984 and 10240"):
        Space(variables, sampling="joint", dim=10_000)
    with pytest.warns(UserWarning, match="noise of about"):
        assert Space([unit(name, 0.002) for name in "xyz"], sampling="joint").dim == 10_240


def test_a_tolerance_is_met_and_a_blurred_slope_is_warned_of():
    x, nodes = Variable.interval("x", (0, 1)), np.linspace(0, 1, 1001)
    for target in [np.exp, (nodes[::5], np.exp(nodes[::5]))]:
        found = holofn.approximate(x, target, 1e-8)
        assert np.abs(found.function.evaluate(nodes) - np.exp(nodes)).max() < 1e-8 * np.e
    with pytest.raises(ZeroDivisionError):
        holofn.approximate(x, lambda _: 1 / 0)
    line = Function.transform(Space([x]), lambda x: x)
    for ask in [lambda: line.derivative([0.5, 1], [1]), lambda: line.gradient(0)]:
        with pytest.warns(UserWarning, match="least squares"):
            ask()


def test_equations_and_densities():
    solution = holofn.solve("f = x + integral(x*y*f(y), y)", [unit(length_scale=None)])
    assert solution.function.evaluate(1) == pytest.approx(1.5) and solution.residual < 1e-7
    density = Density(Space([unit()]))
    density.update(np.sqrt(np.linspace(0, 1, 10_000)))
    ramp = density.distribution()
    assert ramp.probability({"x": (0, 0.5)}) == pytest.approx(0.25, abs=2e-3)
    assert ramp.sample(10_000).mean() == pytest.approx(ramp.mean(), abs=0.01)


def test_errors_and_warnings(tmp_path):
    function = Function.transform(Space([unit()]), lambda x: 1)
    for words, call in {
        "outside the domain": lambda: function.evaluate([0.5, 2]),
        "encodings differ": lambda: function + Function.transform(Space([unit("y")]), np.sin),
        "blows up": lambda: holofn.solve(
            "f' = f*f", [Variable.interval("x", (0, 1))], ["f(0) = 2"]
        ),
        'character 6 of "f. = z"': lambda: holofn.solve("f' = z", [unit()]),
        "too few conditions": lambda: holofn.solve("f' = f", [unit()]),
        "damaged": lambda: Function.from_bytes(function.to_bytes()[:-1]),
        "one value per point": lambda: Function.transform(Space([unit()]), lambda x: x[:3]),
    }.items():
        with pytest.raises(holofn.Error, match=words):
            call()
    with pytest.raises(FileNotFoundError):
        Function.load(tmp_path / "absent.hfn")
    with pytest.warns(UserWarning, match="would do"):
        Space([unit("x", 0.01), unit("y", 0.01)])


def test_everything_pickles(penguins):
    def again(value):
        return pickle.loads(pickle.dumps(value))

    variables = [unit("x", 0.25, shape=0.2, periodic=True), Variable.set("site", ["a", "b"])]
    function = Function.transform(Space(variables), lambda x, site: 1 + x * site)
    bits = [BitVector.random(70), BitMatrix.codebook("level", 3, 70)]
    for value in [*variables, *bits, function.encoding, function.marginal("x").encoding]:
        assert again(value) == value
    learner = holofn.Learner.fit(penguins, "species", dim=512)
    for stored in [function, Density(function.encoding), learner, learner.to_model()]:
        assert again(stored).to_bytes() == stored.to_bytes()
    distribution = holofn.Distribution(function)
    assert again(distribution).mean("x") == pytest.approx(distribution.mean("x"))
