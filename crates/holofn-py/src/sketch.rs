use holofn::learn::{Kind, Value};
use holofn::sketch::{self, Cells, Criteria};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

use crate::boundary::{self, Column, Object, Whole, convert, options, plain, plain_number};
use crate::density::Density;
use crate::errors::{Error, OrRaise, warn};
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};

/// A summary of the rows of a table in `dim` counts, which shows what changed between two tables.
///
/// `sample` is a table, as for `Model`. Up to 16,384 of its rows fix the thresholds on each column
/// and the known labels, and `seed` draws how those are combined. That is the sketch's *design*.
/// The new sketch holds no row.
///
/// Only sketches of one design go together, so make the others with `empty`. Then `a + b` holds the
/// rows of both, and `whole - part` the remaining ones.
///
/// >>> before = holofn.Sketch({"country": ["FR", "DE"] * 100})
/// >>> before.update({"country": ["FR", "DE"] * 100})
/// >>> now = before.empty()
/// >>> now.update({"country": ["FR", "DE", "IT"] * 50})
/// >>> now.count, before.compare(now).findings[0].columns
/// (150, ['country'])
#[pyclass(module = "holofn", frozen)]
pub struct Sketch(Shared<sketch::Sketch>);
wraps!(Sketch, shared sketch::Sketch);

impl Sketch {
    /// Records one row of floats, None and known labels, which need no conversion.
    fn record_plain(&self, py: Python, row: &Object) -> Option<PyResult<()>> {
        let sketch = self.value();
        let cells: Vec<Object> = match row.cast_exact::<PyDict>() {
            Ok(row) => {
                sketch.columns().map(|(name, _)| row.get_item(name).ok()?).collect::<Option<_>>()?
            }
            Err(_)
                if row.is_exact_instance_of::<PyList>()
                    || row.is_exact_instance_of::<PyTuple>() =>
            {
                (row.len().ok()? == sketch.columns().len()).then_some(())?;
                row.try_iter().ok()?.collect::<PyResult<_>>().ok()?
            }
            Err(_) => return None,
        };
        let columns = cells.iter().zip(sketch.columns()).enumerate();
        let values = columns.map(|(index, (cell, (_, kind)))| match kind {
            _ if cell.is_none() => Some(Value::Missing),
            Kind::Numbers => plain_number(cell).map(Value::Number),
            _ => {
                let label = cell.cast::<PyString>().ok()?.to_str().ok()?;
                sketch
                    .labels(index)
                    .iter()
                    .any(|known| known == label)
                    .then_some(Value::Label(label))
            }
        });
        let values: Vec<Value> = values.collect::<Option<_>>()?;
        // The reference is dropped first, because `edit` copies a sketch that is still shared.
        drop(sketch);
        Some(self.0.edit(py, |sketch| sketch.record(&values)).or_raise())
    }

    fn add(&self, py: Python, cells: &[Cells], rows: usize) -> PyResult<()> {
        let mut more = self.value().empty();
        unlocked(py, || more.update_cells(cells, rows))?;
        self.0.edit(py, |sketch| sketch.merge(&more)).or_raise()
    }

    fn by_name<'py>(
        &self,
        py: Python<'py>,
        count: fn(&sketch::Sketch) -> Vec<u64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let sketch = self.value();
        let counts = PyDict::new(py);
        for ((name, _), count) in sketch.columns().zip(count(&sketch)) {
            counts.set_item(name, count)?;
        }
        Ok(counts)
    }

    fn combined(
        &self,
        py: Python,
        other: &Self,
        combine: fn(&mut sketch::Sketch, &sketch::Sketch) -> holofn::Result<()>,
    ) -> PyResult<Self> {
        let mut result = sketch::Sketch::clone(&self.value());
        let other = other.value();
        unlocked(py, || combine(&mut result, &other)).map(|()| Self::wrap(result))
    }
}

