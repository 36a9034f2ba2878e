//! The two classes, with their Python docstrings.

use pyo3::prelude::*;

/// A real function, stored as one vector on a `Space`. It cannot change.
///
/// `holofn.transform` makes one and chooses its space. For a space of your own, use `transform`,
/// `from_samples`, `from_grid`, `from_points` or `least_squares`. `f(points)` is
/// `f.evaluate(points)`.
///
/// The operators `+`, `-`, `*` and `/` take a number or a function of the same space. Sums and
/// multiples add no blur. A product or quotient of two functions is transformed again, as in
/// `apply`.
///
/// >>> space = holofn.Space([holofn.Variable.interval("x", (0, 1))])
/// >>> f = holofn.Function.transform(space, lambda x: x * x)
/// >>> f([0.2, 0.5]).round(2).tolist()
/// [0.04, 0.25]
/// >>> round(f.derivative(0.5, [1]), 1), round(f.integral(), 2)
/// (1.0, 0.33)
/// >>> round((2 * f + 1)(0.5), 2)
/// 1.5
#[pyclass(module = "holofn", frozen)]
pub struct Function(pub holofn::Function);

/// A function with only a few bits for each component, so that XOR and popcount evaluate it.
/// `Function.to_bipolar` makes one, and it can be called like a `Function`.
///
/// >>> f = holofn.transform(np.sin, domain=(0, 3))
/// >>> f.to_bipolar(4).planes
/// 4
#[pyclass(module = "holofn", frozen)]
pub struct BipolarFunction(pub holofn::BipolarFunction);
