//! The native state behind the classes of `holofn._encoders`.

use holofn::hdc::{Graphs, NGrams, Projection, Records, Windows};
use holofn::{Document, Options};
use numpy::PyReadonlyArray2;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::boundary::{Floats, Object, Whole};
use crate::errors::{Error, OrRaise};
use crate::matrix::BitMatrix;
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;
use crate::vector::BitVector;

#[pyclass(module = "holofn._native", frozen)]
pub struct Encoder(Document);
wraps!(Encoder, frozen Document);

/// The dimension and the seed.
type Recipe = (Whole<usize>, Whole<u64>);

fn options((dim, seed): Recipe) -> Options {
    Options::default().with_dim(dim.0).with_seed(seed.0)
}

fn ends(records: &Records) -> Vec<(f64, f64)> {
    records.ranges().iter().map(|range| (*range.start(), *range.end())).collect()
}

impl Encoder {
    fn wrong_kind(&self) -> PyErr {
        Error::new_err(format!("a {} cannot do this", self.0.kind()))
    }

    fn as_records(&self) -> PyResult<&Records> {
        if let Document::Records(records) = &self.0 { Ok(records) } else { Err(self.wrong_kind()) }
    }
}

stored_methods!(Encoder, Ok, {
    #[staticmethod]
    fn records(
        py: Python,
        ends: Vec<(f64, f64)>,
        levels: Whole<usize>,
        recipe: Recipe,
    ) -> PyResult<Self> {
        let ranges = ends.into_iter().map(|(low, high)| low..=high).collect();
        unlocked(py, || Records::new(ranges, levels.0, options(recipe)))
            .map(Document::Records)
            .map(Self)
    }

    fn windows(&self, length: Whole<usize>, step: Whole<usize>) -> PyResult<Self> {
        Windows::new(self.as_records()?.clone(), length.0, step.0)
            .or_raise()
            .map(Document::Windows)
            .map(Self)
    }

    #[staticmethod]
    fn projection(features: Whole<usize>, recipe: Recipe) -> PyResult<Self> {
        Projection::new(features.0, options(recipe)).or_raise().map(Document::Projection).map(Self)
    }

    #[staticmethod]
    fn ngrams(n: Whole<usize>, recipe: Recipe) -> PyResult<Self> {
        NGrams::new(n.0, options(recipe)).or_raise().map(Document::NGrams).map(Self)
    }

    #[staticmethod]
    fn graphs(is_directed: bool, recipe: Recipe) -> PyResult<Self> {
        Graphs::new(is_directed, options(recipe)).or_raise().map(Document::Graphs).map(Self)
    }

    #[getter]
    fn kind(&self) -> &'static str {
        self.0.kind()
    }

    /// The dimension, the seed, and the constructor's other arguments.
    fn recipe<'py>(&self, py: Python<'py>) -> PyResult<(usize, u64, Object<'py>)> {
        let (options, rest) = match &self.0 {
            Document::Records(records) => {
                (records.options(), (ends(records), records.levels().len()).into_bound_py_any(py))
            }
            Document::Windows(windows) => {
                let records = windows.records();
                (
                    records.options(),
                    (ends(records), records.levels().len(), windows.length(), windows.step())
                        .into_bound_py_any(py),
                )
            }
            Document::Projection(encoder) => {
                (encoder.options(), (encoder.features(),).into_bound_py_any(py))
            }
            Document::NGrams(encoder) => (encoder.options(), (encoder.n(),).into_bound_py_any(py)),
            Document::Graphs(encoder) => {
                (encoder.options(), (encoder.is_directed(),).into_bound_py_any(py))
            }
            _ => return Err(self.wrong_kind()),
        };
        Ok((options.dim(), options.seed(), rest?))
    }

    fn codebooks(&self) -> PyResult<[BitMatrix; 2]> {
        self.as_records().map(|records| {
            [records.keys(), records.levels()].map(|rows| BitMatrix::wrap(rows.clone()))
        })
    }

    fn symbol(&self, symbol: &Object) -> PyResult<BitVector> {
        let vector = match &self.0 {
            Document::NGrams(encoder) => encoder.symbol(symbol.extract()?),
            Document::Graphs(encoder) => encoder.node(symbol.extract::<Whole<i64>>()?.0),
            _ => return Err(self.wrong_kind()),
        };
        vector.or_raise().map(BitVector)
    }

    /// Encodes a batch that `holofn._boundary` has already converted.
    fn encode(&self, py: Python, batch: &Object) -> PyResult<BitMatrix> {
        let of_numbers = |encode: &(dyn Fn(&[f64]) -> holofn::Result<_> + Sync)| {
            let values: &[f64] = &batch.extract::<Floats>()?;
            unlocked(py, || encode(values))
        };
        let rows = match &self.0 {
            Document::Records(encoder) => of_numbers(&|values| encoder.encode(values)),
            Document::Windows(encoder) => of_numbers(&|values| encoder.encode(values)),
            Document::Projection(encoder) => of_numbers(&|values| encoder.encode(values)),
            Document::NGrams(encoder) => {
                let texts: Vec<String> = batch.extract()?;
                unlocked(py, || encoder.encode(&texts))
            }
            Document::Graphs(encoder) => {
                let edges = |array: &PyReadonlyArray2<i64>| {
                    array.as_array().rows().into_iter().map(|edge| (edge[0], edge[1])).collect()
                };
                let graphs: Vec<Vec<_>> = batch.extract::<Vec<_>>()?.iter().map(edges).collect();
                unlocked(py, || encoder.encode(&graphs))
            }
            _ => Err(self.wrong_kind()),
        };
        rows.map(BitMatrix::wrap)
    }
});
