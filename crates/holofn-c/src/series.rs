use std::ffi::{CString, c_char};
use std::sync::{Mutex, MutexGuard, PoisonError};

use holofn::series::{Series, SeriesModel, Stream};
use holofn::{Document, Error};

use crate::boundary::{
    HolofnStatus, Origin, buffer, c_string, create, free, guard, handle, name_at, open, put, slice,
};
use crate::model::{HolofnValue, check_len, prediction};

/// An encoder of series, with the model on top of it if its file has one.
pub struct HolofnSeries {
    encoder: Series,
    model: Option<SeriesModel>,
    classes: Vec<CString>,
}

/// A sliding window over a signal. No call on it allocates. Threads that share one take turns.
pub struct HolofnStream(Mutex<Stream>);

impl HolofnSeries {
    fn model(&self) -> Result<&SeriesModel, Error> {
        self.model
            .as_ref()
            .ok_or_else(|| Error::Invalid("the file held an encoder, and no model".into()))
    }
}

impl HolofnStream {
    fn lock(&self) -> MutexGuard<'_, Stream> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn wrap(document: Document) -> Result<HolofnSeries, Error> {
    match document {
        Document::Series(encoder) => Ok(HolofnSeries { encoder, model: None, classes: Vec::new() }),
        Document::SeriesModel(model) => Ok(HolofnSeries {
            encoder: model.encoder().clone(),
            classes: model.classes().iter().map(|class| c_string(class)).collect(),
            model: Some(model),
        }),
        other => Err(Error::Format(format!(
            "the file holds a {}, not a series encoder or model",
            other.kind()
        ))),
    }
}

/// Reads a .hfn file. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_load(
    path: *const c_char,
    out: *mut *mut HolofnSeries,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Path(path), out, wrap) }
}

/// Reads the bytes of a .hfn file, which may be freed afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_from_bytes(
    bytes: *const u8,
    len: usize,
    out: *mut *mut HolofnSeries,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Bytes(bytes, len, 1.0), out, wrap) }
}

/// The channels of a series, the components of its vector, and the classes, which are 0 unless it
/// classifies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_shape(
    series: *const HolofnSeries,
    channels: *mut usize,
    dim: *mut usize,
    classes: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let series = handle("series", series)?;
        put("channels", channels, series.encoder.channels())?;
        put("dim", dim, series.encoder.dim())?;
        put("classes", classes, series.classes.len())
    })
}

/// The label of a class. It lives as long as the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_class(
    series: *const HolofnSeries,
    index: usize,
    out: *mut *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { put("out", out, name_at(&handle("series", series)?.classes, index)?) })
}

/// Writes the vector of one series, whose channels come one after another. NaN is a missing sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_encode(
    series: *const HolofnSeries,
    samples: *const f64,
    len: usize,
    vector: *mut f32,
    dim: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let encoder = &handle("series", series)?.encoder;
        check_len("components", encoder.dim(), dim)?;
        encoder.encode_to(&[slice("samples", samples, len)?], buffer("vector", vector, dim)?)
    })
}

/// Predicts from the vector of a series or a stream. A label lives as long as the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_predict(
    series: *const HolofnSeries,
    vector: *const f32,
    dim: usize,
    out: *mut HolofnValue,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let series = handle("series", series)?;
        let model = series.model()?;
        let value = model.predict_vector(slice("vector", vector, dim)?)?;
        put("out", out, prediction(value, model.classes(), &series.classes))
    })
}

/// Writes a classifier's probability of each class for such a vector.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_probabilities(
    series: *const HolofnSeries,
    vector: *const f32,
    dim: usize,
    out: *mut f64,
    out_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let model = handle("series", series)?.model()?;
        check_len("classes", model.classes().len(), out_len)?;
        model.probabilities_into(slice("vector", vector, dim)?, buffer("out", out, out_len)?)
    })
}

/// Frees an encoder or a model. Its streams live on. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_series_free(series: *mut HolofnSeries) {
    // SAFETY: the crate's contract.
    unsafe { free(series) }
}

/// Makes a stream whose vector is that of its last `window` steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_stream_new(
    series: *const HolofnSeries,
    window: usize,
    out: *mut *mut HolofnStream,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        create(out, || Ok(HolofnStream(handle("series", series)?.encoder.stream(window)?.into())))
    }
}

/// Adds one or more steps, each with a sample of every channel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_stream_push(
    stream: *const HolofnStream,
    samples: *const f64,
    len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("stream", stream)?.lock().push(slice("samples", samples, len)?) })
}

/// Writes the vector of the last window.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_stream_vector(
    stream: *const HolofnStream,
    vector: *mut f32,
    dim: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let mut stream = handle("stream", stream)?.lock();
        check_len("components", stream.encoder().dim(), dim)?;
        buffer("vector", vector, dim)?.copy_from_slice(stream.vector()?);
        Ok(())
    })
}

/// Frees a stream. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_stream_free(stream: *mut HolofnStream) {
    // SAFETY: the crate's contract.
    unsafe { free(stream) }
}
