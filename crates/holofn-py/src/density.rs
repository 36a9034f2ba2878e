use holofn::bits::Random;
use holofn::learn::Question;
use holofn::{Encoding, learn};
use pyo3::prelude::*;
use pyo3::types::PyMapping;

use crate::boundary::{Floats, Object, Points, Whole, number, options, samples, shaped};
use crate::errors::{Error, OrRaise, warn};
use crate::function::{Function, picture};
use crate::space::{Space, fixed, ranges};
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};
use crate::variable::Variable;
use holofn_plot::Subject;

/// A streaming density estimate on a `space`. Estimates over the same space merge in any order.
#[pyclass(module = "holofn", frozen)]
pub struct Density(Shared<learn::Density>);
wraps!(Density, shared learn::Density);

stored_methods!(Density, Ok, {
    #[new]
    fn new(space: &Space) -> Self {
        Self::wrap(learn::Density::new(&space.0))
    }

    /// The space.
    #[getter]
    fn encoding(&self) -> Space {
        Space(self.value().encoding().clone())
    }

    /// The number of points seen.
    #[getter]
    fn count(&self) -> u64 {
        self.value().count()
    }

    /// Adds `points`, each as often as its one of the `weights` says. A point with a missing
    /// coordinate or weight is left out.
    #[pyo3(signature = (points, weights = None))]
    fn update(&self, py: Python, points: &Object, weights: Option<&Object>) -> PyResult<()> {
        let mut more = learn::Density::new(self.value().encoding());
        if let Some(weights) = weights {
            let (points, weights) = samples(points, weights, more.encoding().variables())?;
            let (points, weights) = (&*points, &*weights);
            unlocked(py, || more.update_weighted(points, weights))?;
        } else {
            let points = &*Points::read(points, more.encoding().variables())?.coordinates;
            unlocked(py, || more.update(points))?;
        }
        self.0.edit(py, |density| density.merge(&more)).or_raise()
    }

    /// Adds everything that `other` has seen.
    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        let other = other.value();
        self.0.edit(py, |density| density.merge(&other)).or_raise()
    }

    /// The estimate as a function.
    fn to_function(&self, py: Python) -> PyResult<Function> {
        let density = self.value();
        unlocked(py, || density.to_function()).map(Function)
    }

    /// The estimate so far, ready for questions.
    fn distribution(&self, py: Python) -> PyResult<Distribution> {
        let density = self.value();
        unlocked(py, || density.distribution()).map(Distribution::of)
    }
});

/// A `function` scaled so that it integrates to 1, with the questions of probability.
///
/// A question about one `variable` takes its name, which the only variable does not need. It warns if
/// noise swamps the answer, or if the kernel's blur adds a tenth to a moment.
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
    /// A batch needs a weight of 1 for each point, and this many of those stay in the cache.
    const BATCH: usize = 1 << 17;
    let variables: Vec<holofn::Variable> =
        variables.iter().map(|variable| variable.0.clone()).collect();
    let (arity, points, weights) = (variables.len(), &*points, weights.as_deref());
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

    /// The answer to a question, after the warning that goes with it.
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

    /// The density.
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

    /// The probability of the ranges that the mapping `over` gives for some variables. They may
    /// reach beyond the domain, and those of a periodic variable wrap around, as (23, 1) does.
    fn probability(&self, py: Python, over: &Bound<PyMapping>) -> PyResult<f64> {
        let ranges = ranges(self.space(), Some(over))?;
        self.answer(py, Question::Probability(&ranges), |found| found.probability(&ranges))
    }

    /// The mean of one variable. That of a periodic one is its mean direction.
    #[pyo3(signature = (variable = None))]
    fn mean(&self, py: Python, variable: Option<&str>) -> PyResult<f64> {
        let index = self.index(variable)?;
        self.answer(py, Question::Mean(index), |found| found.mean(index))
    }

    /// The variance of one variable.
    #[pyo3(signature = (variable = None))]
    fn variance(&self, py: Python, variable: Option<&str>) -> PyResult<f64> {
        let index = self.index(variable)?;
        self.answer(py, Question::CentralMoment(index, 2), |found| found.variance(index))
    }

    /// The expected value of (x - mean) ** order for one variable x.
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

    /// The value of one variable below which lies a share `probability` of the mass.
    #[pyo3(signature = (probability, variable = None))]
    fn quantile(&self, py: Python, probability: &Object, variable: Option<&str>) -> PyResult<f64> {
        let probability = number(probability, "the probability")?;
        let index = self.index(variable)?;
        let question = Question::Quantile(index, probability);
        self.answer(py, question, |found| found.quantile(index, probability))
    }

    /// `count` random points, one a row, from the stream of `seed`.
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

    /// The distribution of the other variables when `variable` is ignored.
    fn marginal(&self, py: Python, variable: &str) -> PyResult<Self> {
        self.ask(py, Some(variable), learn::Distribution::marginal).map(Self::of)
    }

    /// The distribution of the other variables when `variable` is known to have `value`.
    fn condition(&self, py: Python, variable: &str, value: &Object) -> PyResult<Self> {
        let (index, value) = fixed(self.space(), variable, value)?;
        unlocked(py, || self.0.condition(index, value)).map(Self::of)
    }

    /// The maximum mean discrepancy from an `other` distribution of the same encoding.
    fn distance(&self, py: Python, other: &Self) -> PyResult<f64> {
        unlocked(py, || self.0.distance(&other.0))
    }

    fn __getnewargs__(&self) -> (Function,) {
        (self.density(),)
    }
}
