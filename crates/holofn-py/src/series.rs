//! Series: the value behind `holofn.Series`, its stream, and the model.

use holofn::learn::Value;
use holofn::series::{self, Series};
use holofn::{Document, Options};
use numpy::{PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::boundary::{self, Floats, Object, Whole, shaped};
use crate::errors::{Error, OrRaise};
use crate::model::{Answer, answers_of, labelled, number_of};
use crate::stored::{stored_methods, wraps};
use crate::threads::unlocked;

/// Series one after another, as `holofn._signals` lays them out.
struct Batch<'py> {
    samples: Floats<'py>,
    sizes: Vec<usize>,
    channels: usize,
}

fn signals<'py, T: FromPyObjectOwned<'py>>(
    source: &Object<'py>,
    rule: &str,
    channels: Option<usize>,
) -> PyResult<T> {
    let module = source.py().import("holofn._signals")?;
    module.call_method1(rule, (source, channels))?.extract().map_err(Into::into)
}

impl<'py> Batch<'py> {
    fn read(source: &Object<'py>, channels: Option<usize>) -> PyResult<Self> {
        let (samples, sizes, channels) = signals(source, "batch", channels)?;
        Ok(Self { samples, sizes, channels })
    }

    fn slices(&self) -> Vec<&[f64]> {
        let mut rest = &self.samples[..];
        self.sizes.iter().filter_map(|&size| rest.split_off(..size)).collect()
    }
}

fn options(dim: Whole<usize>, seed: Whole<u64>) -> Options {
    Options::default().with_dim(dim.0).with_seed(seed.0)
}

fn wrong_kind(document: &Document, wanted: &str) -> holofn::Error {
    holofn::Error::Format(format!("the file holds a {}, not a {wanted}", document.kind()))
}

#[pyclass(module = "holofn._native", frozen)]
pub struct SeriesEncoder(Series);
wraps!(SeriesEncoder, frozen Series);

fn into_encoder(document: Document) -> holofn::Result<Series> {
    match document {
        Document::Series(encoder) => Ok(encoder),
        Document::SeriesModel(model) => Ok(model.encoder().clone()),
        other => Err(wrong_kind(&other, "series encoder")),
    }
}

stored_methods!(SeriesEncoder, into_encoder, {
    #[staticmethod]
    fn fit(source: &Object, dim: Whole<usize>, seed: Whole<u64>) -> PyResult<Self> {
        let batch = Batch::read(source, None)?;
        let slices = batch.slices();
        let channels = batch.channels;
        unlocked(source.py(), || Series::fit(&slices, channels, options(dim, seed))).map(Self)
    }

    /// The dimension and the seed.
    fn recipe(&self) -> (usize, u64) {
        (self.0.dim(), self.0.options().seed())
    }

    fn encode<'py>(&self, source: &Object<'py>) -> PyResult<Object<'py>> {
        let batch = Batch::read(source, Some(self.0.channels()))?;
        let slices = batch.slices();
        let row_bytes = self.0.dim() * size_of::<f32>();
        holofn::bits::room::check_room(slices.len(), row_bytes, slices.len()).or_raise()?;
        // The array is left uninitialized, because zeroing it would add a twentieth to the time of
        // short series.
        let shape = (slices.len(), self.0.dim());
        let empty = source.py().import("numpy")?.call_method1("empty", (shape, "float32"))?;
        let vectors = empty.cast_into::<PyArray2<f32>>()?;
        let mut view = vectors.readwrite();
        let out = view.as_slice_mut()?;
        unlocked(source.py(), || self.0.encode_to(&slices, out))?;
        Ok(vectors.into_any())
    }

    fn stream(&self, window: Whole<usize>) -> PyResult<Stream> {
        self.0.stream(window.0).or_raise().map(Stream)
    }
});

/// A sliding window over a signal, made by `Series.stream` or `SeriesModel.stream`. Only one thread
/// may use it at a time, and it cannot be pickled.
///
/// >>> X = np.random.default_rng(0).normal(size=(5, 100))
/// >>> stream = holofn.Series(1024).fit(X).stream(100)
/// >>> stream.push(X[0])
/// >>> stream.vector.shape
/// (1024,)
#[pyclass(module = "holofn")]
pub struct Stream(series::Stream);

#[pymethods]
impl Stream {
    /// Append `samples`, of shape `(channels,)` for one time step or `(channels, time)` for
    /// several. With one channel, a number or a 1-D array will do. NaN is a missing sample.
    fn push(&mut self, samples: &Object) -> PyResult<()> {
        if let (Some(sample), 1) = (boundary::plain_number(samples), self.0.encoder().channels()) {
            return self.0.push(&[sample]).or_raise();
        }
        let steps: Floats = signals(samples, "steps", Some(self.0.encoder().channels()))?;
        self.0.push(&steps).or_raise()
    }

