use holofn::Document;
use holofn::learn::{self, Fit, Kind, Predictions, Table, Task, Value};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};

use crate::boundary::{self, Object, Whole, convert, options, plain, plain_number, shaped};
use crate::errors::{OrRaise, warn};
use crate::stored::{stored_methods, wraps};
use crate::threads::{Shared, unlocked};

/// The smallest number with eight digits. From here on, a date may be written as YYYYMMDD.
const MIN_YYYYMMDD: f64 = 1e7;

/// The warning about outlying targets lists at most this many rows, so that it stays short.
const MAX_LISTED_ROWS: usize = 10;

/// A column's name, its kind, and the labels that are known for it.
type ColumnSpec<'a> = (&'a str, &'static str, &'a [String]);

fn wanted<'a>(
    columns: impl Iterator<Item = (&'a str, Kind)>,
    labels: impl Fn(usize) -> &'a [String],
    ignores: impl Fn(usize) -> bool,
) -> Vec<ColumnSpec<'a>> {
    // A column that the model ignores is read as labels, because that accepts any cell.
    let kind = |index, kind| if ignores(index) { Kind::Labels } else { kind };
    columns
        .enumerate()
        .map(|(index, (name, stored_kind))| (name, kind(index, stored_kind).name(), labels(index)))
        .collect()
}

fn with_target<'a>(
    mut columns: Vec<ColumnSpec<'a>>,
    name: &'a str,
    classes: &'a [String],
) -> Vec<ColumnSpec<'a>> {
    columns.push((name, if classes.is_empty() { "numbers" } else { "classes" }, classes));
    columns
}

fn read_table(source: &Object, wanted: Vec<ColumnSpec>) -> PyResult<Table> {
    if let Some((cells, shape)) = plain(source)
        && matches!(shape[..], [_, width] if width == wanted.len())
        && wanted.iter().all(|column| column.1 == "numbers")
    {
        let column = |index: usize| {
            cells.iter().skip(index).step_by(wanted.len()).copied().collect::<Vec<_>>()
        };
        return wanted
            .iter()
            .enumerate()
            .try_fold(Table::new(), |table, (index, spec)| {
                table.with_numbers(spec.0, column(index))
            })
            .or_raise();
    }
    boundary::table(convert(source.py(), "table", (source, wanted))?)
}

/// Fits a model or a learner, and returns the table that it was fitted on too.
fn fit<T: Send>(
    learn: fn(&Table, &str, &Fit) -> holofn::Result<T>,
    (table, target, weights): (&Object, &Object, Option<&Object>),
    task: Option<&str>,
    dim: Whole<usize>,
    seed: Whole<u64>,
) -> PyResult<(T, Table)> {
    let mut fit = Fit::default().with_options(options(Some(dim), seed, "orthogonal")?);
    if let Some(task) = task {
        fit = fit.with_task(task.parse::<Task>().or_raise()?);
    }
    let (columns, name, weights): (_, String, Option<String>) =
        convert(table.py(), "training_table", (table, target, weights, task))?;
    fit = weights.into_iter().fold(fit, Fit::with_weights);
    let rows = boundary::table(columns)?;
    Ok((unlocked(table.py(), || learn(&rows, &name, &fit))?, rows))
}

fn warn_about_columns(py: Python, model: &learn::Model, training: &Table) -> PyResult<()> {
    let warnings = unlocked(py, || holofn::Result::<_>::Ok(model.warnings(training)))?;
    warnings.into_iter().try_for_each(|warning| warn(py, warning))
}

/// Whether a number needs no conversion in a column of this kind. A date of eight digits may be
/// written YYYYMMDD, which `holofn._boundary` converts.
fn is_plain(kind: Kind, number: f64) -> bool {
    kind == Kind::Numbers || kind == Kind::Dates && number < MIN_YYYYMMDD
}

pub fn to_python<'py>(py: Python<'py>, value: Value) -> PyResult<Object<'py>> {
    Ok(match value {
        Value::Label(label) => PyString::new(py, label).into_any(),
        Value::Number(number) => number.into_pyobject(py)?.into_any(),
        _ => py.None().into_bound(py),
    })
}

