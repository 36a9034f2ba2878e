use std::str::FromStr;

use crate::{Error, Options, Result, Shape};

/// The default tolerance of an approximation, and of an equation in one variable.
pub(super) const DEFAULT_TOLERANCE: f64 = 1e-7;
/// The width of the sigmoids of the default shape.
const DEFAULT_WIDTH: f64 = 0.3;

/// The method by which an equation is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Piecewise Chebyshev collocation, whose result is then written as a hypervector.
    Chebyshev,
    /// The paper's ridge regression on even cells, for one linear equation without breaks.
    Paper,
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "chebyshev" => Ok(Self::Chebyshev),
            "paper" => Ok(Self::Paper),
            _ => Err(Error::Invalid(format!("the method is chebyshev or paper, not {name:?}"))),
        }
    }
}

/// How an equation is solved. What is not set here is chosen, and refined, by the solver.
///
/// ```
/// use holofn::Variable;
/// use holofn::solve::{Equations, Settings};
///
/// let growth = Equations::new([Variable::interval("x", 0.0..=1.0)], ["f' = f"]).given("f(0) = 1");
/// let solution = growth.solve(Settings::default().with_tolerance(1e-9))?;
/// assert!(solution.report.error <= 1e-9);
/// assert!((solution.function.evaluate(&[1.0])? - 1f64.exp()).abs() < 1e-8);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Settings {
    pub(super) options: Option<Options>,
    pub(super) scheme: Option<Scheme>,
    pub(super) shape: Shape,
    pub(super) points: Option<usize>,
    pub(super) tolerance: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        let shape = Shape::Smooth(DEFAULT_WIDTH);
        Self { options: None, scheme: None, shape, points: None, tolerance: None }
    }
}

impl Settings {
    pub(super) fn options(&self) -> Options {
        self.options.unwrap_or_default()
    }

    /// Sets the dimension, seed and sampling. In several variables, any sampling but the joint one
    /// limits the solver to one linear equation on a few even cells.
    pub fn with_options(self, options: Options) -> Self {
        Self { options: Some(options), ..self }
    }

    /// Sets the method. It is [`Scheme::Chebyshev`] by default, and [`Scheme::Paper`] if the step
    /// shape, a length scale, the points or a sampling that only even cells have are given.
    pub fn with_scheme(self, scheme: Scheme) -> Self {
        Self { scheme: Some(scheme), ..self }
    }

    /// Sets the shape of all variables. It is smooth by default.
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Fixes the number of collocation points, over all variables together.
    pub fn with_points(self, points: usize) -> Self {
        Self { points: Some(points), ..self }
    }

    /// Sets the largest error to accept, relative to the solution's largest value.
    ///
    /// By default it is 1e-7. It is 1e-4 when a length scale or the points are fixed, 1e-3 in
    /// several variables or with data, and 0.05 for the step shape.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }
}