    /// The vector of the last window, as float32 of shape `(dim,)`. It equals that of the same
    /// samples encoded as a whole series.
    #[getter]
    fn vector<'py>(&mut self, py: Python<'py>) -> PyResult<Object<'py>> {
        let vector = unlocked(py, || self.0.vector().map(<[f32]>::to_vec))?;
        let dim = vector.len();
        shaped(py, vector, &[dim])
    }
}

/// A ridge classifier or regressor for whole signals, which Rust, C and the command can load too.
///
/// It is the `model_` of a fitted `holofn.estimators.SeriesClassifier` or
/// `holofn.estimators.SeriesRegressor`, or comes from `load`. Its methods take an array of shape
/// `(series, time)` or `(series, channels, time)`, or a list of series of any lengths.
#[pyclass(module = "holofn", frozen)]
pub struct SeriesModel(series::SeriesModel);
wraps!(SeriesModel, frozen series::SeriesModel);

fn into_model(document: Document) -> holofn::Result<series::SeriesModel> {
    match document {
        Document::SeriesModel(model) => Ok(model),
        other => Err(wrong_kind(&other, "series model")),
    }
}

impl SeriesModel {
    fn answers<'py>(
        &self,
        source: &Object<'py>,
        width: Option<usize>,
        answer: impl Answer,
    ) -> PyResult<Object<'py>> {
        let batch = Batch::read(source, Some(self.0.encoder().channels()))?;
        let slices = batch.slices();
        let answers = unlocked(source.py(), || {
            answers_of(&self.0.predict(&slices)?, width.unwrap_or(1), answer)
        })?;
        shaped(source.py(), answers, &Vec::from_iter([slices.len()].into_iter().chain(width)))
    }
}

stored_methods!(SeriesModel, into_model, {
    // The estimators call this. With `classes`, each target is an index into them. A target of NaN
    // is missing.
    #[staticmethod]
    fn _fit(
        source: &Object,
        targets: Floats,
        classes: Option<Vec<String>>,
        dim: Whole<usize>,
        seed: Whole<u64>,
    ) -> PyResult<Self> {
        let value = |&target: &f64| match &classes {
            _ if target.is_nan() => Value::Missing,
            Some(classes) => {
                classes.get(target as usize).map_or(Value::Missing, |class| Value::Label(class))
            }
            None => Value::Number(target),
        };
        let targets: Vec<Value> = targets.iter().map(value).collect();
        let task = if classes.is_some() {
            holofn::learn::Task::Classify
        } else {
            holofn::learn::Task::Regress
        };
        let batch = Batch::read(source, None)?;
        let slices = batch.slices();
        let channels = batch.channels;
        unlocked(source.py(), || {
            series::SeriesModel::fit(&slices, channels, &targets, task, options(dim, seed))
        })
        .map(|fitted| Self(fitted.0))
    }

    /// What the model does: "classify" or "regress".
    #[getter]
    fn task(&self) -> String {
        self.0.task().to_string()
    }

    /// The classes as strings, in the order of their probabilities. A regressor has none.
    #[getter]
    fn classes(&self) -> Vec<String> {
        self.0.classes().to_vec()
    }

    /// Predict each of the `series`. The result has shape `(len(series),)`, and holds strings or
    /// floats.
    fn predict<'py>(&self, series: &Object<'py>) -> PyResult<Object<'py>> {
        labelled(self._numbers(series)?, self.0.classes())
    }

    // Like `predict`, but a class is its index.
    fn _numbers<'py>(&self, series: &Object<'py>) -> PyResult<Object<'py>> {
        self.answers(series, None, number_of)
    }

    /// Return a classifier's calibrated probabilities, with shape `(len(series), len(classes))`.
    fn probabilities<'py>(&self, series: &Object<'py>) -> PyResult<Object<'py>> {
        self.answers(series, Some(self.0.classes().len().max(1)), |predictions, row, out| {
            predictions.probabilities_into(row, out)
        })
    }

    /// Return a regressor's prediction intervals, with shape `(len(series), 2)`. Each holds the
    /// target with probability `level`, such as 0.9.
    fn interval<'py>(&self, series: &Object<'py>, level: &Object) -> PyResult<Object<'py>> {
        let level = boundary::number(level, "the level")?;
        self.answers(series, Some(2), |predictions, row, out| {
            predictions
                .interval(row, level)
                .map(|interval| (out[0], out[1]) = interval.into_inner())
        })
    }

    /// Return a `Stream` over the last `window` time steps, for `predict_vector`.
    fn stream(&self, window: Whole<usize>) -> PyResult<Stream> {
        self.0.encoder().stream(window.0).or_raise().map(Stream)
    }

    /// Predict a string or a float from `vector`, which is the `Stream.vector` of this model's
    /// stream.
    fn predict_vector<'py>(&self, vector: &Object<'py>) -> PyResult<Object<'py>> {
        let py = vector.py();
        let singles: PyReadonlyArray1<f32> = vector
            .extract()
            .map_err(|_| Error::new_err("a vector is an array of float32, as a stream gives it"))?;
        crate::model::to_python(py, self.0.predict_vector(&singles.as_array().to_vec()).or_raise()?)
    }
});
