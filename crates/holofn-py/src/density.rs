use holofn::bits::Random;
use holofn::density::Question;
use holofn::{Encoding, learn};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::boundary::{
    Floats, Object, Points, Whole, numbers, options, recorded_points, samples, shaped,
};
use crate::errors::{Error, OrRaise, warn};
use crate::function::{Function, picture};
use crate::space::{Space, index_and_value, ranges};
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};
use crate::variable::Variable;
use holofn_plot::Subject;

/// A streaming density estimate on a `space`. Its size does not grow with the number of points.
///
/// `record` or `update` adds points, and `distribution` answers questions about them. For estimates
/// on one space, `a + b` holds the points of both, and `now - before` those since an earlier
/// `copy`. For data that is all at hand, `holofn.density` chooses the space.
///
/// >>> seen = holofn.Density(holofn.Space([holofn.Variable.interval("x", (0, 10))]))
/// >>> seen.record([2, 4, np.nan, 99])
/// >>> seen.missing, seen.outside, round(seen.distribution().mean(), 1)
/// (1, 1, 3.0)
#[pyclass(module = "holofn", frozen)]
pub struct Density(Shared<learn::Density>);
wraps!(Density, shared learn::Density);

/// Fewer coordinates than this are recorded too quickly for releasing the GIL to pay off. It is
/// also the number of points between two checks for Ctrl-C.
const MANY_COORDINATES: usize = 1 << 16;

impl Density {
    fn combined(
        &self,
        py: Python,
        other: &Self,
        combine: fn(&mut learn::Density, &learn::Density) -> holofn::Result<()>,
    ) -> PyResult<Self> {
        let density = self.value();
        let other = other.value();
        unlocked(py, || {
            let mut result = learn::Density::clone(&density);
            // If both operands are one density, a single snapshot serves as both. Otherwise points
            // that another thread records meanwhile would count on one side only.
            let other =
                if std::sync::Arc::ptr_eq(&density, &other) { &result.clone() } else { &*other };
            combine(&mut result, other).map(|()| Self::wrap(result))
        })
    }
}