/// A classifier or regressor for tables, made by `Model.fit`. `holofn.estimators` has the same
/// models for scikit-learn.
///
/// A table is a data frame or a mapping, whose columns are matched by name, or a matrix with the
/// columns in order. Columns hold numbers, dates or labels, and need no scaling or encoding. Masks,
/// nulls and NaN are missing cells.
///
/// >>> table = {"size": [0, 1, 8, 9], "kind": ["low", "low", "high", "high"]}
/// >>> model = holofn.Model.fit(table, "kind")
/// >>> model.predict({"size": 8}), model.probabilities({"size": [0, 1, 9]}).shape
/// ('high', (3, 2))
#[pyclass(module = "holofn", frozen)]
pub struct Model(learn::Model);
wraps!(Model, frozen learn::Model);

impl Model {
    fn wanted(&self) -> Vec<ColumnSpec<'_>> {
        wanted(self.0.columns(), |index| self.0.labels(index), |index| self.0.ignores(index))
    }

    /// The answer for a row that needs no conversion: floats for numbers, and known labels.
    fn predict_plain(&self, row: &Object) -> Option<PyResult<Value<'_>>> {
        if let Some((numbers, shape)) = plain(row) {
            let cells: Vec<Value> = numbers.iter().map(|&number| Value::Number(number)).collect();
            let suits = shape.len() == 1
                && self.0.columns().zip(&*numbers).all(|((_, kind), &cell)| is_plain(kind, cell));
            return suits.then(|| self.predict_cells(row.py(), &cells));
        }
        (row.is_exact_instance_of::<PyList>() || row.is_exact_instance_of::<PyTuple>())
            .then_some(())?;
        let cells = row.try_iter().ok()?.collect::<PyResult<Vec<Object>>>().ok()?;
        let values =
            cells.iter().zip(self.0.columns()).enumerate().map(|(index, (cell, (_, kind)))| {
                match kind {
                    _ if cell.is_none() => Some(Value::Missing),
                    Kind::Labels => {
                        let label = cell.cast::<PyString>().ok()?.to_str().ok()?;
                        let known = self
                            .0
                            .labels(index)
                            .binary_search_by(|known| known.as_str().cmp(label));
                        known.ok().map(|_| Value::Label(label))
                    }
                    _ => plain_number(cell)
                        .or_else(|| Some(cell.cast::<pyo3::types::PyFloat>().ok()?.value()))
                        .filter(|&number| is_plain(kind, number))
                        .map(Value::Number),
                }
            });
        let values: Vec<Value> = values.collect::<Option<_>>()?;
        (values.len() == cells.len()).then(|| self.predict_cells(row.py(), &values))
    }

    fn predict_cells(&self, py: Python, cells: &[Value]) -> PyResult<Value<'_>> {
        self.0.extrapolation_of_row(cells).map_or(Ok(()), |warning| warn(py, warning))?;
        self.0.predict(cells).or_raise()
    }

    fn warn_about_extrapolation(&self, py: Python, rows: &Table) -> PyResult<()> {
        self.0.extrapolation(rows).or_raise()?.map_or(Ok(()), |warning| warn(py, warning))
    }

    /// Predicts a table, and returns the `width` numbers that `answer` writes for each row.
    fn answers(&self, table: &Object, width: usize, answer: impl Answer) -> PyResult<Vec<f64>> {
        let rows = read_table(table, self.wanted())?;
        self.warn_about_extrapolation(table.py(), &rows)?;
        unlocked(table.py(), || answers_of(&self.0.predict_table(&rows)?, width, answer))
    }
}

/// Writes the numbers that stand for the prediction of one row.
pub trait Answer: Fn(&Predictions, usize, &mut [f64]) -> holofn::Result<()> + Send {}
impl<F: Fn(&Predictions, usize, &mut [f64]) -> holofn::Result<()> + Send> Answer for F {}

pub fn answers_of(
    predictions: &Predictions,
    width: usize,
    answer: impl Answer,
) -> holofn::Result<Vec<f64>> {
    let rows = predictions.len();
    holofn::bits::room::check_room(rows, width * size_of::<f64>(), rows)?;
    let mut answers = vec![0.0; rows * width];
    answers
        .chunks_mut(width)
        .enumerate()
        .try_for_each(|(row, out)| answer(predictions, row, out))?;
    Ok(answers)
}

