use crate::{Function, Result, System};

/// A solved equation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The solution, an ordinary transformed function. For a system, it is the first unknown.
    pub function: Function,
    /// Every unknown, by name. One that had no name is called `f`.
    pub functions: System,
    /// How good it is.
    pub report: Report,
}

/// The evidence for a [`Solution`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that did the work, in words.
    pub method: &'static str,
    /// The root mean square defect *between* the collocation points, relative to the size of the
    /// equation's terms. For an [approximation](super::approximate), the relative RMS error.
    pub residual: f64,
    /// The estimated largest distance from the true solution, relative to its largest value. It
    /// includes the growth that the equation gives to defects and to rounding.
    /// [`fredholm`](super::fredholm) estimates it from the noise, and an approximation measures it.
    pub error: f64,
    /// The number of collocation points.
    pub points: usize,
}

impl Solution {
    pub(super) fn of(function: Function, report: Report) -> Result<Self> {
        Ok(Self { functions: System::new([("f", function.clone())])?, function, report })
    }
}