stored_methods!(Density, Ok, {
    #[new]
    fn new(space: &Space) -> Self {
        Self::wrap(learn::Density::new(&space.0))
    }

    /// The `Space` on which the density is defined.
    #[getter]
    fn encoding(&self) -> Space {
        Space(self.value().encoding().clone())
    }

    /// The number of points seen.
    #[getter]
    fn count(&self) -> u64 {
        self.value().count()
    }

    /// The number of recorded points that lay outside the domain. They are not in the estimate.
    #[getter]
    fn outside(&self) -> u64 {
        self.value().outside()
    }

    /// The number of recorded points with a missing or invalid coordinate. They are not in the
    /// estimate.
    #[getter]
    fn missing(&self) -> u64 {
        self.value().missing()
    }

    /// Add one point or many `points`, given as in `Function.evaluate`. Any thread may call it.
    ///
    /// It raises for no value: a point that it cannot take is counted in `outside` or `missing`.
    /// Each point costs one increment of a counter.
    fn record(&self, py: Python, points: &Object) -> PyResult<()> {
        let space = self.value().encoding().clone();
        let points = &*recorded_points(points, space.variables())?;
        let record = |density: &learn::Density| {
            points.chunks(space.arity()).enumerate().try_for_each(|(index, point)| {
                holofn_kernels::parallel::checkpoint_every(index + 1, MANY_COORDINATES);
                density.record(point)
            })
        };
        if points.len() < MANY_COORDINATES {
            return record(&self.value()).or_raise();
        }
        let more = learn::Density::new(&space);
        let more = unlocked(py, || record(&more).map(|()| more.clone()))?;
        self.0.edit(py, |density| density.merge(&more)).or_raise()
    }

    /// Multiply the weight of every point so far by a `factor` from 0 to 1, so that later points
    /// count for more. It changes this density and returns it. The counts stay as they are.
    fn decay(this: Bound<Self>, factor: f64) -> PyResult<Bound<Self>> {
        this.get().0.edit(this.py(), |density| density.decay(factor)).or_raise()?;
        Ok(this)
    }

    fn __add__(&self, py: Python, other: &Self) -> PyResult<Self> {
        self.combined(py, other, learn::Density::merge)
    }

    fn __sub__(&self, py: Python, other: &Self) -> PyResult<Self> {
        self.combined(py, other, learn::Density::subtract)
    }

    /// Return a snapshot, which later points do not change.
    fn copy(&self, py: Python) -> PyResult<Self> {
        self.combined(py, self, |_, _| Ok(()))
    }

    /// Add a batch of `points`. `weights` has a number for each, which says how often it counts.
    ///
    /// A point with a missing coordinate or weight is left out. Unlike `record`, it refuses the
    /// whole batch if a point is outside the domain.
    #[pyo3(signature = (points, weights = None))]
    fn update(&self, py: Python, points: &Object, weights: Option<&Object>) -> PyResult<()> {
        let mut more = learn::Density::new(self.value().encoding());
        if let Some(weights) = weights {
            let (points, weights) = samples(points, weights, more.encoding().variables())?;
            let points = &*points;
            let weights = &*weights;
            unlocked(py, || more.update_weighted(points, weights))?;
        } else {
            let points = &*Points::read(points, more.encoding().variables())?.coordinates;
            unlocked(py, || more.update(points))?;
        }
        self.0.edit(py, |density| density.merge(&more)).or_raise()
    }

    /// Add the points of an `other` density on the same space to this one.
    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        let other = other.copy(py)?.value();
        self.0.edit(py, |density| density.merge(&other)).or_raise()
    }

    /// Return the estimate as a `Function`.
    fn to_function(&self, py: Python) -> PyResult<Function> {
        let density = self.value();
        unlocked(py, || density.to_function()).map(Function)
    }

    /// Return the estimate so far as a `Distribution`. It warns if over 0.1% of the points lay
    /// outside the domain.
    fn distribution(&self, py: Python) -> PyResult<Distribution> {
        let density = self.value();
        density.warning().map_or(Ok(()), |warning| warn(py, warning))?;
        unlocked(py, || density.distribution()).map(Distribution::of)
    }
});

/// A probability distribution, whose density is `function` scaled to integrate to 1.
///
/// It usually comes from `holofn.density` or `Density.distribution`. Calling it on points gives the
/// density there, with the shapes of `Function.evaluate`. That is zero outside the domain, unless
/// the domain is periodic.
///
/// A method about one variable takes its name as `variable`, which may be left out if there is only
/// one. Answers are in that variable's units, so a date is in days since 1970. There is a warning
/// if noise swamps an answer, or if the kernel's blur adds a tenth to a moment.
///
/// >>> found = holofn.density(np.random.default_rng(0).normal(5, 1, 10_000))
/// >>> round(found.mean(), 1), round(found.probability({"x": (4, 6)}), 1)
/// (5.0, 0.7)
#[pyclass(module = "holofn", frozen)]
pub struct Distribution(learn::Distribution, Option<learn::Survey>);

/// The native half of `holofn.density`. The points are complete, and lie in the given domains.
#[pyfunction]
pub fn estimate(
    py: Python,
    variables: Vec<PyRef<Variable>>,
    points: Floats,
    weights: Option<Floats>,
    dim: Option<Whole<usize>>,
    seed: Whole<u64>,
) -> PyResult<Distribution> {
    /// The points in one batch. A batch needs a weight of 1 for each point, and this many weights
    /// stay in the cache.
    const BATCH: usize = 1 << 17;
    let variables: Vec<holofn::Variable> =
        variables.iter().map(|variable| variable.0.clone()).collect();
    let arity = variables.len();
    let points = &*points;
    let weights = weights.as_deref();
    let options = options(dim, seed, if arity > 1 { "joint" } else { "orthogonal" })?;
    let (distribution, survey, disagreement) = unlocked(py, || -> holofn::Result<_> {
        let mut survey = learn::Survey::new(arity)?;
        survey.update(points, weights)?;
        let mut density = learn::Density::new(&survey.space(variables, options)?);
        match weights {
            Some(weights) => density.update_weighted(points, weights)?,
            None => points.chunks(BATCH * arity).try_for_each(|batch| density.update(batch))?,
        }
        let distribution = density.distribution()?;
        let disagreement = survey.check(&distribution)?;
        Ok((distribution, survey, disagreement))
    })?;
    distribution.density().encoding().overload().map_or(Ok(()), |overload| warn(py, overload))?;
    disagreement.map_or(Ok(()), |disagreement| warn(py, disagreement))?;
    Ok(Distribution(distribution, Some(survey)))
}