/// The predicted number, or the index of the predicted class.
pub fn number_of(predictions: &Predictions, row: usize, out: &mut [f64]) -> holofn::Result<()> {
    out[0] = match predictions.value(row)? {
        Value::Number(number) => number,
        label => predictions.class_of(label).map_or(f64::NAN, |index| index as f64),
    };
    Ok(())
}

/// Replaces each class index from [`number_of`] by its label. Without `classes`, the numbers are
/// returned unchanged.
pub fn labelled<'py>(numbers: Object<'py>, classes: &[String]) -> PyResult<Object<'py>> {
    if classes.is_empty() {
        return Ok(numbers);
    }
    let py = numbers.py();
    let classes =
        py.import("numpy")?.call_method1("array", (PyList::new(py, classes)?, "object"))?;
    classes.get_item(numbers.call_method1("astype", ("intp",))?)
}

stored_methods!(Model, Document::into_model, {
    /// Learn to predict `target` from the other columns of `table`.
    ///
    /// - `target` is the name of a column, or the column itself.
    /// - `weights` says how much each row counts, and is a name or a column too.
    /// - `task` is "classify" or "regress". If it is None, it is inferred from the target.
    /// - `dim` is the number of components that encode a row, and `seed` draws them.
    ///
    /// A few rows whose targets lie far from all others are left out, with a warning. It also warns
    /// of columns that are empty or only number the rows.
    #[staticmethod]
    #[pyo3(signature = (table, target, *, weights = None, task = None, dim = Whole(10_240), seed = Whole(0)))]
    #[pyo3(text_signature = "(table, target, *, weights=None, task=None, dim=10240, seed=0)")]
    fn fit(
        table: &Object,
        target: &Object,
        weights: Option<&Object>,
        task: Option<&str>,
        dim: Whole<usize>,
        seed: Whole<u64>,
    ) -> PyResult<Self> {
        let ((model, outliers), rows) =
            fit(learn::Model::fit_with_wild_rows, (table, target, weights), task, dim, seed)?;
        warn_about_columns(table.py(), &model, &rows)?;
        if !outliers.is_empty() {
            let count = outliers.len();
            let first = &outliers[..outliers.len().min(MAX_LISTED_ROWS)];
            warn(
                table.py(),
                format!(
                    "{count} row(s) were left out, since their targets lie far from all the others: {first:?}"
                ),
            )?;
        }
        Ok(Self(model))
    }

    /// What the model does: "classify" or "regress".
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

    /// The classes as strings, in the order of their probabilities. A regressor has none.
    #[getter]
    fn classes(&self) -> Vec<String> {
        self.0.classes().to_vec()
    }

    /// Predict one `row`, which is a mapping or a list in the order of `columns`. A classifier
    /// returns a string, and a regressor a float.
    fn predict<'py>(&self, py: Python<'py>, row: &Object<'py>) -> PyResult<Object<'py>> {
        if let Some(answer) = self.predict_plain(row) {
            return to_python(py, answer?);
        }
        let table = boundary::table(convert(py, "row", (row, self.wanted()))?)?;
        self.warn_about_extrapolation(py, &table)?;
        to_python(py, unlocked(py, || self.0.predict_table(&table)?.value(0))?)
    }

    /// Predict each row of a `table`. The result has shape `(rows,)`, and holds strings or floats.
    fn predict_table<'py>(&self, table: &Object<'py>) -> PyResult<Object<'py>> {
        labelled(self._numbers(table)?, self.0.classes())
    }

    // Like `predict_table`, but a class is its index.
    fn _numbers<'py>(&self, table: &Object<'py>) -> PyResult<Object<'py>> {
        let numbers = self.answers(table, 1, number_of)?;
        let rows = numbers.len();
        shaped(table.py(), numbers, &[rows])
    }

    /// Return a classifier's calibrated probabilities for a `table`, with shape
    /// `(rows, len(classes))`.
    fn probabilities<'py>(&self, table: &Object<'py>) -> PyResult<Object<'py>> {
        let width = self.0.classes().len().max(1);
        let probabilities = self.answers(table, width, |predictions, row, out| {
            predictions.probabilities_into(row, out)
        })?;
        let rows = probabilities.len() / width;
        shaped(table.py(), probabilities, &[rows, width])
    }

    /// Return a regressor's prediction intervals for a `table`, with shape `(rows, 2)`.
    ///
    /// Each has a lower and an upper end, and holds the target with probability `level`, such as
    /// 0.9.
    fn interval<'py>(&self, table: &Object<'py>, level: &Object) -> PyResult<Object<'py>> {
        let level = boundary::number(level, "the level")?;
        let ends = self.answers(table, 2, |predictions, row, out| {
            predictions
                .interval(row, level)
                .map(|interval| (out[0], out[1]) = interval.into_inner())
        })?;
        let rows = ends.len() / 2;
        shaped(table.py(), ends, &[rows, 2])
    }

    /// Return a classifier's accuracy or a regressor's R² on a `table` that includes the target.
    fn score(&self, table: &Object) -> PyResult<f64> {
        let rows =
            read_table(table, with_target(self.wanted(), self.0.target(), self.0.classes()))?;
        self.warn_about_extrapolation(table.py(), &rows)?;
        let unknown = holofn_input::spelling::unknown_classes(&self.0, &rows).or_raise()?;
        unknown.map_or(Ok(()), |warning| warn(table.py(), warning))?;
        unlocked(table.py(), || self.0.score(&rows))
    }

    /// Return a smaller, approximate model with `planes` bits for each component.
    fn to_bipolar(&self, py: Python, planes: Whole<usize>) -> PyResult<Self> {
        unlocked(py, || self.0.to_bipolar(planes.0)).map(Self)
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }
});

