use std::hash::{Hash, Hasher};

use holofn::{Scale, Shape, Unit};
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyTuple};

use crate::errors::OrRaise;

type Object<'py> = Bound<'py, PyAny>;

/// One axis of a `Space`: a real interval from `Variable.interval`, or a finite set of labels from
/// `Variable.set`.
///
/// >>> x = holofn.Variable.interval("x", (0, 10), length_scale=0.5)
/// >>> x.name, x.domain, x.length_scale
/// ('x', (0.0, 10.0), 0.5)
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
    /// Make a real variable called `name`.
    ///
    /// - `domain` is the pair of its ends, which are numbers or dates.
    /// - `length_scale` is the distance at which two points become unrelated, in the variable's
    ///   units. A transform blurs finer detail. If it is None, the `Space` chooses it. For dates it
    ///   is a number of days or a duration.
    /// - `shape` is "step", the default, whose vectors stay packed as bits, or "smooth", whose
    ///   derivatives are exact. A number gives the smooth shape with that width of its sigmoid.
    /// - `periodic` joins the two ends, as for an angle or the hour of the day.
    /// - `breaks` lists the places at which a jump stays sharp.
    /// - `dates` says that the numbers are days since 1970 in UTC. Dates as ends imply it.
    /// - `scale` is "linear", the default, "log", "asinh" or "asinh(centre,width)". The cells are
    ///   even in that function of the variable, and `length_scale` is measured in it. So on a log
    ///   scale, 0.02 is a relative width of about 2%.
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

    /// Make a variable called `name` that takes one of the strings in `labels`.
    ///
    /// A point gives a label by its text or by its index.
    #[staticmethod]
    fn set(name: String, labels: Vec<String>) -> Self {
        Self(holofn::Variable::set(name, labels))
    }

    /// The name, by which the columns of a frame are matched to this variable.
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// The two ends of the interval. For a set, they are the range of its labels' indices.
    #[getter]
    fn domain(&self) -> (f64, f64) {
        self.0.domain().into_inner()
    }

    /// The distance at which two points become unrelated, or None if a space is yet to choose it.
    #[getter]
    fn length_scale(&self) -> Option<f64> {
        self.0.length_scale()
    }

    /// The scale on which the cells are even: "linear", "log" or "asinh(centre,width)".
    #[getter]
    fn scale(&self) -> String {
        self.0.scale().to_string()
    }

    /// The number of length scales that the domain spans, or None without a length scale.
    #[getter]
    fn cells(&self) -> Option<f64> {
        self.0.cells()
    }

    /// Whether its numbers are days since 1970.
    #[getter]
    fn dates(&self) -> bool {
        self.0.unit() == Unit::Date
    }

    /// The labels of a set, or None for an interval.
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
