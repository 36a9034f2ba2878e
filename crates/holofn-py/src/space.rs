use std::collections::HashMap;
use std::ops::RangeInclusive;

use holofn::learn::Density;
use holofn::{Encoding, Shape, Stored, Unit};
use pyo3::prelude::*;

use crate::bits::BitVector;
use crate::common::{Floats, Object, OrRaise, flat, options, shaped, unlocked, warn};

/// One axis of a space: a real interval or a finite set.
#[pyclass(module = "holofn", frozen, eq)]
#[derive(PartialEq)]
pub struct Variable(pub holofn::Variable);

/// A name, or the width of a smooth shape.
#[derive(FromPyObject, IntoPyObject)]
pub enum ShapeArgument {
    Name(String),
    Width(f64),
}

#[pymethods]
impl Variable {
    /// A real interval. With `dates`, its numbers are days since 1970.
    #[staticmethod]
    #[pyo3(signature = (name, domain, length_scale = None, shape = None, periodic = false, breaks = None, dates = false))]
    fn interval(
        name: String,
        domain: [f64; 2],
        length_scale: Option<f64>,
        shape: Option<ShapeArgument>,
        periodic: bool,
        breaks: Option<Vec<f64>>,
        dates: bool,
    ) -> PyResult<Self> {
        let shape = match shape {
            None => Shape::Step,
            Some(ShapeArgument::Name(name)) => name.parse().or_raise()?,
            Some(ShapeArgument::Width(width)) => Shape::Smooth(width),
        };
        let mut variable =
            holofn::Variable::interval(name, domain[0]..=domain[1]).with_shape(shape);
        variable = variable.with_breaks(breaks.unwrap_or_default()).with_unit(if dates {
            Unit::Date
        } else {
            Unit::Number
        });
        if let Some(length_scale) = length_scale {
            variable = variable.with_length_scale(length_scale);
        }
        Ok(Self(if periodic { variable.periodic() } else { variable }))
    }

    /// A finite set. A label's coordinate is its index.
    #[staticmethod]
    fn set(name: String, labels: Vec<String>) -> Self {
        Self(holofn::Variable::set(name, labels))
    }

    /// The name.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// The interval, or the range of a set's indices.
    #[getter]
    fn domain(&self) -> (f64, f64) {
        self.0.domain().into_inner()
    }

    /// The distance at which two points become unrelated.
    #[getter]
    fn length_scale(&self) -> Option<f64> {
        self.0.length_scale()
    }

    /// The labels, if this is a set.
    #[getter]
    fn labels(&self) -> Option<Vec<String>> {
        self.0.labels().map(<[String]>::to_vec)
    }

    fn __repr__(&self) -> String {
        format!("Variable({})", self.0)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, Object<'py>)> {
        let (class, own) = (py.get_type::<Self>(), &self.0);
        if let Some(labels) = self.labels() {
            return Ok((
                class.getattr("set")?,
                (self.name(), labels).into_pyobject(py)?.into_any(),
            ));
        }
        let shape = if let Shape::Smooth(width) = own.shape() {
            Some(ShapeArgument::Width(width))
        } else {
            None
        };
        let arguments = (
            self.name(),
            self.domain(),
            self.length_scale(),
            shape,
            own.is_periodic(),
            own.breaks(),
            own.unit() == Unit::Date,
        );
        Ok((class.getattr("interval")?, arguments.into_pyobject(py)?.into_any()))
    }
}

/// The product encoding of one or more variables.
#[pyclass(module = "holofn", frozen, eq)]
#[derive(PartialEq)]
pub struct Space(pub holofn::Space);

/// Ranges by the names of their variables.
pub type Ranges = HashMap<String, [f64; 2]>;

/// One range per variable: its whole domain unless `over` names it.
pub fn ranges(space: &holofn::Space, over: Option<Ranges>) -> PyResult<Vec<RangeInclusive<f64>>> {
    let mut ranges: Vec<_> = space.variables().iter().map(holofn::Variable::domain).collect();
    for (name, [from, to]) in over.unwrap_or_default() {
        ranges[space.position(&name).or_raise()?] = from..=to;
    }
    Ok(ranges)
}

#[pymethods]
impl Space {
    #[new]
    #[pyo3(signature = (variables, *, dim = None, seed = 0, sampling = "orthogonal"))]
    fn new(
        py: Python,
        variables: Vec<PyRef<Variable>>,
        dim: Option<usize>,
        seed: u64,
        sampling: &str,
    ) -> PyResult<Self> {
        let (variables, options) = (
            variables.iter().map(|variable| variable.0.clone()).collect::<Vec<_>>(),
            options(dim, seed, sampling)?,
        );
        let space = unlocked(py, || holofn::Space::new(variables, options))?;
        space.overload().map_or(Ok(()), |overload| warn(py, overload))?;
        Ok(Self(space))
    }

    /// The variables, each with its length scale.
    #[getter]
    fn variables(&self) -> Vec<Variable> {
        self.0.variables().iter().cloned().map(Variable).collect()
    }

    /// The number of components.
    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    /// "joint", "orthogonal" or "independent".
    #[getter]
    fn sampling(&self) -> String {
        self.0.options().sampling().to_string()
    }

    /// The vector of one point, before normalization.
    fn encode<'py>(&self, py: Python<'py>, point: Floats) -> PyResult<Object<'py>> {
        shaped(py, self.0.encode(&flat(&point)).or_raise()?, &[self.dim()])
    }

    /// The vector of one point, packed.
    fn encode_bits(&self, point: Floats) -> PyResult<BitVector> {
        self.0.encode_bits(&flat(&point)).or_raise().map(BitVector)
    }

    /// What the vector of a point is divided by.
    fn normalization(&self, point: Floats) -> PyResult<f64> {
        self.0.normalization(&flat(&point)).or_raise()
    }

    fn __repr__(&self) -> String {
        let variables: Vec<String> = self.0.variables().iter().map(ToString::to_string).collect();
        format!("Space({}; dim={}, sampling={})", variables.join(", "), self.dim(), self.sampling())
    }

    #[staticmethod]
    fn _restore(empty_density: &[u8]) -> PyResult<Self> {
        Ok(Self(Density::from_bytes(empty_density).or_raise()?.encoding().clone()))
    }

    // The space of a marginal cannot be built from its variables alone, but any file holds its recipe.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Object<'py>, (Vec<u8>,))> {
        Ok((py.get_type::<Self>().getattr("_restore")?, (Density::new(&self.0).to_bytes(),)))
    }
}
