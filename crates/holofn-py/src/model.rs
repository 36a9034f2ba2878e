use holofn::learn::{self, Fit, Kind, Predictions, Table, Task, Value};
use holofn::{Document, Options};
use numpy::PyArray2;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyList, PyString};

use crate::common::{Error, Floats, Object, OrRaise, flat, shaped, stored_methods, unlocked};

/// Converts a data frame or a mapping. With `wanted`, only those columns, as those kinds.
fn read_table(source: &Object, wanted: Option<Vec<(&str, &str)>>) -> PyResult<Table> {
    let columns =
        source.py().import("holofn._tables")?.call_method1("columns", (source, wanted))?;
    let mut table = Table::new();
    for (name, kind, cells) in columns.extract::<Vec<(String, String, Object)>>()? {
        table = if kind == "labels" {
            let labels: Vec<Option<PyBackedStr>> = cells.extract()?;
            table.with_labels(name, labels.iter().map(Option::as_deref))
        } else {
            let numbers = flat(&cells.extract::<Floats>()?).into_owned();
            if kind == "dates" {
                table.with_dates(name, numbers)
            } else {
                table.with_numbers(name, numbers)
            }
        }
        .or_raise()?;
    }
    Ok(table)
}

/// The model's columns from a frame, a mapping or a matrix of floats, and the target if asked.
fn table_for(model: &learn::Model, source: &Object, with_target: bool) -> PyResult<Table> {
    if source.is_instance_of::<PyArray2<f64>>() && !with_target {
        let matrix: Floats = source.extract()?;
        let matrix = matrix.as_array();
        if matrix.shape()[1] != model.columns().len() {
            return Err(Error::new_err(format!(
                "expected {} columns, but found {}",
                model.columns().len(),
                matrix.shape()[1]
            )));
        }
        let mut columns = model.columns().zip(matrix.columns());
        return columns
            .try_fold(Table::new(), |table, ((name, _), cells)| {
                table.with_numbers(name, cells.to_vec())
            })
            .or_raise();
    }
    read_known(source, model.columns(), with_target.then_some((model.target(), model.task())))
}