stored_methods!(Sketch, Ok, {
    #[new]
    #[pyo3(signature = (sample, dim = Whole(10_240), seed = Whole(0)))]
    #[pyo3(text_signature = "(sample, dim=10240, seed=0)")]
    fn new(sample: &Object, dim: Whole<usize>, seed: Whole<u64>) -> PyResult<Self> {
        let options = options(Some(dim), seed, "orthogonal")?;
        let table = boundary::table(convert(sample.py(), "sample_table", (sample,))?)?;
        unlocked(sample.py(), || sketch::Sketch::new(&table, options)).map(Self::wrap)
    }

    /// Return a sketch of the same design that holds no row.
    fn empty(&self) -> Self {
        Self::wrap(self.value().empty())
    }

    /// The names of the columns that it reads, in the order of a row.
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.value().columns().map(|(name, _)| name.to_owned()).collect()
    }

    /// The number of counts that the sketch keeps.
    #[getter]
    fn dim(&self) -> usize {
        self.value().dim()
    }

    /// The number of rows seen.
    #[getter]
    fn count(&self) -> u64 {
        self.value().count()
    }

    /// A dict with, for each column, the number of cells that were beyond the sample's range or had
    /// a label that the sample lacked.
    #[getter]
    fn outside<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.by_name(py, sketch::Sketch::outside)
    }

    /// A dict with the number of missing cells of each column.
    #[getter]
    fn missing<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.by_name(py, sketch::Sketch::missing)
    }

    /// Add the rows of a `table`. It may also be one row, as a mapping or as a list in the order of
    /// `columns`.
    fn update(&self, py: Python, table: &Object) -> PyResult<()> {
        if let Some(outcome) = self.record_plain(py, table) {
            return outcome;
        }
        let design = self.value().empty();
        let width = design.columns().len();
        let is_numeric = design.columns().all(|(_, kind)| kind == Kind::Numbers);
        match is_numeric.then(|| plain(table)).flatten() {
            Some((row, shape)) if shape == [width] => {
                let values: Vec<Value> = row.iter().map(|&number| Value::Number(number)).collect();
                return self.0.edit(py, |sketch| sketch.record(&values)).or_raise();
            }
            Some((matrix, shape)) if shape.len() == 2 && shape[0] > 0 && shape[1] == width => {
                let column =
                    |first: usize| Cells { values: &matrix[first..], stride: width, labels: None };
                return self.add(py, &Vec::from_iter((0..width).map(column)), shape[0]);
            }
            _ => {}
        }
        let wanted = design
            .columns()
            .enumerate()
            .map(|(index, (name, kind))| (name, kind.name(), design.labels(index)));
        let columns: Vec<Column> = convert(py, "table_or_row", (table, Vec::from_iter(wanted)))?;
        let cells = columns.iter().map(|(_, kind, values, labels)| Cells {
            values,
            stride: 1,
            labels: (kind == "labels").then_some(labels),
        });
        self.add(py, &Vec::from_iter(cells), columns[0].2.len())
    }

    /// Add the rows of an `other` sketch of the same design to this one.
    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        let other = other.value();
        self.0.edit(py, |sketch| sketch.merge(&other)).or_raise()
    }

    fn __add__(&self, py: Python, other: &Self) -> PyResult<Self> {
        self.combined(py, other, sketch::Sketch::merge)
    }

    fn __sub__(&self, py: Python, other: &Self) -> PyResult<Self> {
        self.combined(py, other, sketch::Sketch::subtract)
    }

    /// Test how the rows of the sketch `now` differ from these, and return a `Change`.
    ///
    /// `level` is the chance of any finding if nothing changed. A finding is left out if its share
    /// of the rows changed by less than `least_effect`, which is from 0 to 1. With millions of rows
    /// every change is significant, so set the least that matters.
    ///
    /// The rows must be independent. Bursts and daily cycles are found as changes.
    #[pyo3(signature = (now, *, level = 0.05, least_effect = 0.0))]
    fn compare<'py>(
        &self,
        py: Python<'py>,
        now: &Self,
        level: f64,
        least_effect: f64,
    ) -> PyResult<Object<'py>> {
        let criteria = Criteria::default().with_level(level).with_least_effect(least_effect);
        let before = self.value();
        let now = now.value();
        let change = unlocked(py, || before.compare(&now, criteria))?;
        let classes = py.import("holofn._change")?;
        let finding = |found: &sketch::Finding| {
            let fields = (
                &found.columns,
                &found.condition,
                found.before,
                found.now,
                found.p_value,
                found.to_string(),
            );
            classes.call_method1("Finding", fields)
        };
        let findings = change.findings.iter().map(finding).collect::<PyResult<Vec<_>>>()?;
        classes.call_method1("Change", (change.p_value, change.effect, findings))
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.value())
    }
});

/// Estimate the shares in which known `parts` make up a `whole`.
///
/// All are a `Sketch` of one design, or a `Density` on one space. The result has shape
/// `(len(parts),)`. No share is negative, and their sum is 1. It warns if no mixture comes near the
/// whole.
///
/// >>> space = holofn.Space([holofn.Variable.interval("x", (0, 10))])
/// >>> low = holofn.Density(space)
/// >>> high = holofn.Density(space)
/// >>> low.record(np.linspace(1, 3, 1000))
/// >>> high.record(np.linspace(6, 9, 3000))
/// >>> holofn.unmix(low + high, [low, high]).round(2).tolist()
/// [0.25, 0.75]
#[pyfunction]
pub fn unmix<'py>(
    whole: &Object<'py>,
    parts: Vec<Object<'py>>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let py = whole.py();
    let all = || [whole].into_iter().chain(&parts);
    let sketches: Option<Vec<_>> =
        all().map(|object| Some(object.cast::<Sketch>().ok()?.get().value())).collect();
    let densities: Option<Vec<_>> =
        all().map(|object| Some(object.cast::<Density>().ok()?.get().value())).collect();
    let found = match (sketches, densities) {
        (Some(all), _) => unlocked(py, || {
            sketch::unmix(&all[0], &Vec::from_iter(all[1..].iter().map(|part| &**part)))
        }),
        (_, Some(all)) => unlocked(py, || {
            sketch::unmix_densities(&all[0], &Vec::from_iter(all[1..].iter().map(|part| &**part)))
        }),
        _ => Err(Error::new_err("the whole and its parts are all a Sketch, or all a Density")),
    }?;
    found.warning.map_or(Ok(()), |warning| warn(py, warning))?;
    Ok(found.shares.into_pyarray(py))
}

#[pyfunction]
pub fn draw_findings(p_value: f64, findings: Vec<(String, f64, f64)>) -> PyResult<String> {
    holofn_plot::findings(p_value, &findings).map_err(|error| Error::new_err(error.to_string()))
}
