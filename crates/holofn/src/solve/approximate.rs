//! A function of one variable to a given accuracy, by whatever reaches it.
//!
//! Smooth least squares comes first: on a smooth function, each doubling of the cells doubles the
//! digits. Kinks stop that. Then the integral transform on steps takes over, whose error only
//! halves with each doubling, but which can have millions of cells.

use super::refusal;
use super::settings::{DEFAULT_TOLERANCE, Settings};
use super::solution::{Report, Solution};
use super::target::{Formula, Misfit, Table, Target};
use crate::axis::Layout;
use crate::encoding::{Space, of_functions};
use crate::error::{Result, check_len, ensure};
use crate::limits;
use crate::product::plan::most_cells;
use crate::recipe::{Options, Sampling, Shape, Variable};
use crate::regression::Problem;
use crate::transform::{Function, Functional, check_samples, sort_and_average};

/// The checks may miss the very peak of an error, so they must pass with room to spare.
const MARGIN: f64 = 0.9;
/// Smooth fits double their cells up to 2 to the power of this.
const LAST_SMOOTH_LEVEL: i32 = 8;
/// The samples that a smooth fit takes for each cell.
const POINTS_PER_CELL: f64 = 14.0;
/// From this level on, an error below `RESOLVED_ERROR` is extrapolated, to give up early.
const EARLY_FORECAST_LEVEL: i32 = 5;
const RESOLVED_ERROR: f64 = 0.1;
/// From this level on, any error is extrapolated to the last level.
const LATE_FORECAST_LEVEL: i32 = 7;
/// The base-2 logarithms of the fewest and the most anchors of a transform on steps.
const MIN_STEP_BITS: usize = 7;
const MAX_STEP_BITS: usize = 21;
/// A round of steps adds at most this many bits, since the bits that are needed are only estimated.
const MAX_ADDED_BITS: usize = 4;
/// From this many bits on, steps give up if a round leaves over `STALLED_SHARE` of the error.
const STEP_FORECAST_BITS: usize = 15;
const STALLED_SHARE: f64 = 0.8;
/// Few phases keep D small, and the steps that this many leave are still below the blur at an end.
const STEP_PHASES: usize = 5;

/// The transform of `f` with the shape, method, cells and D that reach the tolerance of `settings`,
/// relative to the largest value and ends included.
///
/// A length scale, a smooth shape of the variable, the step shape in `settings`, and a dimension
/// are kept if they are given. The error is checked at 32,749 points or more, so a feature that
/// falls between all of them can go unseen.
///
/// ```
/// use holofn::solve::{Settings, approximate};
/// use holofn::Variable;
///
/// let x = Variable::interval("x", 0.0..=1.0);
/// let found = approximate(&x, Settings::default().with_tolerance(1e-6), |x| (3.0 * x).exp())?;
/// assert!((found.function.evaluate(&[1.0])? / 3f64.exp() - 1.0).abs() < 1e-6);
/// # Ok::<(), holofn::Error>(())
/// ```
///
/// # Errors
/// [`Unsolved`](crate::Error::Unsolved) says why the tolerance cannot be reached. It also fails if
/// the variable is not an interval, the tolerance is not positive, or `f` is not finite.
pub fn approximate(
    variable: &Variable,
    settings: Settings,
    mut f: impl FnMut(f64) -> f64,
) -> Result<Solution> {
    approximate_in_batches(variable, settings, |points| Ok(points.iter().map(|&x| f(x)).collect()))
}