impl Distribution {
    fn of(distribution: learn::Distribution) -> Self {
        Self(distribution, None)
    }

    fn space(&self) -> &holofn::Space {
        self.0.density().encoding()
    }

    /// Asks a question about one variable.
    fn ask<T: Send>(
        &self,
        py: Python,
        variable: Option<&str>,
        question: impl FnOnce(&learn::Distribution, usize) -> holofn::Result<T> + Send,
    ) -> PyResult<T> {
        let index = self.index(variable)?;
        unlocked(py, || question(&self.0, index))
    }

    fn index(&self, variable: Option<&str>) -> PyResult<usize> {
        match variable {
            Some(name) => self.space().position(name).or_raise(),
            None if self.space().arity() == 1 => Ok(0),
            None => Err(Error::new_err("there are several variables, so name one")),
        }
    }

    /// Computes the answer to a question, and issues its accuracy warning if there is one.
    fn answer(
        &self,
        py: Python,
        question: Question,
        ask: impl FnOnce(&learn::Distribution) -> holofn::Result<f64> + Send,
    ) -> PyResult<f64> {
        let (answer, warning) =
            unlocked(py, || Ok::<_, holofn::Error>((ask(&self.0)?, self.0.warning(question)?)))?;
        warning.map_or(Ok(()), |warning| warn(py, warning))?;
        Ok(answer)
    }
}

#[pymethods]
impl Distribution {
    #[new]
    fn new(py: Python, function: &Function) -> PyResult<Self> {
        unlocked(py, || learn::Distribution::new(&function.0)).map(Self::of)
    }

    /// The probability density, as a `Function`.
    #[getter]
    fn density(&self) -> Function {
        Function(self.0.density().clone())
    }

    /// The density at `points`. It is zero outside the domain, unless that is periodic.
    fn __call__<'py>(&self, py: Python<'py>, points: &Object<'py>) -> PyResult<Object<'py>> {
        let points = Points::read(points, self.space().variables())?;
        let at = &*points.coordinates;
        let values = unlocked(py, || self.0.evaluate_batch(at))?;
        points.answer(py, self.space().arity(), |out| {
            out.copy_from_slice(&values);
            Ok(())
        })
    }

    fn _repr_svg_(&self, py: Python) -> PyResult<Option<String>> {
        picture(py, self.0.density(), Subject::Density(self.1.as_ref()))
    }

    fn __repr__(&self) -> String {
        let variables: Vec<String> =
            self.space().variables().iter().map(ToString::to_string).collect();
        format!("Distribution({})", variables.join(", "))
    }

    /// Return the probability of a box. `over` maps names of variables to pairs of ends, as in
    /// `Function.integral`.
    ///
    /// The ends may reach beyond the domain. Those of a periodic variable wrap around, as (23, 1)
    /// does for hours.
    fn probability(&self, py: Python, over: &Bound<PyMapping>) -> PyResult<f64> {
        let ranges = ranges(self.space(), Some(over))?;
        self.answer(py, Question::Probability(&ranges), |found| found.probability(&ranges))
    }

    /// Return the mean of one `variable`. That of a periodic one is its mean direction.
    #[pyo3(signature = (variable = None))]
    fn mean(&self, py: Python, variable: Option<&str>) -> PyResult<f64> {
        let index = self.index(variable)?;
        self.answer(py, Question::Mean(index), |found| found.mean(index))
    }