/// A model that learns in one pass, so that rows can come in batches or on several machines.
///
/// `Learner.fit` starts one, `update` adds rows, and `to_model` gives the `Model` that predicts. To
/// share the work, update several `empty` copies and `merge` them.
///
/// >>> table = {"size": [0, 1, 8, 9] * 5, "kind": ["low", "low", "high", "high"] * 5}
/// >>> learner = holofn.Learner.fit(table, "kind")
/// >>> learner.update(table)
/// >>> learner.count, learner.to_model().predict([9])
/// (40, 'high')
#[pyclass(module = "holofn", frozen)]
pub struct Learner(Shared<learn::Learner>);
wraps!(Learner, shared learn::Learner);

stored_methods!(Learner, Ok, {
    /// Choose the encoding from a `table` that has every class, and learn its rows. `target`,
    /// `task`, `dim` and `seed` are as in `Model.fit`.
    #[staticmethod]
    #[pyo3(signature = (table, target, *, task = None, dim = Whole(10_240), seed = Whole(0)))]
    #[pyo3(text_signature = "(table, target, *, task=None, dim=10240, seed=0)")]
    fn fit(
        table: &Object,
        target: &Object,
        task: Option<&str>,
        dim: Whole<usize>,
        seed: Whole<u64>,
    ) -> PyResult<Self> {
        let (learner, rows) = fit(learn::Learner::fit, (table, target, None), task, dim, seed)?;
        warn_about_columns(table.py(), &unlocked(table.py(), || learner.to_model())?, &rows)?;
        Ok(Self::wrap(learner))
    }

    /// Return a learner with the same encoding that has seen no row.
    fn empty(&self) -> Self {
        Self::wrap(self.value().empty())
    }

    /// The number of rows seen.
    #[getter]
    fn count(&self) -> u64 {
        self.value().count()
    }

    /// Learn the rows of a `table` that includes the target. Rows whose target is missing are left
    /// out.
    fn update(&self, py: Python, table: &Object) -> PyResult<()> {
        let mut more = self.value().empty();
        let columns =
            wanted(more.columns(), |index| more.labels(index), |index| more.ignores(index));
        let rows = read_table(table, with_target(columns, more.target(), more.classes()))?;
        unlocked(py, || more.update(&rows))?;
        self.0.edit(py, |learner| learner.merge(&more)).or_raise()
    }

    /// Add the rows that an `other` learner with the same encoding has seen.
    fn merge(&self, py: Python, other: &Self) -> PyResult<()> {
        let other = other.value();
        self.0.edit(py, |learner| learner.merge(&other)).or_raise()
    }

    /// Return the `Model` of all rows seen so far.
    fn to_model(&self, py: Python) -> PyResult<Model> {
        let learner = self.value();
        unlocked(py, || learner.to_model()).map(Model)
    }
});