/// [`approximate`] for a function that takes many points at once.
///
/// # Errors
/// It fails as [`approximate`] does, and if `f` fails or returns the wrong number of values.
pub fn approximate_in_batches(
    variable: &Variable,
    settings: Settings,
    mut f: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<Solution> {
    variable.check_domain()?;
    let values_at = |points: &[f64]| {
        let values = f(&points.iter().map(|&u| variable.invert_scale(u)).collect::<Vec<_>>())?;
        check_len("values", points.len(), values.len()).map(|()| values)
    };
    let even = &variable.unscaled();
    Search::new(even, settings, Formula { variable: even, values_at })?.run(variable)
}

/// [`approximate`] for a table of samples, at all of which the tolerance is met. Values at the same
/// point are averaged. A smooth fit sees half of the samples at most, so the others confirm it.
///
/// ```
/// use holofn::Variable;
/// use holofn::solve::{Settings, approximate_samples};
///
/// let x = Variable::interval("x", 0.0..=1.0);
/// let points: Vec<f64> = (0..=200).map(|index| f64::from(index) / 200.0).collect();
/// let values: Vec<f64> = points.iter().map(|x| x.exp()).collect();
/// let settings = Settings::default().with_tolerance(1e-4);
/// let found = approximate_samples(&x, settings, &points, &values)?;
/// assert!((found.function.evaluate(&[0.5])? - 0.5f64.exp()).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
///
/// # Errors
/// It fails as [`approximate`] does, and if the points and values differ in number or a point lies
/// outside the domain.
pub fn approximate_samples(
    variable: &Variable,
    settings: Settings,
    points: &[f64],
    values: &[f64],
) -> Result<Solution> {
    let coarse = variable.clone().with_length_scale(variable.span() / 2.0);
    let space = Space::new([coarse], Options::default().with_dim(1))?;
    check_samples(&space, points, values)?;
    let points = space.unscaled_points(points)?;
    points.iter().try_for_each(|&u| space.axes()[0].piece_of(u).map(drop))?;
    Search::new(&variable.unscaled(), settings, Table(sort_and_average(&points, values)))?
        .run(variable)
}

/// A `place` of the unscaled form of a variable, in its own units, to a thousandth of the domain.
fn rounded(variable: &Variable, place: f64) -> f64 {
    let digits = (3.0 - variable.measure().log10().floor()).clamp(0.0, 300.0) as usize;
    let text = match variable.is_scaled() {
        true => format!("{:.3e}", variable.invert_scale(place)),
        false => format!("{place:.digits$}"),
    };
    text.parse().unwrap_or(place)
}

struct Search<'a, T> {
    variable: &'a Variable,
    settings: Settings,
    tolerance: f64,
    target: T,
    best: Option<(Function, Misfit, usize)>,
}

impl<'a, T: Target> Search<'a, T> {
    fn new(variable: &'a Variable, settings: Settings, target: T) -> Result<Self> {
        variable.check_domain()?;
        let Variable { name, labels, .. } = variable;
        ensure!(labels.is_none(), "a tolerance is for an interval, but {name} is a set");
        if variable.length_scale.is_some() {
            variable.clone().settle_length_scale(0.0, Sampling::Joint)?;
        }
        let tolerance = settings.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let is_positive = tolerance > 0.0 && tolerance.is_finite();
        ensure!(is_positive, "the tolerance must be a positive number, not {tolerance:?}");
        Ok(Self { variable, settings, tolerance, target, best: None })
    }

    /// Searches on the linear scale, and returns a function on the scale of the `given` variable.
    fn run(mut self, given: &Variable) -> Result<Solution> {
        let must_be_smooth = self.variable.shape != Shape::Step;
        let shape = if must_be_smooth { self.variable.shape } else { self.settings.shape };
        if shape != Shape::Step {
            self.fit_smoothly(shape)?;
        }
        if !self.is_done() && !must_be_smooth {
            self.integrate_steps()?;
        }
        let is_done = self.is_done();
        let Some((function, misfit, points)) = self.best else {
            let why =
                "there are too few samples to confirm a smooth fit, or too many cells to make one";
            return Err(refusal::out_of_reach(self.tolerance, why));
        };
        let used = &function.encoding.variables()[0];
        if is_done {
            let is_smooth = used.shape != Shape::Step;
            let method = if is_smooth { "least squares" } else { "the integral transform" };
            let report = Report { method, residual: misfit.rms, error: misfit.largest, points };
            let scaled = function.encoding.clone().scaled_like(std::slice::from_ref(given));
            return Solution::of(Function { encoding: of_functions(&scaled), ..function }, report);
        }
        let is_pinned = must_be_smooth
            || shape == Shape::Step
            || self.variable.length_scale.is_some()
            || self.settings.options().has_given_dim();
        let pinned =
            if is_pinned { " for the shape, length scale or dimension that was given" } else { "" };
        let why = format!(
            "at best the error is {:.1e}, with {:.0} {} cells, and it is largest near {} = {}. If there \
             is a jump or a kink there, put a break at it. Otherwise the function is too rough or too \
             noisy{pinned}, so raise the tolerance",
            misfit.largest,
            function.encoding.cells(),
            used.shape,
            given.name,
            rounded(given, misfit.place),
        );
        Err(refusal::out_of_reach(self.tolerance, why))
    }

