"""A seeded generator of equations whose solutions are known, most of them meant to fool a solver.

Numbers go into the text exactly, and the closed forms are evaluated in extended precision. So the
truth is that of the very equation that the solver reads, even where that is sensitive.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt, tanh
from numpy.random import Generator
from scipy.interpolate import make_smoothing_spline
from scipy.special import dawsn, erf

Formula = Callable[..., Any]
Wide = np.longdouble
PI = 4 * np.arctan(Wide(1))


@dataclass
class Case:
    laws: str
    given: str
    domains: list[tuple[float, float]]
    #: The first unknown, of one array for each variable.
    exact: Formula
    #: SciPy's first-order system, if it can state the problem.
    slopes: Formula | None = None
    #: Its initial state, or its conditions on the states at the two ends.
    ends: list[float] | Formula = field(default_factory=list)
    data: tuple[Any, Any] | None = None
    weight: float = 0.01


def between(random: Generator, low: float, high: float) -> float:
    """A number that is even in its logarithm, with so few bits that its square is exact."""
    mantissa, exponent = np.frexp(exp(random.uniform(log(low), log(high))))
    return float(np.ldexp(np.round(mantissa * 4096), exponent - 12))


def trace(random: Generator) -> float:
    """Nothing, or a small amount of a mode. Adding it to a number near 1 is exact."""
    return float(random.choice([0, 1, -1], p=[0.2, 0.4, 0.4]) * 2.0 ** -random.integers(3, 36))


def _valley(random: Generator, deepest: float) -> tuple[str, Formula, Formula, float]:
    """A rate that is negative and then positive: its text, itself, its integral, and an end."""
    c, depth = between(random, 0.5, 100), between(random, 2, deepest)
    end = 2 * c * (1 if random.random() < 0.5 else between(random, 0.9, 1.02))
    shape = random.integers(3)
    if shape == 0:
        a = 2 * depth / c**2
        return f"{a}*(x-{c})", lambda x: a * (x - c), lambda x: a * x * (x / 2 - c), end
    if shape == 1:
        a = depth / c
        return f"{a}*sign(x-{c})", lambda x: a * np.sign(x - c), lambda x: a * (abs(x - c) - c), end
    w = pi / c
    a = depth * w / 2
    return f"(-{a})*sin({w}*x)", lambda x: -a * sin(w * x), lambda x: a * (cos(w * x) - 1) / w, end


def decay_then_growth(random: Generator) -> Case:
    kind = random.integers(6)
    text, rate, integral, end = _valley(random, [900, 300, 40, 60, 300, 60][kind])
    domain, w = [(0.0, end)], between(random, 3, 300) / end
    if kind == 0:
        law, slopes = f"y' = {text}*y", lambda x, y: rate(x) * y
        return Case(law, "y(0)=1", domain, lambda x: exp(integral(x)), slopes, [1])
    if kind == 1:
        return Case(
            f"y' = {text}*(y - y^3)",
            "y(0)=0.5",
            domain,
            lambda x: 1 / sqrt(1 + 3 * exp(-2 * integral(x))),
            lambda x, y: rate(x) * (y - y**3),
            [0.5],
        )
    if kind == 2:
        law, slopes = f"y' = {text}*(y - 1)", lambda x, y: rate(x) * (y - 1)
        return Case(law, "y(0)=2", domain, lambda x: 1 + exp(integral(x)), slopes, [2])
    if kind == 3:
        return Case(
            f"y' = {text}*y",
            f"y(0) + y({end}) = 2",
            domain,
            lambda x: 2 * exp(integral(x)) / (1 + exp(integral(Wide(end)))),
            lambda x, y: rate(x) * y,
            lambda a, b: a + b - 2,
        )
    # The mode turns as it goes, alone or about a point, as in a delayed Hopf bifurcation.
    level = int(kind == 5)
    return Case(
        f"u' = {text}*(u-{level}) - {w}*v;v' = {w}*(u-{level}) + {text}*v",
        f"u(0)={level + 1};v(0)=0",
        domain,
        lambda x: level + exp(integral(x)) * cos(w * x),
        lambda x, y: [rate(x) * (y[0] - level) - w * y[1], w * (y[0] - level) + rate(x) * y[1]],
        [level + 1, 0],
    )


def unstable_mode(random: Generator) -> Case:
    k, end, seed = between(random, 1, 60), between(random, 0.25, 2), trace(random)
    kind, domain = random.integers(4), [(0.0, end)]
    if kind == 0:
        return Case(
            f"y' = {k}*(y - sin(x)) + cos(x)",
            f"y(0)={seed}",
            domain,
            lambda x: sin(x) + seed * exp(k * x),
            lambda x, y: k * (y - sin(x)) + cos(x),
            [seed],
        )
    if kind == 1:
        return Case(
            f"y'' = {k * k}*y",
            f"y(0)=1;y'(0)={seed - k}",
            domain,
            lambda x: exp(-k * x) + seed / k * np.sinh(k * x),
            lambda x, y: [y[1], k * k * y[0]],
            [1, seed - k],
        )
    if kind == 2:
        return Case(
            f"y' = {k}*(y^3 - y)",
            f"y(0)={1 - abs(seed)}",
            domain,
            lambda x: (
                1 / sqrt(1 + abs(seed) * (2 - abs(seed)) / (1 - abs(seed)) ** 2 * exp(2 * k * x))
            ),
            lambda x, y: k * (y**3 - y),
            [1 - abs(seed)],
        )
    return Case(
        f"a' = b - a + exp(-x);b' = {k}*(b - c);c' = 0",
        f"a(0)=0;b(0)={1 + seed};c(0)=1",
        domain,
        lambda x: 1 + (x - 1) * exp(-x) + seed / (k + 1) * (exp(k * x) - exp(-x)),
        lambda x, y: [y[1] - y[0] + exp(-x), k * (y[1] - y[2]), 0],
        [0, 1 + seed, 1],
    )


def stiff(random: Generator) -> Case:
    k, w, seed = between(random, 10, 1e9), between(random, 0.2, 10), trace(random)
    kind, domain = random.integers(3), [(0.0, between(random, 0.5, 20))]
    if kind == 0:
        return Case(
            f"y' = {k}*(sin({w}*x) - y) + {w}*cos({w}*x)",
            f"y(0)={seed}",
            domain,
            lambda x: sin(w * x) + seed * exp(-k * x),
            lambda x, y: k * (sin(w * x) - y) + w * cos(w * x),
            [seed],
        )
    if kind == 1:
        return Case(
            f"y'' + {k + 1}*y' + {k}*y = 0",
            f"y(0)=2;y'(0)={-1 - k}",
            domain,
            lambda x: exp(-x) + exp(-k * x),
            lambda x, y: [y[1], -(k + 1) * y[1] - k * y[0]],
            [2, -1 - k],
        )
    # This is Kaps's problem.
    return Case(
        f"a' = -{k + 2}*a + {k}*b^2;b' = a - b - b^2",
        "a(0)=b(0)=1",
        domain,
        lambda x: exp(-2 * x),
        lambda x, y: [-(k + 2) * y[0] + k * y[1] ** 2, y[0] - y[1] - y[1] ** 2],
        [1, 1],
    )


def boundary_layer(random: Generator) -> Case:
    kind, end = random.integers(5), between(random, 0.5, 2)
    k = between(random, 2, [1e6, 1e5, 300, 12, 30][kind])

    def rising(law: str, primitive: Formula, curvature: Formula) -> Case:
        low, high = primitive(Wide(-1)), primitive(Wide(end))
        return Case(
            law,
            f"y(-1)=0;y({end})=1",
            [(-1.0, end)],
            lambda x: (primitive(x) - low) / (high - low),
            lambda x, y: [y[1], curvature(x, *y)],
            lambda a, b: [a[0], b[0] - 1],
        )

    if kind == 0:
        return rising(f"y'' + {k}*y' = 0", lambda x: exp(-k * (x + 1)), lambda x, y, v: -k * v)
    if kind == 1:
        return rising(
            f"y'' = {k * k}*y",
            lambda x: exp(k * (x - end)) - exp(-k * (x + 2 + end)),
            lambda x, y, v: k * k * y,
        )
    if kind == 2:
        law = f"y'' + {2 * k * k}*x*y' = 0"
        return rising(law, lambda x: erf(np.float64(k * x)), lambda x, y, v: -2 * k * k * x * v)
    if kind == 3:
        # The level between its two layers depends on terms that are exponentially small.
        return rising(
            f"y'' = {2 * k * k}*x*y'",
            lambda x: exp(k * k * x * x) * dawsn(np.float64(k * x)),
            lambda x, y, v: 2 * k * k * x * v,
        )
    # So does the place of this shock, but its symmetry holds it in the middle.
    edge = float(tanh(k / 2))
    height = Wide(1)
    for _ in range(200):
        height = (height + edge / tanh(height * k / 2)) / 2
    return Case(
        f"y'' + {k}*y*y' = 0",
        f"y(-1)={-edge};y(1)={edge}",
        [(-1.0, 1.0)],
        lambda x: height * tanh(height * k * x / 2),
        lambda x, y: [y[1], -k * y[0] * y[1]],
        lambda a, b: [a[0] + edge, b[0] - edge],
    )


def switch(random: Generator) -> Case:
    a, b, c = between(random, 0.01, 10), between(random, 0.01, 10), between(random, 0.1, 3)
    kind = random.integers(5)
    if kind == 0:
        width = between(random, 1e-3, 1)
        return Case(
            f"y' + {a}*y = {b}*(x > {c})*(x < {c + width})",
            "y(0)=1",
            [(0.0, 4.5)],
            lambda x: (
                exp(-a * x) + b / a * (exp(a * (np.clip(x, c, c + width) - x)) - exp(a * (c - x)))
            ),
            lambda x, y: b * (c < x < c + width) - a * y,
            [1],
        )
    if kind == 1:
        return Case(
            f"y' = {a} + {b}*(y > {c})",
            "y(0)=0",
            [(0.0, c / a * between(random, 1.01, 4))],
            lambda x: a * x + b * np.maximum(x - c / Wide(a), 0),
            lambda x, y: a + b * (y > c),
            [0],
        )
    if kind == 2:
        return Case(
            f"y' = -{a}*sqrt(max(y, 0))",
            f"y(0)={c * c}",
            [(0.0, 2 * c / a * between(random, 0.8, 5))],
            lambda x: np.maximum(c - a * x / 2, 0) ** 2,
            lambda x, y: -a * sqrt(np.maximum(y, 0)),
            [c * c],
        )
    if kind == 3:
        # The arches of a ball that is always pushed back toward zero are parabolas.
        arch = 2 * c / Wide(a)
        return Case(
            f"y'' = -{a}*sign(y)",
            f"y(0)=0;y'(0)={c}",
            [(0.0, float(arch) * between(random, 0.9, 6))],
            lambda x: (-1) ** (x // arch) * a / 2 * (x % arch) * (arch - x % arch),
            lambda x, y: [y[1], -a * np.sign(y[0])],
            [0, c],
        )
    return Case(
        f"(({a} + {b}*(x > {c}))*y')' = 0",
        "y(0)=0;y(4)=1",
        [(0.0, 4.0)],
        lambda x: (x / (a + b) + np.minimum(x, c) * b / a / (a + b)) * (a + b) / (4 + c * b / a),
        lambda x, y: [y[1] / (a + b * (x > c)), 0 * x],
        lambda start, end: [start[0], end[0] - 1],
    )


def near_resonance(random: Generator) -> Case:
    mode, detuning = int(random.integers(1, 16)), between(random, 1e-12, 0.03)
    square = float((mode * PI) ** 2 * (1 + random.choice([-1, 1]) * detuning))
    w, seed, kind = sqrt(Wide(square)), trace(random), random.integers(3)
    if kind == 0:
        return Case(
            f"y'' + {square}*y = 0",
            f"y(0)=0;y(1)={seed or 1}",
            [(0.0, 1.0)],
            lambda x: (seed or 1) * sin(w * x) / sin(w),
            lambda x, y: [y[1], -square * y[0]],
            lambda a, b: [a[0], b[0] - (seed or 1)],
        )
    if kind == 1:
        return Case(
            f"y'' + {square}*y = {square}*x*(1 - x) - 2",
            f"y(0)=0;y(1)={seed}",
            [(0.0, 1.0)],
            lambda x: x * (1 - x) + seed * sin(w * x) / sin(w),
            lambda x, y: [y[1], square * (x * (1 - x) - y[0]) - 2],
            lambda a, b: [a[0], b[0] - seed],
        )
    drive = mode * pi
    return Case(
        f"y'' + {square}*y = cos({drive}*x)",
        "y(0)=y'(0)=0",
        [(0.0, between(random, 1, 30))],
        lambda x: x * sin((w + drive) * x / 2) * np.sinc((w - drive) * x / 2 / PI) / (w + drive),
        lambda x, y: [y[1], cos(drive * x) - square * y[0]],
        [0, 0],
    )


def integral_equation(random: Generator) -> Case:
    k, seed, kind = between(random, 1, 60), trace(random), random.integers(3)
    if kind == 0:
        near = 3 * (1 - between(random, 1e-11, 0.5))
        law = f"y = 2 - 3*x + {seed}*x + {near}*integral(x*s*y(s), s)"
        return Case(law, "", [(0.0, 1.0)], lambda x: 2 - 3 * x + seed * x * 3 / (3 - Wide(near)))
    if kind == 1:
        law = f"y = cos(x) - {k}*sin(x) + {seed} + {k}*integral(y(s), s, 0, x)"
        return Case(law, "", [(0.0, 1.0)], lambda x: cos(x) + seed * exp(k * x))
    law = f"y' = 1 - {k * k}*integral(y(s), s, 0, x)"
    return Case(law, "y(0)=0", [(0.0, 1.0)], lambda x: sin(k * x) / k)


def two_variables(random: Generator) -> Case:
    a, end, seed = between(random, 0.5, 12), between(random, 0.5, 6), trace(random)
    kind, sides, strip = random.integers(5), "u(0,t)=u(pi,t)=0;", [(0.0, pi), (0.0, end)]
    if kind == 0:
        return Case(
            f"u_t = u_xx + {a}*u",
            sides + f"u(x,0)=sin(3*x) + {seed}*sin(x)",
            strip,
            lambda x, t: exp((a - 9) * t) * sin(3 * x) + seed * exp((a - 1) * t) * sin(x),
        )
    if kind == 1:
        return Case(
            f"u_t = u_xx + u + {a}*(2*t - {end})*u",
            sides + "u(x,0)=sin(x)",
            strip,
            lambda x, t: exp(a * t * (t - end)) * sin(x),
        )
    if kind == 2:
        return Case(
            f"u_t + {a / 4}*u_x = 0",
            f"u(x,0)=sin(x);u(0,t)=sin(-{a / 4}*t)",
            strip,
            lambda x, t: sin(x - a / 4 * t),
        )
    if kind == 3:
        rate = sqrt(Wide(a + 1))
        return Case(
            f"u_tt = u_xx + {a + 2}*u",
            sides + f"u(x,0)=sin(4*x) + {seed}*sin(x);u_t(x,0)=0",
            strip,
            lambda x, t: cos(sqrt(14 - a) * t) * sin(4 * x) + seed * np.cosh(rate * t) * sin(x),
        )
    m, n = (int(mode) for mode in random.integers(2, 7, 2))
    square = m * m + n * n + between(random, 1e-8, 0.1)
    return Case(
        f"u_xx + u_tt + {square}*u = {square - 2}*sin(x)*sin(t) + {seed}*sin({m}*x)*sin({n}*t)",
        sides + "u(x,0)=u(x,pi)=0",
        [(0.0, pi), (0.0, pi)],
        lambda x, t: sin(x) * sin(t) + seed * sin(m * x) * sin(n * t) / (square - m * m - n * n),
    )


def with_data(random: Generator) -> Case:
    """With f'' = 0 as its regularizer, the fit is the cubic smoothing spline."""
    count, weight = int(between(random, 6, 400)), between(random, 1e-5, 1e3)
    x = (np.arange(count) + random.uniform(-0.4, 0.4, count)) / (count - 1)
    x[0], x[-1] = 0, 1
    y = between(random, 0.1, 1e4) + sin(between(random, 1, 20) * x) + random.normal(0, 0.2, count)
    spline = make_smoothing_spline(x, y - y.mean(), lam=count * weight / 1e4)
    return Case(
        "f'' = 0",
        "",
        [(0.0, 1.0)],
        lambda at: y.mean() + spline(np.float64(at)),
        data=(x, y),
        weight=weight,
    )


#: Each family, with its share of the cases and the tolerances that it is solved to.
FAMILIES: list[tuple[Callable[[Generator], Case], int, list[float]]] = [
    *(
        (family, 6, [1e-3, 1e-5, 1e-7, 1e-7, 1e-9])
        for family in [
            decay_then_growth,
            unstable_mode,
            stiff,
            boundary_layer,
            switch,
            near_resonance,
        ]
    ),
    (integral_equation, 2, [1e-3, 1e-7]),
    (two_variables, 1, [1e-3, 1e-3, 1e-5]),
    (with_data, 1, [1e-2, 1e-3]),
]


def draw(seed: int) -> tuple[str, Case, float]:
    """The family's name, the case and the tolerance of one seed."""
    turns = [(family, tolerances) for family, share, tolerances in FAMILIES for _ in range(share)]
    family, tolerances = turns[seed % len(turns)]
    random = np.random.default_rng(seed)
    return family.__name__, family(random), float(random.choice(tolerances))
