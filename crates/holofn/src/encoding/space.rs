//! A space is a checked recipe and the axes that were drawn from it. `paths.rs` does its work.

use std::fmt;
use std::sync::Arc;

use crate::axis::cost::EAGER_BITS;
use crate::axis::{Axis, Layout, Origin};
use crate::budget::Budget;
use crate::error::{Error, Result, check_limit, ensure};
use crate::limits;
use crate::numeric::{Scratch, multiply};
use crate::product::plan::{self, Plan};
use crate::product::{Stack, cost};
use crate::recipe::{Grading, Options, Probe, Sampling, Variable};

/// Components per cell that keep the noise of independent components at a tenth of rms(f).
pub(super) const COMPONENTS_PER_CELL: f64 = 100.0;
/// The most that |log₁₀ λ| may add up to over all variables. Weights multiply over any subset of
/// the axes, and must stay far from overflow and underflow.
const MAX_DECADES: f64 = 290.0;
/// The default cells of an interval that is alone and sampled orthogonally.
const DEFAULT_CELLS_ALONE: f64 = 100.0;
/// In a small dimension, a single interval gets fewer cells, so that each keeps this many
/// components.
const COMPONENTS_PER_CELL_ALONE: f64 = 16.0;
/// The most default cells under other sampling or in a product, if one length scale is open.
const MAX_CELLS_OF_ONE_OPEN: f64 = 25.0;
/// The most default cells of each interval, if several length scales are open.
const MAX_CELLS_OF_SEVERAL_OPEN: f64 = 20.0;
/// The fewest default cells. A periodic variable needs two.
const MIN_CELLS: f64 = 2.0;

/// The product encoding of one or more [`Variable`]s. A point has one `f64` per variable.
///
/// Cloning is cheap. Two spaces are equal if they were built from the same recipe.
///
/// ```
/// use holofn::{Encoding, Options, Space, Variable};
///
/// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.25);
/// let space = Space::new([x], Options::default())?;
/// assert!((space.normalization(&[0.0])? - 0.3033).abs() < 1e-4);
/// assert!(space.encode_bits(&[1.5]).is_err());
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Space(Arc<Parts>);

#[derive(Clone)]
struct Parts {
    axes: Vec<Arc<Axis>>,
    variables: Vec<Variable>,
    options: Options,
    /// The number of layers, under joint sampling.
    depth: Option<usize>,
    /// Whether joint sampling was asked for, and could not be had.
    fell_back: bool,
    /// The same axes with u for coordinates, if any variable has a scale.
    unscaled: Option<Space>,
}

impl Space {
    /// Checks the variables and draws their encodings.
    ///
    /// An interval without a length scale gets 100 cells if it is alone and sampled
    /// orthogonally. Otherwise the intervals share about D/100 cells.
    ///
    /// [Joint sampling](Sampling::Joint) chooses what is left open, D and the length scales, to fit
    /// each other. If the cells are too many for any D, the space is sampled orthogonally instead,
    /// and [`overload`](Self::overload) says what noise to expect.
    ///
    /// ```
    /// use holofn::{Encoding, Options, Sampling, Space, Variable};
    ///
    /// let axes = ["x", "y"].map(|name| Variable::interval(name, 0.0..=1.0));
    /// let space = Space::new(axes, Options::default().with_sampling(Sampling::Joint))?;
    /// assert_eq!((space.dim(), space.cells()), (20_480, 31.0 * 31.0));
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if there is no variable, if two share a name, if a variable's domain, length scale or
    /// other settings make no sense, if a given dimension does not suit joint sampling, or if a
    /// size is past the [`limits`].
    pub fn new(variables: impl IntoIterator<Item = Variable>, options: Options) -> Result<Self> {
        let variables: Vec<Variable> = variables.into_iter().collect();
        check_domains(&variables, options)?;
        if variables.iter().any(|variable| variable.scale.is_some()) {
            return Ok(Self::new(without_scales(&variables), options)?.scaled_like(&variables));
        }
        let origin = |stream: usize, seat| Origin { stream: stream as u64, seat };
        let is_joint = options.sampling() == Sampling::Joint;
        if is_joint && let Some(Plan { variables, dim, seats }) = plan::new(&variables, options)? {
            let origins: Vec<Origin> =
                seats.into_iter().enumerate().map(|(i, seat)| origin(i, Some(seat))).collect();
            return Self::from_recipe(
                variables,
                &origins,
                options.with_dim(dim),
                Budget::UNLIMITED,
            );
        }
        let origins: Vec<Origin> =
            (0..variables.len()).map(|stream| origin(stream, None)).collect();
        let options = if is_joint { options.with_sampling(Sampling::Orthogonal) } else { options };
        let space = Self::from_recipe(variables, &origins, options, Budget::UNLIMITED)?;
        Ok(Self(Arc::new(Parts { fell_back: is_joint, ..Arc::unwrap_or_clone(space.0) })))
    }