    /// Return the variance of one `variable`.
    #[pyo3(signature = (variable = None))]
    fn variance(&self, py: Python, variable: Option<&str>) -> PyResult<f64> {
        let index = self.index(variable)?;
        self.answer(py, Question::CentralMoment(index, 2), |found| found.variance(index))
    }

    /// Return the expected value of `(x - mean) ** order` for one `variable` x.
    #[pyo3(signature = (order, variable = None))]
    fn central_moment(
        &self,
        py: Python,
        order: Whole<u8>,
        variable: Option<&str>,
    ) -> PyResult<f64> {
        let index = self.index(variable)?;
        let question = Question::CentralMoment(index, order.0);
        self.answer(py, question, |found| found.central_moment(index, order.0))
    }

    /// Return the value of one `variable` below which lies the share `probability` of the mass.
    ///
    /// `probability` is a number from 0 to 1 or an array of them, and the result has its shape.
    #[pyo3(signature = (probability, variable = None))]
    fn quantile<'py>(
        &self,
        probability: &Object<'py>,
        variable: Option<&str>,
    ) -> PyResult<Object<'py>> {
        let py = probability.py();
        let (probabilities, shape) = numbers(probability, "the probability")?;
        let probabilities = &*probabilities;
        let index = self.index(variable)?;
        let quantiles = unlocked(py, || self.0.quantiles(index, probabilities))?;
        // Noise does the most harm in the tails, so only the smallest and the largest probability
        // are checked for a warning.
        let ends = [f64::min, f64::max].map(|pick| probabilities.iter().copied().reduce(pick));
        for probability in ends.into_iter().take(probabilities.len()).flatten() {
            self.answer(py, Question::Quantile(index, probability), |_| Ok(0.0))?;
        }
        if shape.is_empty() {
            quantiles[0].into_bound_py_any(py)
        } else {
            shaped(py, quantiles, &shape)
        }
    }

    /// Return the probability that one `variable` is at most `x`. That is a value or an array, and
    /// the result has its shape.
    #[pyo3(signature = (x, variable = None))]
    fn cdf<'py>(&self, x: &Object<'py>, variable: Option<&str>) -> PyResult<Object<'py>> {
        let py = x.py();
        let index = self.index(variable)?;
        let points = Points::read(x, &self.space().variables()[index..=index])?;
        let at = &*points.coordinates;
        let shares = unlocked(py, || self.0.cdf(index, at))?;
        points.answer(py, 1, |out| {
            out.copy_from_slice(&shares);
            Ok(())
        })
    }

    /// Return the value at which the density of one `variable` is highest.
    #[pyo3(signature = (variable = None))]
    fn mode(&self, py: Python, variable: Option<&str>) -> PyResult<f64> {
        self.ask(py, variable, learn::Distribution::mode)
    }

    /// Draw `count` random points, as an array of shape `(count, variables)`. The same `seed` gives
    /// the same points.
    #[pyo3(signature = (count, *, seed = Whole(0)))]
    #[pyo3(text_signature = "($self, count, *, seed=0)")]
    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: Whole<usize>,
        seed: Whole<u64>,
    ) -> PyResult<Object<'py>> {
        let points = unlocked(py, || self.0.sample(count.0, &mut Random::new(seed.0)))?;
        shaped(py, points, &[count.0, self.space().arity()])
    }

    /// Integrate out the `variable` with this name, and return the distribution of the others.
    fn marginal(&self, py: Python, variable: &str) -> PyResult<Self> {
        self.ask(py, Some(variable), learn::Distribution::marginal).map(Self::of)
    }

    /// Return the distribution of the other variables, given that `variable` has this `value`.
    fn condition(&self, py: Python, variable: &str, value: &Object) -> PyResult<Self> {
        let (index, value) = index_and_value(self.space(), variable, value)?;
        unlocked(py, || self.0.condition(index, value)).map(Self::of)
    }

    /// Return the maximum mean discrepancy from an `other` distribution on the same space.
    fn distance(&self, py: Python, other: &Self) -> PyResult<f64> {
        unlocked(py, || self.0.distance(&other.0))
    }

    fn __getnewargs__(&self) -> (Function,) {
        (self.density(),)
    }
}
