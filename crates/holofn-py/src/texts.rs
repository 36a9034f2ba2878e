//! The rules by which the command reads text, for `holofn._cells`.

use holofn::LabelIndex;
use holofn_input::table::{self, Kind, Want};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::errors::Error;
use crate::threads::unlocked;

const WANTS: [(&str, Want); 6] = [
    ("numbers", Want::Only(Kind::Numbers)),
    ("dates", Want::Only(Kind::Dates)),
    ("labels", Want::Only(Kind::Labels)),
    ("classes", Want::Classes),
    ("target", Want::Target),
    ("any", Want::Any),
];

fn want(name: &str) -> PyResult<Want> {
    let known = WANTS.iter().find(|(key, _)| *key == name);
    known.map(|&(_, want)| want).ok_or_else(|| Error::new_err(format!("{name} is no kind")))
}

/// A column's values, its labels if the values are label indices, and the row and the message of
/// the first cell that could not be read. After such an error, the first two are empty.
type Values<'py> = (Bound<'py, PyArray1<f64>>, Vec<String>, Option<(u64, String)>);

#[pyclass(module = "holofn._native", frozen)]
pub struct Texts {
    distinct: Vec<String>,
    codes: Vec<i64>,
}

impl Texts {
    fn named<'a>(&'a self, name: &'a str) -> table::Texts<'a> {
        table::Texts { name, distinct: &self.distinct, codes: &self.codes }
    }
}

#[pymethods]
impl Texts {
    #[new]
    fn new(distinct: Vec<String>, codes: PyReadonlyArray1<i64>) -> Self {
        Self { distinct, codes: codes.as_array().to_vec() }
    }

    fn kind(&self, py: Python, name: &str, wanted: &str) -> PyResult<(Option<&str>, Vec<String>)> {
        let wanted = want(wanted)?;
        let (kind, warnings) =
            unlocked(py, || holofn::Result::<_>::Ok(self.named(name).kind(wanted)))?;
        let entry = WANTS.iter().find(|(_, candidate)| Some(*candidate) == kind.map(Want::Only));
        Ok((entry.map(|&(name, _)| name), warnings))
    }

    fn values<'py>(
        &self,
        py: Python<'py>,
        wanted: &str,
        expected: Vec<String>,
    ) -> PyResult<Values<'py>> {
        let wanted = want(wanted)?;
        match unlocked(py, || holofn::Result::<_>::Ok(self.named("").values(wanted, &expected)))? {
            Ok((values, labels)) => Ok((values.into_pyarray(py), labels, None)),
            Err(table::Error::Line { line, message }) => {
                Ok((Vec::new().into_pyarray(py), Vec::new(), Some((line, message))))
            }
            Err(other) => Err(Error::new_err(other.to_string())),
        }
    }
}

#[pyfunction]
pub fn find_labels(known: Vec<String>, labels: Vec<String>) -> Vec<Option<usize>> {
    let index = LabelIndex::new(&known);
    labels.iter().map(|label| index.find(label)).collect()
}

#[pyfunction]
pub fn label_value(label: &str) -> Option<f64> {
    holofn::label_value(label)
}