    /// Builds a space within a budget. The origins must have seats if, and only if, the sampling is
    /// joint.
    pub(crate) fn from_recipe(
        mut variables: Vec<Variable>,
        origins: &[Origin],
        options: Options,
        budget: Budget,
    ) -> Result<Self> {
        check_domains(&variables, options)?;
        if variables.iter().any(|variable| variable.scale.is_some()) {
            return Ok(Self::from_recipe(without_scales(&variables), origins, options, budget)?
                .scaled_like(&variables));
        }
        let cells = default_cells(&variables, options);
        let settle =
            |variable: &mut Variable| variable.settle_length_scale(cells, options.sampling());
        let scales = variables.iter_mut().map(settle).collect::<Result<Vec<f64>>>()?;

        let exponents = scales.iter().map(|scale| libm::log10(*scale).abs());
        if exponents.sum::<f64>() > MAX_DECADES {
            return Err(Error::Range);
        }
        let layouts = variables.iter().zip(&scales).map(|(v, &scale)| (v, Layout::new(v, scale)));
        if options.sampling() == Sampling::Joint {
            let seated = layouts
                .zip(origins)
                .filter_map(|((v, layout), origin)| Some((v, layout, origin.seat?)));
            plan::check_seats(&seated.collect::<Vec<_>>(), options.dim())?;
        } else {
            let anchors: usize =
                layouts.map(|(_, layout)| layout.anchors().next_multiple_of(64)).sum();
            check_limit(
                "anchor bits (cells times the dimension, unless the sampling is joint)",
                anchors.saturating_mul(options.dim()),
                limits::ANCHOR_BITS,
            )?;
        }

        budget.admit(cost::of_space(&variables, origins, options))?;

        let axes =
            variables.into_iter().zip(scales).zip(origins).map(|((variable, scale), &origin)| {
                Axis::new(variable, scale, origin, options).map(Arc::new)
            });
        let axes: Vec<Arc<Axis>> = axes.collect::<Result<_>>()?;
        if axes.len() > 1 || axes[0].anchors.count * options.dim() <= EAGER_BITS {
            axes.iter().for_each(|axis| axis.prepare_direct_path());
        }
        Ok(Self::of_axes(axes, options.with_dim(options.dim())))
    }

    fn of_axes(axes: Vec<Arc<Axis>>, options: Options) -> Self {
        let variables = axes.iter().map(|axis| axis.variable.ungraded()).collect();
        let depth = Stack::depth_of(&axes);
        Self(Arc::new(Parts { axes, variables, options, depth, fell_back: false, unscaled: None }))
    }

    /// Wraps this space, whose coordinates are u, in the scales of `variables`.
    pub(crate) fn scaled_like(self, variables: &[Variable]) -> Self {
        if !variables.iter().any(Variable::is_scaled) {
            return self;
        }
        let pairs = variables.iter().zip(self.variables());
        let variables = pairs.map(|(variable, unscaled)| variable.settled_like(unscaled)).collect();
        Self(Arc::new(Parts {
            variables,
            unscaled: Some(self.clone()),
            ..Arc::unwrap_or_clone(self.0)
        }))
    }

    /// The space with the same axes whose coordinates are u, if any variable has a scale.
    #[inline]
    pub(crate) fn unscaled(&self) -> Option<&Self> {
        self.0.unscaled.as_ref()
    }

    /// The variables, each with its length scale.
    pub fn variables(&self) -> &[Variable] {
        &self.0.variables
    }

    /// The dimension, seed and sampling.
    pub fn options(&self) -> Options {
        self.0.options
    }