    fn is_done(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.1.largest <= MARGIN * self.tolerance)
    }

    /// Whether the search is over, because the tolerance is met or the length scale is fixed.
    fn is_settled(&self) -> bool {
        self.is_done() || self.variable.length_scale.is_some()
    }

    /// Keeps the function if it is the best so far, and returns its error.
    fn keep_if_best(&mut self, function: Function, points: usize) -> Result<f64> {
        let misfit = self.target.misfit(&function)?;
        if self.best.as_ref().is_none_or(|best| misfit.largest < best.1.largest) {
            self.best = Some((function, misfit, points));
        }
        Ok(misfit.largest)
    }

    fn with_cells(&self, cells: f64) -> Variable {
        let variable = self.variable.clone();
        let length_scale = variable.length_scale.unwrap_or(variable.measure() / cells);
        variable.with_length_scale(length_scale)
    }

    fn fit_smoothly(&mut self, shape: Shape) -> Result<()> {
        let mut previous = f64::INFINITY;
        for level in i32::from(self.variable.periodic)..=LAST_SMOOTH_LEVEL {
            let variable = self.with_cells(2f64.powi(level)).with_shape(shape);
            let cells = variable.cells().unwrap_or(1.0);
            if cells > 2f64.powi(LAST_SMOOTH_LEVEL) {
                break;
            }
            let Some(space) = self.space_of(variable, self.settings.options())? else { break };
            let count = (POINTS_PER_CELL * (cells + 2.0)) as usize;
            let Some((points, values)) = self.target.to_fit(count)? else { break };
            let mut problem = Problem::new(&space);
            for (&x, value) in points.iter().zip(values) {
                problem.observe(Functional::value(&[x]), value, 1.0);
            }
            if !problem.fits_directly() {
                break;
            }
            let error = self.keep_if_best(problem.solve()?, points.len())?;
            // The forecast is optimistic: it lets each later level gain three times these digits.
            let forecast = error * (error / previous).powi(3 * (LAST_SMOOTH_LEVEL - level));
            let can_forecast = level >= EARLY_FORECAST_LEVEL && error < RESOLVED_ERROR
                || level >= LATE_FORECAST_LEVEL;
            if self.is_settled() || can_forecast && forecast > self.tolerance {
                break;
            }
            previous = error;
        }
        Ok(())
    }

    fn integrate_steps(&mut self) -> Result<()> {
        let mut bits = MIN_STEP_BITS;
        let mut previous = f64::INFINITY;
        loop {
            let variable = self.with_cells(most_cells(self.variable, bits).unwrap_or(2.0));
            let cells = variable.cells().unwrap_or(1.0);
            let given = self.settings.options();
            let length_scale = variable.length_scale.unwrap_or(1.0);
            let dim = STEP_PHASES.saturating_mul(1 << Layout::new(&variable, length_scale).bits());
            // Only under joint sampling is n exact for few phases.
            let joint = given.with_sampling(Sampling::Joint);
            let options = match given.sampling() {
                Sampling::Independent => given,
                _ if given.has_given_dim() => joint,
                _ => joint.with_dim(dim.clamp(given.dim(), limits::DIM)),
            };
            let Some(space) = self.space_of(variable, options)? else { return Ok(()) };
            let (points, values) = self.target.to_transform(cells)?;
            let error =
                self.keep_if_best(Function::from_samples(&space, &points, &values)?, points.len())?;
            // Each further bit halves the error, or at first quarters it.
            let missing = (error / (MARGIN * self.tolerance)).log2().ceil().max(1.0) as usize;
            let is_hopeless = bits >= STEP_FORECAST_BITS
                && (error > STALLED_SHARE * previous || bits + missing.div_ceil(2) > MAX_STEP_BITS);
            if self.is_settled() || bits == MAX_STEP_BITS || is_hopeless {
                return Ok(());
            }
            bits = (bits + missing.div_ceil(2).min(MAX_ADDED_BITS)).min(MAX_STEP_BITS);
            previous = error;
        }
    }

    /// `None` if a finer level does not fit in what was given. For the first, that is an error.
    fn space_of(&self, variable: Variable, options: Options) -> Result<Option<Space>> {
        let space = Space::new([variable], options);
        if self.best.is_some() { Ok(space.ok()) } else { space.map(Some) }
    }
}
