//! Turns the values of a result into a function.
//!
//! If the operands are transforms, the result is transformed too, and so is blurred once more. If
//! an operand is a fit, the result is fitted. It then has no blur, and its noise is the residual of
//! that fit.

use crate::encoding::of_functions;
use crate::error::{Error, Result, check_len, ensure};
use crate::numeric::rms;
use crate::solve::{Settings, approximate_in_batches};
use crate::{Encoding, Function, FunctionKind, Options, Shape, Space, Variable};

/// An adaptive fit starts at the solver's default tolerance. A result with a kink may not reach
/// that, so the looser ones are tried in turn.
const TOLERANCES: [f64; 3] = [1e-7, 1e-5, 1e-3];
/// A fit that is off by this share of its size would show that in a plot.
const POOR_SHARE: f64 = 1e-2;
/// The number of random points at which a size or a misfit is measured. The error of such an
/// estimate falls as 1/√n, which is about 3% here.
const TEST_POINTS: usize = 1024;

/// The values of a result at many points, one point after another.
pub(super) type Values<'a> = &'a mut dyn FnMut(&[f64]) -> Result<Vec<f64>>;

/// Whether a solver has cut a variable of this space into uneven pieces.
pub(super) fn is_graded(space: &Space) -> bool {
    (0..space.arity()).any(|variable| space.graded_pieces(variable).is_some())
}

impl Function {
    /// Whether this function is free of blur, so that results computed from it should be fitted.
    pub(super) fn is_sharp(&self) -> bool {
        self.kind() == FunctionKind::Fit && !self.is_constant() || is_graded(self.encoding())
    }

    /// A warning if this is a fit whose noise is much of its size. It serves Python, and is not
    /// part of the stable interface.
    #[doc(hidden)]
    pub fn poor_fit(&self) -> Option<String> {
        let share = (self.kind() == FunctionKind::Fit)
            .then(|| self.size().ok())?
            .map(|size| self.noise() / size)?;
        (share > POOR_SHARE).then(|| {
            format!(
                "the result may be off by {share:.1e} of its size, as its noise says; a shorter \
                 length scale holds more detail"
            )
        })
    }

    /// The root mean square of the values.
    pub(super) fn size(&self) -> Result<f64> {
        Ok(rms(&self.evaluate_batch(&test_points(self.encoding()))?))
    }

    /// Adds the noise that a result has `inherited` from its operands.
    pub(super) fn with_more_noise(self, inherited: f64) -> Result<Self> {
        Ok(Self { noise: crate::error::in_range(self.noise + inherited)?, ..self })
    }
}

/// Points that fill a space evenly on its scales, and lie on no grid that a fit has seen.
pub(super) fn test_points(space: &Space) -> Vec<f64> {
    let mut random = holofn_bits::Random::new(0);
    let coordinate = |variable: &Variable| match variable.labels() {
        Some(labels) => random.below(labels.len()) as f64,
        None => variable.invert_scale(
            variable.scale().apply(variable.start) + random.uniform() * variable.span(),
        ),
    };
    space.variables().iter().cycle().take(TEST_POINTS * space.arity()).map(coordinate).collect()
}

/// Calls `values`, and refuses anything but one finite number for each point.
fn checked(values: Values, points: &[f64], arity: usize) -> Result<Vec<f64>> {
    let found = values(points)?;
    check_len("values", points.len() / arity, found.len())?;
    match found.iter().zip(points.chunks(arity)).find(|pair| !pair.0.is_finite()) {
        Some((value, point)) => Err(Error::Invalid(format!("the result is {value} at {point:?}"))),
        None => Ok(found),
    }
}

/// A function on `space` with these values. Cells that a solver has graded suit only its own
/// solution, so a result gets new ones.
pub(super) fn rebuild(space: &Space, is_sharp: bool, values: Values) -> Result<Function> {
    let space = &of_functions(space);
    if is_graded(space) {
        ensure!(
            space.arity() == 1,
            "this takes a solution of one variable; fit or transform its values on a space of \
             your own first"
        );
        return fit_adaptively(&space.variables()[0], space.options(), values);
    }
    if is_sharp {
        let points = Function::fitting_grid(space)?;
        let fit = Function::fit_on_grid(space, &checked(values, &points, space.arity())?)?;
        return with_misfit(fit, values);
    }
    // A dry run finds the nodes, so that all values are asked for at once.
    let mut nodes = Vec::new();
    Function::transform(space, |point| {
        nodes.extend(point);
        0.0
    })?;
    let mut found = checked(values, &nodes, space.arity())?.into_iter();
    Function::transform(space, |_| found.next().unwrap_or(f64::NAN))
}

/// An adaptive fit on the domain of `like`, with as many cells as the tolerance needs.
pub(super) fn fit_adaptively(
    like: &Variable,
    options: Options,
    values: Values,
) -> Result<Function> {
    let variable =
        Variable { length_scale: None, shape: Shape::Step, is_of_density: false, ..like.clone() };
    let settings = Settings::default().with_options(Options::default().with_seed(options.seed()));
    let mut attempt = |tolerance| {
        approximate_in_batches(&variable, settings.with_tolerance(tolerance), |points| {
            checked(values, points, 1)
        })
    };
    let mut outcome = attempt(TOLERANCES[0]);
    for &tolerance in &TOLERANCES[1..] {
        if matches!(outcome, Err(Error::Unsolved { .. })) {
            outcome = attempt(tolerance);
        }
    }
    with_misfit(outcome?.function, values)
}

/// Adds the root mean square residual of a fit to its noise.
fn with_misfit(fit: Function, values: Values) -> Result<Function> {
    let points = test_points(fit.encoding());
    let mut misfits = checked(values, &points, fit.encoding().arity())?;
    crate::numeric::add_scaled(&mut misfits, -1.0, &fit.evaluate_batch(&points)?);
    fit.with_more_noise(rms(&misfits))
}
