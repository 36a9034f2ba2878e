"""Complex-valued functions, as a real one for each part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Complex
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from holofn._native import Error, Function, Space


@dataclass(frozen=True)
class ComplexFunction:
    """A complex-valued function, stored as two real ones, `real` and `imag`, on one space.

    It can be called, added, subtracted, and multiplied by a number. To save it, put its two parts
    in a `System`.

    >>> space = holofn.Space([holofn.Variable.interval("t", (0, 1))])
    >>> wave = holofn.ComplexFunction.transform(space, lambda t: np.exp(1j * t))
    >>> round(abs(wave(0.5)), 3)
    1.0
    """

    real: Function
    imag: Function

    # This makes a NumPy scalar leave the product to `__rmul__`.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if self.real.encoding != self.imag.encoding:
            raise Error("the encodings of the two parts differ")

    @staticmethod
    def transform(space: Space, f: Callable[..., ArrayLike]) -> "ComplexFunction":
        """Transform the complex-valued `f` on a `space`, as `Function.transform` does."""
        returned = []

        def real_part(*nodes: Any) -> Any:
            returned.append(np.asanyarray(f(*nodes)))
            return returned[0].real

        real = Function.transform(space, real_part)
        return ComplexFunction(real, Function.transform(space, lambda *_: returned[0].imag))

    @staticmethod
    def from_samples(space: Space, points: Any, values: ArrayLike) -> "ComplexFunction":
        """Transform complex `values` at `points` of a `space`, as `Function.from_samples` does."""
        both = np.ma.masked_where(np.isnan(np.asanyarray(values, complex)), values).astype(complex)
        real = Function.from_samples(space, points, both.real)
        imag = Function.from_samples(space, points, both.imag)
        return ComplexFunction(real, imag)

    def evaluate(self, points: Any) -> Any:
        """Return the complex values at `points`, with the shapes of `Function.evaluate`."""
        return self.real(points) + 1j * self.imag(points)

    __call__ = evaluate

    def derivative(self, points: Any, orders: Sequence[int]) -> Any:
        """Return a derivative at `points`. `orders` is as in `Function.derivative`."""
        return self.real.derivative(points, orders) + 1j * self.imag.derivative(points, orders)

    def integral(self, over: Mapping[str, Any] | None = None) -> complex:
        """Return the integral over the domain, or `over` a part, as in `Function.integral`."""
        return complex(self.real.integral(over), self.imag.integral(over))

    def inner(self, other: "ComplexFunction") -> complex:
        """Return the integral of the product with the conjugate of an `other` function."""
        real = self.real.inner(other.real) + self.imag.inner(other.imag)
        return complex(real, self.imag.inner(other.real) - self.real.inner(other.imag))

    def __add__(self, other: "ComplexFunction") -> "ComplexFunction":
        if not isinstance(other, ComplexFunction):
            return NotImplemented
        return ComplexFunction(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "ComplexFunction") -> "ComplexFunction":
        return self + other * -1

    def __mul__(self, factor: complex) -> "ComplexFunction":
        if not isinstance(factor, Complex):
            return NotImplemented
        a = factor.real
        b = factor.imag
        return ComplexFunction(self.real * a - self.imag * b, self.real * b + self.imag * a)

    __rmul__ = __mul__
