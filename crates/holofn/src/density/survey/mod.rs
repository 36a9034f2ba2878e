//! A look at the points before their density is estimated, and a check after it.

mod axis;
mod column;
mod lengths;
mod plug_in;
mod sample;
mod ties;

use std::fmt;

use super::Distribution;
use crate::encoding::without_zero_weights;
use crate::error::{
    Result, check_finite, check_len, check_limit, check_weights, count_rows, ensure,
};
use crate::{Encoding, Options, Sampling, Space, Variable, limits};
use axis::Draft;
use column::Column;
use sample::Sample;
use ties::effective_copies;

/// A scale is looked for when 1,000 rows would want more cells than this.
const EVEN_CELLS: f64 = 150.0;
/// The counterpart of [`EVEN_CELLS`] for each of several variables, whose cells multiply.
const EVEN_CELLS_OF_SEVERAL: f64 = 60.0;
/// The largest gap between two distribution functions that goes without a warning.
const TOLERABLE_GAP: f64 = 0.05;
/// Weights get a warning if they leave fewer effective rows than this.
const FEW_ROWS: f64 = 10.0;
/// The points whose extents are updated side by side.
const LANE_POINTS: usize = 32;
/// If no dimension is given, that of one variable grows to this many times its anchors.
const SLOTS_PER_ANCHOR: usize = 16;
/// The distribution functions are compared whenever the sample's has risen by this much.
const CHECK_SPACING: f64 = 0.002;

/// A first pass over points, in constant memory, from which the space of their density follows.
///
/// ```
/// use holofn::density::{Density, Survey};
/// use holofn::{Options, Scale, Variable};
///
/// let sizes: Vec<f64> = (1..1000).map(|rank| 1e6 / f64::from(rank).powi(2)).collect();
/// let mut survey = Survey::new(1)?;
/// survey.update(&sizes, None)?;
/// let open = Variable::interval("size", f64::NEG_INFINITY..=f64::INFINITY);
/// let space = survey.space([open], Options::default())?;
/// assert_eq!(space.variables()[0].scale(), Scale::Log);
///
/// let mut density = Density::new(&space);
/// density.update(&sizes)?;
/// let distribution = density.distribution()?;
/// assert!((distribution.quantile(0, 0.5)? - 4.0).abs() < 0.3);
/// assert!(survey.check(&distribution)?.is_none());
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Survey {
    sample: Sample,
    extents: Vec<(f64, f64)>,
    /// The number of points that have any weight.
    count: f64,
}

/// The warning that an estimate does not have the quantiles of its own sample, or that a few rows
/// have all the weight.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Disagreement {
    /// The name of the variable.
    pub variable: String,
    /// Where the two differ most.
    pub place: f64,
    /// The share of the sample up to there.
    pub observed: f64,
    /// The probability that the estimate gives to that.
    pub estimated: f64,
    /// The share of the sample that has exactly that value.
    pub spike: f64,
    /// The effective number of rows, if the weights leave so few that nothing can be checked.
    pub few_rows: Option<f64>,
}

impl Survey {
    /// A survey of points with this many coordinates, which has seen none.
    ///
    /// # Errors
    /// Fails if `arity` is 0 or above [`limits::VARIABLES`].
    pub fn new(arity: usize) -> Result<Self> {
        ensure!(arity > 0, "a survey needs at least one variable");
        check_limit("variables", arity, limits::VARIABLES)?;
        Ok(Self {
            sample: Sample::new(arity),
            extents: vec![(f64::INFINITY, f64::NEG_INFINITY); arity],
            count: 0.0,
        })
    }

    /// Adds points, with a weight for each or without. A weight is as many copies of its point, and
    /// weights below 1 count by their ratios. After an error, nothing was added.
    ///
    /// # Errors
    /// Fails if the numbers do not make whole points, if a point with any weight is not finite, or
    /// if there is not one finite weight of at least zero for each point.
    pub fn update(&mut self, points: &[f64], weights: Option<&[f64]>) -> Result<()> {
        let arity = self.extents.len();
        let count = count_rows(points, arity)?;
        weights.map_or(Ok(()), |weights| check_weights(weights, count))?;
        if let Some((points, weights)) =
            weights.and_then(|weights| without_zero_weights(points, weights))
        {
            return self.update(&points, Some(&weights));
        }
        // Lanes that are a whole number of points let this run in SIMD.
        let lanes = LANE_POINTS * arity;
        let mut least = vec![f64::INFINITY; lanes];
        let mut most = vec![f64::NEG_INFINITY; lanes];
        // A sum of 0·x is NaN if any x is not finite.
        let mut poison = vec![0.0_f64; lanes];
        for chunk in points.chunks(lanes) {
            for (((least, most), poison), &x) in
                least.iter_mut().zip(&mut most).zip(&mut poison).zip(chunk)
            {
                *least = if x < *least { x } else { *least };
                *most = if x > *most { x } else { *most };
                *poison += 0.0 * x;
            }
        }
        if poison.iter().any(|sum| sum.is_nan()) {
            check_finite("coordinate", points)?;
        }
        for (lane, (least, most)) in least.iter().zip(&most).enumerate() {
            let extent = &mut self.extents[lane % arity];
            *extent = (extent.0.min(*least), extent.1.max(*most));
        }
        self.sample.extend(points, weights);
        self.count += count as f64;
        Ok(())
    }

