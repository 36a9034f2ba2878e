use std::hash::{Hash, Hasher};

use holofn::{Scale, Shape, Unit};
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

use crate::errors::OrRaise;

type Object<'py> = Bound<'py, PyAny>;

/// One axis of a space: a real interval or a finite set.
#[pyclass(module = "holofn", frozen, eq, hash)]
#[derive(PartialEq)]
pub struct Variable(pub holofn::Variable);

impl Hash for Variable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Adding zero makes −0 the same as 0.
        let (start, end) = self.0.domain().into_inner();
        (self.0.name(), self.0.labels(), [start, end].map(|x| (x + 0.0).to_bits())).hash(state);
    }
}

/// A name, or the width of a smooth shape.
#[derive(FromPyObject, IntoPyObject)]
pub enum ShapeArgument {
    Name(String),
    Width(f64),
}

#[pymethods]
impl Variable {
    /// A real interval called `name`, between the two ends of `domain`.
    ///
    /// Points `length_scale` apart are unrelated, and a space chooses it if it is None. The `shape`
    /// is "step", which stays packed, or "smooth" or a sigmoid's width, which has exact derivatives.
    /// `periodic` joins the ends, and a jump stays sharp at each of the `breaks`. With `dates`, or
    /// with dates as its ends, its numbers are days since 1970. On the `scale` "log", "asinh" or
    /// "asinh(centre,width)", cells are even in that function of it, and so is the length scale.
    #[staticmethod]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    #[pyo3(signature = (name, domain, length_scale = None, shape = None, periodic = false, breaks = None, dates = false, scale = None))]
    fn interval(
        name: String,
        domain: &Object,
        length_scale: Option<&Object>,
        shape: Option<ShapeArgument>,
        periodic: bool,
        breaks: Option<&Object>,
        dates: bool,
        scale: Option<&str>,
    ) -> PyResult<Self> {
        // A pair of ints skips `holofn._boundary.interval`. That function itself makes a variable
        // on (0, 1), and would otherwise recurse without end.
        let plain = (domain
            .cast_exact::<PyTuple>()
            .ok()
            .filter(|_| length_scale.is_none() && breaks.is_none()))
        .and_then(|ends| {
            let are_ints = ends.iter().all(|end| end.is_exact_instance_of::<PyInt>());
            ends.extract().ok().filter(|_| are_ints).map(|ends| (ends, None, Vec::new(), dates))
        });
        let convert = || {
            domain
                .py()
                .import("holofn._boundary")?
                .call_method1("interval", (domain, length_scale, breaks, dates))?
                .extract()
        };
        let (domain, length_scale, breaks, dates): ([f64; 2], Option<f64>, Vec<f64>, bool) =
            plain.map_or_else(convert, Ok)?;
        let shape = match shape {
            None => Shape::Step,
            Some(ShapeArgument::Name(name)) => name.parse().or_raise()?,
            Some(ShapeArgument::Width(width)) => Shape::Smooth(width),
        };
        let mut variable =
            holofn::Variable::interval(name, domain[0]..=domain[1]).with_shape(shape);
        variable =
            variable.with_breaks(breaks).with_unit(if dates { Unit::Date } else { Unit::Number });
        if let Some(length_scale) = length_scale {
            variable = variable.with_length_scale(length_scale);
        }
        if let Some(scale) = scale {
            variable = variable.with_scale(scale.parse().or_raise()?);
        }
        Ok(Self(if periodic { variable.periodic() } else { variable }))
    }

    /// A finite set of `labels`, called `name`. A point gives one by its text or by its index.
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

    /// "linear", "log" or "asinh(centre,width)".
    #[getter]
    fn scale(&self) -> String {
        self.0.scale().to_string()
    }

    /// How many length scales the domain spans.
    #[getter]
    fn cells(&self) -> Option<f64> {
        self.0.cells()
    }

    /// Whether its numbers are days since 1970.
    #[getter]
    fn dates(&self) -> bool {
        self.0.unit() == Unit::Date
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
        let class = py.get_type::<Self>();
        let variable = &self.0;
        if let Some(labels) = self.labels() {
            return Ok((
                class.getattr("set")?,
                (self.name(), labels).into_pyobject(py)?.into_any(),
            ));
        }
        let shape = if let Shape::Smooth(width) = variable.shape() {
            Some(ShapeArgument::Width(width))
        } else {
            None
        };
        let arguments = (
            self.name(),
            self.domain(),
            self.length_scale(),
            shape,
            variable.is_periodic(),
            variable.breaks(),
            self.dates(),
            (variable.scale() != Scale::Linear).then(|| self.scale()),
        );
        Ok((class.getattr("interval")?, arguments.into_pyobject(py)?.into_any()))
    }
}
