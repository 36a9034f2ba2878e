use holofn::bits::Random;
use holofn::{Encoding, learn};
use pyo3::prelude::*;

use crate::common::{
    Error, Floats, Object, OrRaise, points as coordinates, shaped, stored_methods, unlocked,
};
use crate::function::Function;
use crate::space::{Ranges, Space, ranges};

/// A streaming density estimate. Estimates over the same space merge in any order.
#[pyclass(module = "holofn")]
pub struct Density(learn::Density);

stored_methods!(Density, Ok, {
    #[new]
    fn new(space: &Space) -> Self {
        Self(learn::Density::new(&space.0))
    }

    /// The space.
    #[getter]
    fn encoding(&self) -> Space {
        Space(self.0.encoding().clone())
    }

    /// The number of points seen.
    #[getter]
    fn count(&self) -> u64 {
        self.0.count()
    }

    /// Adds points.
    fn update(&mut self, py: Python, points: Floats) -> PyResult<()> {
        let points = coordinates(&points, self.0.encoding().arity())?;
        unlocked(py, || self.0.update(&points))
    }

    /// Adds everything that `other` has seen.
    fn merge(&mut self, other: &Self) -> PyResult<()> {
        self.0.merge(&other.0).or_raise()
    }

    /// The estimate as a function.
    fn to_function(&self) -> PyResult<Function> {
        self.0.to_function().or_raise().map(Function)
    }

    /// The estimate so far, ready for questions.
    fn distribution(&self) -> PyResult<Distribution> {
        self.0.distribution().or_raise().map(Distribution)
    }
});

/// A function that integrates to 1, with the questions of probability.
#[pyclass(module = "holofn", frozen)]
pub struct Distribution(learn::Distribution);

impl Distribution {
    fn space(&self) -> &holofn::Space {
        self.0.density().encoding()
    }

    /// The only variable needs no name.
    fn position(&self, variable: Option<&str>) -> PyResult<usize> {
        match variable {
            Some(name) => self.space().position(name).or_raise(),
            None if self.space().arity() == 1 => Ok(0),
            None => Err(Error::new_err("there are several variables, so name one")),
        }
    }
}

#[pymethods]
impl Distribution {
    #[new]
    fn new(function: &Function) -> PyResult<Self> {
        learn::Distribution::new(&function.0).or_raise().map(Self)
    }

    /// The density.
    #[getter]
    fn density(&self) -> Function {
        Function(self.0.density().clone())
    }

    /// The probability of the ranges given for some variables.
    fn probability(&self, over: Ranges) -> PyResult<f64> {
        self.0.probability(&ranges(self.space(), Some(over))?).or_raise()
    }

    /// The mean of one variable.
    #[pyo3(signature = (variable = None))]
    fn mean(&self, variable: Option<&str>) -> PyResult<f64> {
        self.0.mean(self.position(variable)?).or_raise()
    }

    /// The variance of one variable.
    #[pyo3(signature = (variable = None))]
    fn variance(&self, variable: Option<&str>) -> PyResult<f64> {
        self.0.variance(self.position(variable)?).or_raise()
    }

    /// The expected value of (x - mean) ** order for one variable x.
    #[pyo3(signature = (order, variable = None))]
    fn central_moment(&self, order: u8, variable: Option<&str>) -> PyResult<f64> {
        self.0.central_moment(self.position(variable)?, order).or_raise()
    }

    /// The value of one variable below which lies a share `probability` of the mass.
    #[pyo3(signature = (probability, variable = None))]
    fn quantile(&self, probability: f64, variable: Option<&str>) -> PyResult<f64> {
        self.0.quantile(self.position(variable)?, probability).or_raise()
    }

    /// Random points, one a row.
    #[pyo3(signature = (count, *, seed = 0))]
    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Object<'py>> {
        shaped(
            py,
            unlocked(py, || self.0.sample(count, &mut Random::new(seed)))?,
            &[count, self.space().arity()],
        )
    }

    /// The distribution of the other variables when one is ignored.
    fn marginal(&self, variable: &str) -> PyResult<Self> {
        self.0.marginal(self.position(Some(variable))?).or_raise().map(Self)
    }

    /// The distribution of the other variables when one is known.
    fn condition(&self, variable: &str, value: f64) -> PyResult<Self> {
        self.0.condition(self.position(Some(variable))?, value).or_raise().map(Self)
    }

    /// The maximum mean discrepancy from another distribution of the same encoding.
    fn distance(&self, other: &Self) -> PyResult<f64> {
        self.0.distance(&other.0).or_raise()
    }

    fn __getnewargs__(&self) -> (Function,) {
        (self.density(),)
    }
}
