"""Equations beside SciPy. Both sides start from the problem and end with values at 500 points."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import holofn
import numpy as np
from holofn import Variable
from numpy import cos, exp, log, pi, sin
from numpy.typing import NDArray
from scipy.integrate import solve_bvp, solve_ivp

from peers.race import agree, race, report

Floats = NDArray[np.float64]
#: Errors below this are rounding on both sides.
ROUNDING = 1e-12


@dataclass
class Problem:
    laws: str
    domain: tuple[float, float]
    given: str
    #: SciPy's first-order system.
    slopes: Callable[[Any, Any], Any]
    #: Its conditions on the states at the two ends, or else its initial state.
    ends: Callable[[Any, Any], Any] | list[float]
    exact: Callable[[Any], Any] | None = None
    keywords: dict[str, Any] = field(default_factory=dict)

    @property
    def grid(self) -> Floats:
        return np.linspace(*self.domain, 500, dtype=np.float64)

    def with_holofn(self) -> Floats:
        variables = [Variable.interval("x", self.domain)]
        solution = holofn.solve(self.laws.split(";"), variables, self.given.split(";"))
        return np.asarray(solution.function(self.grid))

    def collocation(self, tolerance: float = 1e-6) -> Floats:
        ends = self.ends if callable(self.ends) else lambda a, _: a - self.ends
        order = len(ends(*np.zeros((2, 4 if callable(self.ends) else len(self.ends)))))
        # SciPy is faster from this mesh than from a coarse one.
        mesh = np.linspace(*self.domain, 50)
        found = solve_bvp(
            lambda x, f: np.vstack(self.slopes(x, f)),
            ends,
            mesh,
            np.zeros((order, 50)),
            tol=tolerance,
            max_nodes=10**6,
            **self.keywords,
        )
        return np.asarray(found.sol(self.grid)[0])

    def stepping(self, tolerance: float = 1e-10) -> Floats:
        options = {
            "method": "DOP853",
            "t_eval": self.grid,
            "rtol": tolerance,
            "atol": tolerance / 100,
        }
        return np.asarray(solve_ivp(self.slopes, self.domain, self.ends, **options).y[0])


W = 96**0.5
FOUNDATION = exp(-5) * cos(5), 2 * exp(-5) * sin(5)
#: Those of the tests that `solve_bvp` can state.
LINEAR = {
    "decay": Problem(
        "f' + 10*f = 0", (0, 1), "f(0)=1", lambda x, f: [-10 * f[0]], [1], lambda x: exp(-10 * x)
    ),
    "oscillator": Problem(
        "f'' + 100*f = 0",
        (0, 1),
        "f(0)=1;f'(0)=0",
        lambda x, f: [f[1], -100 * f[0]],
        [1, 0],
        lambda x: cos(10 * x),
    ),
    "damped oscillator": Problem(
        "f'' + 4*f' + 100*f = 0",
        (0, 1),
        "f(0)=1;f'(0)=0",
        lambda x, f: [f[1], -100 * f[0] - 4 * f[1]],
        [1, 0],
        lambda x: exp(-2 * x) * (cos(W * x) + 2 / W * sin(W * x)),
    ),
    "Gaussian": Problem(
        "f' + 2*x*f = 0",
        (-2, 3),
        "f(0)=1",
        lambda x, f: [-2 * x * f[0]],
        [exp(-4)],
        lambda x: exp(-x * x),
    ),
    "Cauchy-Euler": Problem(
        "x^2*f'' + x*f' + 4*f = 0",
        (1, 10),
        "f(1)=1;f'(1)=0",
        lambda x, f: [f[1], -f[1] / x - 4 * f[0] / x**2],
        [1, 0],
        lambda x: cos(2 * log(x)),
    ),
    "Lane-Emden": Problem(
        "f'' + 2*f'/x + f = 0",
        (0, 10),
        "f(0)=1;f'(0)=0",
        lambda x, f: [f[1], -f[0]],
        lambda a, b: [a[0] - 1, a[1]],
        lambda x: np.sinc(x / pi),
        {"S": np.diag([0, -2])},
    ),
    "boundary layer": Problem(
        "0.01*f'' + f' = 0",
        (0, 1),
        "f(0)=0;f(1)=1",
        lambda x, f: [f[1], -100 * f[1]],
        lambda a, b: [a[0], b[0] - 1],
        lambda x: 1 - exp(-100 * x),
    ),
    "clamped beam": Problem(
        "f'''' = 24",
        (0, 1),
        "f(0)=f'(0)=f(1)=f'(1)=0",
        lambda x, f: [*f[1:], 24 + 0 * x],
        lambda a, b: [*a[:2], *b[:2]],
        lambda x: (x * (1 - x)) ** 2,
    ),
    "beam on a foundation": Problem(
        "f'''' + 4*f = 0",
        (0, 5),
        f"f(0)=1;f''(0)=0;f(5)={FOUNDATION[0]};f''(5)={FOUNDATION[1]}",
        lambda x, f: [*f[1:], -4 * f[0]],
        lambda a, b: [a[0] - 1, a[2], b[0] - FOUNDATION[0], b[2] - FOUNDATION[1]],
        lambda x: exp(-x) * cos(x),
    ),
    "third order": Problem(
        "f''' + f' = 0",
        (0, 6),
        "f(0)=f'(0)=0;f''(0)=1",
        lambda x, f: [*f[1:], -f[1]],
        [0, 0, 1],
        lambda x: 1 - cos(x),
    ),
    "20 oscillations": Problem(
        "f'' + tau^2*f = 0",
        (0, 20),
        "f(0)=0;f'(0)=tau",
        lambda x, f: [f[1], -4 * pi**2 * f[0]],
        [0, 2 * pi],
        lambda x: sin(2 * pi * x),
    ),
    "a long domain": Problem(
        "f' + 0.02*f = 1",
        (-50, 200),
        "f(0)=0",
        lambda x, f: [1 - 0.02 * f[0]],
        [50 * (1 - exp(1))],
        lambda x: 50 * (1 - exp(-0.02 * x)),
    ),
    "a short domain": Problem(
        "f'' + 1e8*f = 0",
        (0, 0.001),
        "f(0)=0;f'(0)=1e4",
        lambda x, f: [f[1], -1e8 * f[0]],
        [0, 1e4],
        lambda x: sin(1e4 * x),
    ),
    "resonance": Problem(
        "f'' + f = cos(x)",
        (0, 20),
        "f(0)=f'(0)=0",
        lambda x, f: [f[1], cos(x) - f[0]],
        [0, 0],
        lambda x: x * sin(x) / 2,
    ),
    "Robin": Problem(
        "f'' = f",
        (0, 1),
        "f(1)=e;f(0)+2*f'(0)=3",
        lambda x, f: [f[1], f[0]],
        lambda a, b: [b[0] - exp(1), a[0] + 2 * a[1] - 3],
        exp,
    ),
    "periodic conditions": Problem(
        "f'' - f = -2*cos(x)",
        (0, 2 * pi),
        "f(0)=f(tau);f'(0)=f'(tau)",
        lambda x, f: [f[1], f[0] - 2 * cos(x)],
        lambda a, b: (a - b)[:2],
        cos,
    ),
    "integral condition": Problem(
        "f' = f",
        (0, 1),
        "integral(f, x) = e - 1",
        lambda x, f: [f[0], f[0]],
        lambda a, b: [a[1], b[1] - exp(1) + 1],
        exp,
    ),
}
NONLINEAR = {
    "Bratu": Problem(
        "f'' + exp(f) = 0",
        (0, 1),
        "f(0)=f(1)=0",
        lambda x, f: [f[1], -exp(f[0])],
        lambda a, b: [a[0], b[0]],
    ),
    "Blasius": Problem(
        "f''' + f*f''/2 = 0",
        (0, 15),
        "f(0)=f'(0)=0;f'(15)=1",
        lambda x, f: [*f[1:], -f[0] * f[2] / 2],
        lambda a, b: [*a[:2], b[1] - 1],
    ),
    "pendulum": Problem(
        "f'' + sin(f) = 0", (0, 30), "f(0)=3;f'(0)=0", lambda x, f: [f[1], -sin(f[0])], [3, 0]
    ),
    "logistic": Problem(
        "f' = f*(1 - f)", (0, 20), "f(0)=0.001", lambda x, f: [f[0] * (1 - f[0])], [0.001]
    ),
    "Van der Pol": Problem(
        "f'' = 5*(1 - f^2)*f' - f",
        (0, 30),
        "f(0)=2;f'(0)=0",
        lambda x, f: [f[1], 5 * (1 - f[0] ** 2) * f[1] - f[0]],
        [2, 0],
    ),
    "Lotka-Volterra": Problem(
        "u' = 1.5*u - u*v;v' = u*v - 3*v",
        (0, 15),
        "u(0)=10;v(0)=5",
        lambda x, f: [f[0] * (1.5 - f[1]), f[1] * (f[0] - 3)],
        [10, 5],
    ),
    "SIR": Problem(
        "I' = 0.3*S*I - 0.1*I;S' = -0.3*S*I;R' = 0.1*I",
        (0, 160),
        "I(0)=0.001;S(0)=0.999;R(0)=0",
        lambda x, f: [f[0] * (0.3 * f[1] - 0.1), -0.3 * f[0] * f[1], 0.1 * f[0]],
        [0.001, 0.999, 0],
    ),
}


def _race(name: str, problem: Problem, peer: Callable[[], Floats], exact: Floats) -> float:
    """Reports both sides, and returns our share of the peer's time."""
    error, peer_error = (
        np.abs(side() - exact).max() / np.abs(exact).max() for side in (problem.with_holofn, peer)
    )
    agree(error <= max(peer_error, ROUNDING) and peer_error < 1e-4, f"the solution of {name}")
    times = race(problem.with_holofn, peer)
    called = "solve_bvp" if peer == problem.collocation else "solve_ivp"
    report(f"{name}, error {error:.0e}", times[0], f"{called}, {peer_error:.0e}", times[1])
    return times[0] / times[1]


def equations() -> None:
    shares = [
        _race(name, problem, problem.collocation, problem.exact(problem.grid))
        for name, problem in LINEAR.items()
        if problem.exact
    ]
    print(f"linear problems: a median of {statistics.median(shares):.2f} of solve_bvp's time")
    _race(
        "oscillator",
        LINEAR["oscillator"],
        LINEAR["oscillator"].stepping,
        cos(10 * LINEAR["oscillator"].grid),
    )
    for name, problem in NONLINEAR.items():
        is_initial = isinstance(problem.ends, list)
        exact = problem.stepping(3e-14) if is_initial else problem.collocation(1e-11)
        _race(name, problem, problem.stepping if is_initial else problem.collocation, exact)