    /// The space of these variables, with whatever they leave open chosen from the points.
    ///
    /// - An infinite end is put a little beyond the outermost point, or at it where points pile up.
    /// - A variable with neither a scale nor a length scale gets a scale if even cells cannot
    ///   resolve its points.
    /// - Length scales follow the detail of the points, as far as the dimension allows.
    ///
    /// # Errors
    /// Fails if no point has any weight, if there is not one variable per coordinate, if a domain
    /// is empty or excludes a point, or as [`Space::new`] does.
    pub fn space(
        &self,
        variables: impl IntoIterator<Item = Variable>,
        options: Options,
    ) -> Result<Space> {
        let mut variables: Vec<Variable> = variables.into_iter().collect();
        let arity = variables.len();
        self.check_arity(arity)?;
        options.check()?;
        let max_bits = lengths::max_anchor_bits(arity, options);
        let usual = if arity == 1 { EVEN_CELLS } else { EVEN_CELLS_OF_SEVERAL };
        let enough =
            |rows: f64| (usual * libm::pow(rows / 1e3, 0.2)).min(libm::exp2(max_bits as f64));
        let draft = |(index, variable): (usize, &Variable)| {
            let of_interval = || {
                let mut ties = self.sample.ties(index..index + 1);
                if variable.periodic && variable.measure().is_finite() {
                    ties = Column::unrolled(ties, variable.measure());
                }
                Draft::new(variable, Column::new(ties, index), self.extents[index], enough)
            };
            let length = variable.length_scale.unwrap_or(1.0);
            ensure!(
                length > 0.0 && length.is_finite(),
                "the length scale of {} must be a positive number, not {length:?}",
                variable.name
            );
            variable.labels.is_none().then(of_interval).transpose()
        };
        let drafts = variables.iter().enumerate().map(draft).collect::<Result<Vec<_>>>()?;
        let factor = lengths::joint_factor(&self.sample, &drafts);
        lengths::settle(&mut variables, &drafts, factor, max_bits);
        let phases = SLOTS_PER_ANCHOR << lengths::bits(&variables[0]).min(max_bits);
        let is_open =
            arity == 1 && options.sampling() == Sampling::Orthogonal && !options.has_given_dim();
        Space::new(
            variables,
            if is_open && phases > options.dim() { options.with_dim(phases) } else { options },
        )
    }

    /// A warning if the distribution function of an interval is more than 0.05 from the sample's,
    /// and by more than chance explains. The gap is the Kolmogorov–Smirnov statistic.
    ///
    /// # Errors
    /// Fails if no point has any weight, or if the distribution has another number of variables.
    pub fn check(&self, distribution: &Distribution) -> Result<Option<Disagreement>> {
        let space = distribution.density().encoding();
        self.check_arity(space.arity())?;
        let mut worst = (TOLERABLE_GAP, None);
        for (index, variable) in
            space.variables().iter().enumerate().filter(|(_, v)| v.labels.is_none())
        {
            let column = Column::new(self.sample.ties(index..index + 1), index);
            let estimate = distribution.cumulative(index)?;
            let rows = effective_copies(&column.ties);
            // A table that is merely short gets no warning, as its effective size is near its
            // count.
            let few_rows = Some(rows).filter(|&rows| rows < FEW_ROWS.min(self.count / 2.0));
            worst.0 = if few_rows.is_some() { 0.0 } else { worst.0.max(1.0 / rows.sqrt()) };
            let mut observed = 0.0;
            let mut checked = 0.0;
            for tie in &column.ties {
                observed += tie.share;
                if observed - checked < CHECK_SPACING {
                    continue;
                }
                checked = observed;
                // A rounded value stands for its whole step.
                let [before, estimated] =
                    [-0.5, 0.5].map(|side| estimate.below(tie.value + side * column.step));
                let gap = (estimated - observed).abs().max((before - (observed - tie.share)).abs());
                if gap > worst.0 {
                    let found = Disagreement {
                        variable: variable.name.clone(),
                        place: tie.value,
                        observed,
                        estimated,
                        spike: tie.share,
                        few_rows,
                    };
                    worst = (gap, Some(found));
                }
            }
        }
        Ok(worst.1)
    }

    /// Some of the points, and the share of all that each stands for. It serves plots, and is not
    /// part of the stable interface.
    #[doc(hidden)]
    pub fn sample(&self) -> (&[f64], Vec<f64>) {
        (&self.sample.points, self.sample.shares())
    }

    fn check_arity(&self, arity: usize) -> Result<()> {
        check_len("variables", self.extents.len(), arity)?;
        ensure!(self.sample.len() > 0, "there is no point with any weight");
        Ok(())
    }
}

impl Disagreement {
    /// Whether one repeated value is the cause.
    pub fn is_spike(&self) -> bool {
        self.spike > TOLERABLE_GAP
    }

    /// The message, with the place as the caller writes it. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn describe(&self, place: &str) -> String {
        if let Some(rows) = self.few_rows {
            return format!(
                "a few rows hold all the weight, and count as only {rows:.1}, so the estimate \
                 shows little but its kernel; it needs more rows where the weight is"
            );
        }
        let name = &self.variable;
        let [observed, estimated, spike] =
            [self.observed, self.estimated, self.spike].map(|share| 100.0 * share);
        match self.is_spike() {
            true => format!(
                "the estimate disagrees with the sample: {spike:.0}% of it has exactly \
                 {name} = {place}, a spike that a density smears; treat that value apart"
            ),
            false => format!(
                "the estimate disagrees with the sample: {observed:.0}% of it has {name} up to \
                 {place}, but the estimate says {estimated:.0}%; it needs a scale or a shorter \
                 length scale"
            ),
        }
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&self.place.to_string()))
    }
}
