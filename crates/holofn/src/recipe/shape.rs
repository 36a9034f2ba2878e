//! The step and smooth shapes of a variable.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// How a component passes from one sign to the next.
///
/// ```
/// use holofn::{Function, Options, Shape, Space, Variable};
///
/// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.05).with_shape(Shape::SMOOTH);
/// let space = Space::new([x], Options::default())?;
/// assert!(!space.is_packed());
/// let square = Function::transform(&space, |p| p[0] * p[0])?;
/// assert!((square.derivative(&[0.5], &[1])? - 1.0).abs() < 0.05);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// At once. The encoding stays packed, and derivatives are finite differences.
    #[default]
    Step,
    /// Along a sigmoid of this width τ, from 0.05 to 1 length scales. Derivatives are exact.
    Smooth(f64),
}

impl Shape {
    /// The usual smooth shape, τ = 0.15. It blurs about twice as much as a step.
    pub const SMOOTH: Self = Self::Smooth(0.15);

    /// The standard deviation of the kernel, in length scales.
    pub(crate) fn blur(self) -> f64 {
        let sigmoid = if let Self::Smooth(width) = self { width } else { 0.0 };
        (1.0 / 6.0 + 2.0 / 3.0 * (std::f64::consts::PI * sigmoid).powi(2)).sqrt()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Step { "step" } else { "smooth" })
    }
}

impl FromStr for Shape {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "step" => Ok(Self::Step),
            "smooth" => Ok(Self::SMOOTH),
            _ => Err(Error::Invalid(format!("the shape is step or smooth, not {name:?}"))),
        }
    }
}
