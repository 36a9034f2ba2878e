"""Nonlinear equations and systems against SciPy, and the forms of a function."""

import pickle

import holofn
import numpy as np
import pytest
from holofn import BipolarFunction, ComplexFunction, Function, Space, System, Variable
from peers import verification
from peers.known_solutions import draw
from scipy.integrate import solve_bvp, solve_ivp


def test_a_system_matches_scipy(tmp_path):
    laws, t = ["dx/dt = a*x - x*y", "dy/dt = x*y - 3*y"], np.linspace(0, 15, 200)
    variables = [Variable.interval("t", (0, 15))]
    found = holofn.solve(laws, variables, ["x(0) = 10", "y(0) = 5"], let={"a": 1.5}).functions
    expected = solve_ivp(
        lambda _, u: [u[0] * (1.5 - u[1]), u[1] * (u[0] - 3)],
        (0, 15),
        [10, 5],
        "DOP853",
        t,
        rtol=1e-13,
        atol=1e-13,
    )
    found.save(tmp_path / "system.hfn")
    for same in [
        found,
        System.load(tmp_path / "system.hfn"),
        pickle.loads(pickle.dumps(found)),
        System(dict(found)),
    ]:
        assert list(same) == ["x", "y"] and "y" in same
        assert np.abs([f(t) for f in same.values()] - expected.y).max() < 1e-7
    with pytest.raises(KeyError):
        found["z"]
    with pytest.raises(holofn.Error, match="system of functions, x, y"):
        Function.load(tmp_path / "system.hfn")


def test_a_guess_picks_the_branch_that_scipy_finds_from_it():
    x = np.linspace(0, 1, 100)
    start = [4 * np.sin(np.pi * x), 4 * np.pi * np.cos(np.pi * x)]
    expected = solve_bvp(
        lambda _, u: [u[1], -np.exp(u[0])],
        lambda a, b: [a[0], b[0]],
        x,
        start,
        tol=1e-9,
        max_nodes=10**5,
    )
    variables = [Variable.interval("x", (0, 1))]
    found = holofn.solve("u'' + exp(u) = 0", variables, "u(0) = u(1) = 0", guess="4*sin(pi*x)")
    assert np.abs(found.function(x) - expected.sol(x)[0]).max() < 1e-7


def test_a_wave_needs_no_keyword_but_its_tolerance():
    variables = [Variable.interval("x", (0, np.pi)), Variable.interval("t", (0, 6 * np.pi))]
    given = ["u(0,t) = u(pi,t) = u_t(x,0) = 0", "u(x,0) = sin(x)"]
    found = holofn.solve("u_tt = u_xx", variables, given, tolerance=1e-5).function
    assert found([1, 18]) == pytest.approx(np.sin(1) * np.cos(18), abs=1e-5)


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_no_confirmed_solution_of_a_generated_equation_is_wrong(first):
    solved = 0
    for seed in range(first, first + 40):
        _, case, tolerance = draw(seed)
        outcome = verification.solve(case, tolerance)
        assert not outcome.faults(tolerance), (seed, case.laws, case.given, outcome)
        solved += not outcome.refusal
    # About one in twelve is made too sensitive for floats, so ten of forty is four deviations out.
    assert solved >= 30


def test_the_method_is_named_and_can_be_chosen():
    problem = "f' = -10*f", [Variable.interval("x", (0, 1))], "f(0) = 1"
    assert "Chebyshev" in holofn.solve(*problem).method
    found = holofn.solve(*problem, method="paper")
    assert "paper" in found.method and found.function(0.1) == pytest.approx(np.exp(-1), abs=1e-7)
    with pytest.raises(holofn.Error, match="chebyshev or paper"):
        holofn.solve(*problem, method="euler")


def test_a_function_keeps_its_kind():
    space, x = Space([Variable.interval("x", (0, 1), 0.1)]), np.linspace(0, 1, 300)
    a = Function.least_squares(space, x, np.sin(9 * x))
    b = Function.transform(space, lambda x: np.sin(9 * x))
    difference = pickle.loads(pickle.dumps(a - b))
    assert [f.kind for f in (a, b, difference)] == ["fit", "transform", "mixed"]
    square = a.inner(a) - 2 * a.inner(b) + b.inner(b)
    assert square > 0 and difference.inner(difference) == pytest.approx(square, rel=1e-9)
    bare = Function.from_vector(space, a.vector, a.offset)
    assert bare.kind == "unknown" and bare.inner(bare) == pytest.approx(a.inner(a), rel=1e-12)
    assert Function.from_vector(space, b.vector, b.offset, kind=b.kind).inner(b) == b.inner(b)
    assert a.integral_against(b) == pytest.approx(0.5 - np.sin(18) / 36, abs=1e-3)


def test_complex_functions():
    space = Space([Variable.interval("t", (0, 2 * np.pi), periodic=True)])
    one, two = (ComplexFunction.transform(space, lambda t, k=k: np.exp(1j * k * t)) for k in (1, 2))
    t = np.linspace(0, 2 * np.pi, 999)
    sampled = ComplexFunction.from_samples(space, t, np.where(t == t[5], np.nan, np.exp(1j * t)))
    assert sampled(1.0) == pytest.approx(np.exp(1j), abs=1e-3)
    assert one.derivative(1.0, [1]) == pytest.approx(1j * np.exp(1j), abs=1e-2)
    assert one.integral({"t": (0, np.pi)}) == pytest.approx(2j, abs=1e-2)
    mixed = np.complex128(2j) * one - two
    assert mixed.inner(one) == pytest.approx(4j * np.pi, abs=1e-2)
    assert one.inner(mixed) == pytest.approx(-4j * np.pi, abs=1e-2)


def test_the_bipolar_form_and_the_kernel():
    space, x = Space([Variable.interval("x", (0, 1), 0.1)]), np.linspace(0, 1, 50)
    assert space.kernel(0.3, 0.325) == pytest.approx(0.75, abs=2e-3)
    exact = Function.transform(space, lambda x: np.sin(6 * x))
    errors = [np.abs(exact.to_bipolar(planes)(x) - exact(x)).max() for planes in (1, 6)]
    assert errors[1] < errors[0] / 5
    small = BipolarFunction.from_bytes(exact.to_bipolar().to_bytes())
    assert small.planes == 2 and small.encoding == space
    assert small.to_function()(x) == pytest.approx(small(x), abs=1e-9)