    /// The index of the variable called `name`.
    ///
    /// # Errors
    /// Fails if no variable has that name.
    pub fn position(&self, name: &str) -> Result<usize> {
        self.variables().iter().position(|variable| variable.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.variables().iter().map(Variable::name).collect();
            Error::Invalid(format!("there is no variable {name}, only {}", names.join(", ")))
        })
    }

    /// This encoding without one variable: the space of a marginal or a conditional.
    ///
    /// ```
    /// use holofn::{Options, Space, Variable};
    ///
    /// let axes = ["x", "y"].map(|name| Variable::interval(name, 0.0..=1.0));
    /// let plane = Space::new(axes, Options::default())?;
    /// let line = plane.without(plane.position("x")?)?;
    /// assert_eq!(line.variables(), &plane.variables()[1..]);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if there is no variable at that index, or if it is the only one.
    pub fn without(&self, variable: usize) -> Result<Self> {
        let name = &self.axis(variable)?.variable.name;
        ensure!(self.axes().len() > 1, "{name} is the only variable, so nothing would be left");
        let mut axes = self.0.axes.clone();
        let mut variables = self.0.variables.clone();
        axes.remove(variable);
        drop(variables.remove(variable));
        Ok(Self::of_axes(axes, self.options()).scaled_like(&variables))
    }

    #[inline]
    pub(crate) fn axes(&self) -> &[Arc<Axis>] {
        &self.0.axes
    }

    /// The shape of a vector's histograms, under joint sampling.
    #[inline]
    pub(crate) fn stack(&self) -> Option<Stack<'_>> {
        self.0.depth.map(|depth| Stack::new(&self.0.axes, depth))
    }

    /// Refuses a space in which a solver has given pieces gains other than 1. A transform needs a
    /// kernel whose integral is 1, and such gains change it.
    pub(crate) fn check_unit_gains(&self) -> Result<()> {
        let mut gradings = self.axes().iter().filter_map(|axis| axis.variable.grading.as_ref());
        ensure!(
            gradings.all(Grading::has_unit_gains),
            "this encoding serves only the growing solution that it was made for; make a new space of its variables"
        );
        Ok(())
    }

    /// Into how many uneven pieces a solver has cut a variable. It is not part of the stable
    /// interface.
    #[doc(hidden)]
    pub fn graded_pieces(&self, variable: usize) -> Option<usize> {
        Some(self.axes().get(variable)?.variable.grading.as_ref()?.gains.len())
    }

    pub(super) fn fell_back(&self) -> bool {
        self.0.fell_back
    }

    /// Says how `other` differs, if it does.
    pub(super) fn contrast(&self, other: &Self) -> Option<String> {
        let origins = self.axes().iter().zip(other.axes()).map(|(a, b)| (a.origin, b.origin));
        let mut pairs = self.variables().iter().zip(other.variables()).zip(origins);
        self.options().difference(&other.options()).or_else(|| {
            if self.axes().len() != other.axes().len() {
                return Some(format!(
                    "{} variables against {}",
                    self.axes().len(),
                    other.axes().len()
                ));
            }
            let cut_apart = self.axes().iter().zip(other.axes()).find(|(a, b)| {
                let a = &a.variable;
                let b = &b.variable;
                (a.grading.is_some() || b.grading.is_some()) && a != b
            });
            if let Some((axis, _)) = cut_apart {
                return Some(format!(
                    "a solver has cut {} into pieces of its own",
                    axis.variable.name
                ));
            }
            let ((a, b), (a_origin, b_origin)) =
                pairs.find(|((a, b), (a_origin, b_origin))| a != b || a_origin != b_origin)?;
            Some(if a != b {
                format!("{a} against {b}")
            } else if a_origin.stream == b_origin.stream {
                format!("{} was sampled jointly with other variables in each", a.name)
            } else {
                format!(
                    "{} was variable {} of one space and {} of the other",
                    a.name,
                    a_origin.stream + 1,
                    b_origin.stream + 1
                )
            })
        })
    }

    pub(crate) fn axis(&self, index: usize) -> Result<&Axis> {
        let len = self.axes().len();
        Ok(self.axes().get(index).ok_or(holofn_bits::Error::Index { index, len })?)
    }

    /// The probes that integrate over the whole domain.
    pub(crate) fn everywhere(&self) -> Vec<Probe> {
        self.variables().iter().map(|v| Probe::Integral(v.start, v.end)).collect()
    }

    /// Multiplies `product` by one probe of Δφ per axis.
    pub(crate) fn bind_probes(
        &self,
        probes: impl Iterator<Item = Probe>,
        product: &mut [f64],
    ) -> Result<()> {
        let mut factor = Scratch::zeros(product.len());
        for (index, (axis, probe)) in self.axes().iter().zip(probes).enumerate() {
            axis.anchors.expand(&self.band(index, probe)?, &mut factor);
            multiply(product, &factor);
        }
        Ok(())
    }
}

fn without_scales(variables: &[Variable]) -> Vec<Variable> {
    variables.iter().map(Variable::unscaled).collect()
}

fn check_domains(variables: &[Variable], options: Options) -> Result<()> {
    options.check()?;
    ensure!(!variables.is_empty(), "a space needs at least one variable");
    check_limit("variables", variables.len(), limits::VARIABLES)?;
    let ungraded = variables.iter().filter(|variable| variable.grading.is_none());
    check_limit("breaks", ungraded.map(|v| v.breaks.len()).sum(), limits::BREAKS)?;
    for (index, variable) in variables.iter().enumerate() {
        variable.check_domain()?;
        let repeated = variables[..index].iter().any(|other| other.name == variable.name);
        ensure!(!repeated, "two variables are called {}", variable.name);
    }
    Ok(())
}

/// The cells that each interval without a length scale gets.
fn default_cells(variables: &[Variable], options: Options) -> f64 {
    let dim = options.dim() as f64;
    if variables.len() == 1 && options.sampling() == Sampling::Orthogonal {
        return (dim / COMPONENTS_PER_CELL_ALONE).floor().clamp(MIN_CELLS, DEFAULT_CELLS_ALONE);
    }
    let open = variables.iter().filter(|variable| variable.length_scale.is_none()).count();
    let taken: f64 =
        variables.iter().filter_map(Variable::cells).map(|cells| cells.max(1.0)).product();
    let each = libm::pow(dim / COMPONENTS_PER_CELL / taken, 1.0 / open.max(1) as f64);
    let most = if open == 1 { MAX_CELLS_OF_ONE_OPEN } else { MAX_CELLS_OF_SEVERAL_OPEN };
    each.floor().clamp(MIN_CELLS, most)
}

impl PartialEq for Space {
    fn eq(&self, other: &Self) -> bool {
        self.contrast(other).is_none()
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Space")
            .field("variables", &self.0.variables)
            .field("options", &self.0.options)
            .finish()
    }
}