fn read_known<'a>(
    source: &Object,
    columns: impl Iterator<Item = (&'a str, Kind)>,
    target: Option<(&'a str, Task)>,
) -> PyResult<Table> {
    // Classes may be given as numbers or as labels.
    let target =
        target.map(|(name, task)| (name, if task == Task::Regress { "numbers" } else { "any" }));
    read_table(
        source,
        Some(columns.map(|(name, kind)| (name, kind.name())).chain(target).collect()),
    )
}

fn settings(task: Option<&str>, dim: usize, seed: u64) -> PyResult<Fit> {
    let fit = Fit::default().with_options(Options::default().with_dim(dim).with_seed(seed));
    match task {
        Some(task) => Ok(fit.with_task(task.parse().or_raise()?)),
        None => Ok(fit),
    }
}

/// A fitted classifier or regressor.
#[pyclass(module = "holofn", frozen)]
pub struct Model(learn::Model);

impl Model {
    /// `width` numbers for each row of a table.
    fn answers(
        &self,
        table: &Object,
        width: usize,
        answer: impl Fn(&Predictions, usize, &mut [f64]) -> holofn::Result<()> + Sync,
    ) -> PyResult<Vec<f64>> {
        let rows = table_for(&self.0, table, false)?;
        unlocked(table.py(), || -> holofn::Result<_> {
            let predictions = self.0.predict_table(&rows)?;
            let mut answers = vec![0.0; predictions.len() * width];
            answers
                .chunks_mut(width)
                .enumerate()
                .try_for_each(|(row, out)| answer(&predictions, row, out))?;
            Ok(answers)
        })
    }
}

stored_methods!(Model, Document::into_model, {
    /// Learns to predict the column `target` of a data frame or a mapping from all the others.
    #[staticmethod]
    #[pyo3(signature = (table, target, *, task = None, dim = 10_240, seed = 0))]
    fn fit(
        table: &Object,
        target: &str,
        task: Option<&str>,
        dim: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let (rows, fit) = (read_table(table, None)?, settings(task, dim, seed)?);
        unlocked(table.py(), || learn::Model::fit(&rows, target, &fit)).map(Self)
    }

    /// "classify" or "regress".
    #[getter]
    fn task(&self) -> String {
        self.0.task().to_string()
    }

    /// The name of the column that it predicts.
    #[getter]
    fn target(&self) -> &str {
        self.0.target()
    }

    /// The names of the columns that it reads, in the order of a row.
    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.0.columns().map(|(name, _)| name).collect()
    }

    /// The classes, in the order of their probabilities. A regressor has none.
    #[getter]
    fn classes(&self) -> Vec<String> {
        self.0.classes().to_vec()
    }

    /// The label or number for one row of numbers, strings and None.
    fn predict<'py>(&self, row: &Object<'py>) -> PyResult<Object<'py>> {
        let cells = row.try_iter()?.collect::<PyResult<Vec<Object>>>()?;
        let values = cells.iter().map(|cell| match cell.cast::<PyString>() {
            Ok(label) => label.to_str().map(Value::Label),
            Err(_) => Ok(cell.extract::<Option<f64>>()?.map_or(Value::Missing, Value::Number)),
        });
        Ok(match self.0.predict(&values.collect::<PyResult<Vec<Value>>>()?).or_raise()? {
            Value::Label(label) => PyString::new(row.py(), label).into_any(),
            Value::Number(number) => number.into_pyobject(row.py())?.into_any(),
            _ => row.py().None().into_bound(row.py()),
        })
    }

    /// The label or number for each row of a data frame, a mapping or a matrix.
    fn predict_table<'py>(&self, table: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, answers) = (table.py(), self._numbers(table)?);
        if self.0.classes().is_empty() {
            return Ok(answers);
        }
        let classes = py
            .import("numpy")?
            .call_method1("array", (PyList::new(py, self.0.classes())?, "object"))?;
        classes.get_item(answers.call_method1("astype", ("intp",))?)
    }

    // Like `predict_table`, but a class is its index.
    fn _numbers<'py>(&self, table: &Object<'py>) -> PyResult<Object<'py>> {
        let numbers = self.answers(table, 1, |predictions, row, out| {
            out[0] = match predictions.value(row)? {
                Value::Number(number) => number,
                label => self
                    .0
                    .classes()
                    .iter()
                    .position(|class| label == Value::Label(class))
                    .map_or(f64::NAN, |index| index as f64),
            };
            Ok(())
        })?;
        let rows = numbers.len();
        shaped(table.py(), numbers, &[rows])
    }

    /// The calibrated probability of each class, one row per row.
    fn probabilities<'py>(&self, table: &Object<'py>) -> PyResult<Object<'py>> {
        let width = self.0.classes().len().max(1);
        let probabilities = self.answers(table, width, |predictions, row, out| {
            predictions.probabilities_into(row, out)
        })?;
        let rows = probabilities.len() / width;
        shaped(table.py(), probabilities, &[rows, width])
    }

    /// The two ends of the range that holds the target with probability `level`, one row per row.
    fn interval<'py>(&self, table: &Object<'py>, level: f64) -> PyResult<Object<'py>> {
        let ends = self.answers(table, 2, |predictions, row, out| {
            predictions
                .interval(row, level)
                .map(|interval| (out[0], out[1]) = interval.into_inner())
        })?;
        let rows = ends.len() / 2;
        shaped(table.py(), ends, &[rows, 2])
    }

    /// The accuracy or the R² on a table that has the target.
    fn score(&self, table: &Object) -> PyResult<f64> {
        let rows = table_for(&self.0, table, true)?;
        unlocked(table.py(), || self.0.score(&rows))
    }

    /// The model reduced to a few bit planes.
    fn to_bipolar(&self, py: Python, planes: usize) -> PyResult<Self> {
        unlocked(py, || self.0.to_bipolar(planes)).map(Self)
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }
});

/// A learner that sees each row once, can be updated, and merges with copies of its `empty()`.
#[pyclass(module = "holofn")]
pub struct Learner(learn::Learner);

stored_methods!(Learner, Ok, {
    /// Chooses the encoding from a table that has every class, and learns its rows.
    #[staticmethod]
    #[pyo3(signature = (table, target, *, task = None, dim = 10_240, seed = 0))]
    fn fit(
        table: &Object,
        target: &str,
        task: Option<&str>,
        dim: usize,
        seed: u64,
    ) -> PyResult<Self> {
        let (rows, fit) = (read_table(table, None)?, settings(task, dim, seed)?);
        unlocked(table.py(), || learn::Learner::fit(&rows, target, &fit)).map(Self)
    }

    /// A learner that can be merged with this one and has seen nothing.
    fn empty(&self) -> Self {
        Self(self.0.empty())
    }

    /// The number of rows seen.
    #[getter]
    fn count(&self) -> u64 {
        self.0.count()
    }

    /// Learns more rows.
    fn update(&mut self, table: &Object) -> PyResult<()> {
        let rows = read_known(table, self.0.columns(), Some((self.0.target(), self.0.task())))?;
        unlocked(table.py(), || self.0.update(&rows))
    }

    /// Adds everything that `other` has seen.
    fn merge(&mut self, other: &Self) -> PyResult<()> {
        self.0.merge(&other.0).or_raise()
    }

    /// The model of all rows seen so far.
    fn to_model(&self, py: Python) -> PyResult<Model> {
        unlocked(py, || self.0.to_model()).map(Model)
    }
});
