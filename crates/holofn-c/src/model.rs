use std::ffi::{CString, c_char};

use holofn::learn::{Model, Value};
use holofn::{Document, Error};

use crate::boundary::{
    HolofnStatus, Origin, buffer, c_string, free, guard, handle, name_at, open, put, slice, text,
};

/// Rows up to this wide are converted on the stack.
const SHORT_ROW: usize = 64;

/// A classifier or a regressor.
pub struct HolofnModel {
    model: Model,
    columns: Vec<CString>,
    classes: Vec<CString>,
}

/// One cell or one prediction: the label if that is not null, and else the number, which is NaN
/// if the cell is missing.
#[repr(C)]
pub struct HolofnValue {
    /// The number. A predicted class has its index here.
    pub number: f64,
    /// The label, or null.
    pub label: *const c_char,
}

fn wrap(document: Document) -> Result<HolofnModel, Error> {
    let model = document.into_model()?;
    let columns = model.columns().map(|(name, _)| c_string(name)).collect();
    Ok(HolofnModel {
        classes: model.classes().iter().map(|class| c_string(class)).collect(),
        columns,
        model,
    })
}

/// Converts a prediction for C. `names` holds the C string of each of the `classes`.
pub(crate) fn prediction(value: Value, classes: &[String], names: &[CString]) -> HolofnValue {
    match (value, classes.iter().position(|class| value == Value::Label(class))) {
        (_, Some(index)) => HolofnValue { number: index as f64, label: names[index].as_ptr() },
        (Value::Number(number), _) => HolofnValue { number, label: std::ptr::null() },
        _ => HolofnValue { number: f64::NAN, label: std::ptr::null() },
    }
}

pub(crate) fn check_len(what: &str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::Invalid(format!("expected {expected} {what}, but found {found}")))
    }
}

unsafe fn with_row(
    model: *const HolofnModel,
    row: *const HolofnValue,
    len: usize,
    answer: impl FnOnce(&HolofnModel, &[Value]) -> Result<(), Error>,
) -> HolofnStatus {
    // SAFETY: all pointers are passed on from the caller.
    guard(|| unsafe {
        let model = handle("model", model)?;
        with_cells(row, len, model.columns.len(), |cells| answer(model, cells))
    })
}

/// Calls `work` on a row that must have `columns` cells.
pub(crate) unsafe fn with_cells(
    row: *const HolofnValue,
    len: usize,
    columns: usize,
    work: impl FnOnce(&[Value]) -> Result<(), Error>,
) -> Result<(), Error> {
    check_len("cells", columns, len)?;
    let mut short = [Value::Missing; SHORT_ROW];
    let mut long = Vec::new();
    let cells = short.get_mut(..len).unwrap_or_else(|| {
        long.resize(len, Value::Missing);
        &mut long
    });
    // SAFETY: the pointers are passed on from the caller.
    unsafe {
        for (cell, given) in cells.iter_mut().zip(slice("row", row, len)?) {
            *cell = if given.label.is_null() {
                Value::Number(given.number)
            } else {
                Value::Label(text("a label", given.label)?)
            };
        }
    }
    work(cells)
}

/// Reads a .hfn file. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_load(
    path: *const c_char,
    out: *mut *mut HolofnModel,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Path(path), out, wrap) }
}

/// Reads the bytes of a .hfn file, which may be freed afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_from_bytes(
    bytes: *const u8,
    len: usize,
    out: *mut *mut HolofnModel,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Bytes(bytes, len, 1.0), out, wrap) }
}

/// The same, within `budget` times the memory and the time that opening a file may usually take.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_from_bytes_within(
    bytes: *const u8,
    len: usize,
    budget: f64,
    out: *mut *mut HolofnModel,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Bytes(bytes, len, budget), out, wrap) }
}

/// The number of cells in a row, and the number of classes, which is 0 for a regressor.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_shape(
    model: *const HolofnModel,
    columns: *mut usize,
    classes: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let model = handle("model", model)?;
        put("columns", columns, model.columns.len())?;
        put("classes", classes, model.classes.len())
    })
}

/// The name of a column. It lives as long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_column(
    model: *const HolofnModel,
    index: usize,
    out: *mut *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { put("out", out, name_at(&handle("model", model)?.columns, index)?) })
}

/// The label of a class. It lives as long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_class(
    model: *const HolofnModel,
    index: usize,
    out: *mut *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { put("out", out, name_at(&handle("model", model)?.classes, index)?) })
}

/// Predicts one row. A predicted label lives as long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_predict(
    model: *const HolofnModel,
    row: *const HolofnValue,
    row_len: usize,
    out: *mut HolofnValue,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        with_row(model, row, row_len, |HolofnModel { model, classes, .. }, cells| {
            put("out", out, prediction(model.predict(cells)?, model.classes(), classes))
        })
    }
}

/// Writes a classifier's probability of each class.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_probabilities(
    model: *const HolofnModel,
    row: *const HolofnValue,
    row_len: usize,
    out: *mut f64,
    out_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        with_row(model, row, row_len, |model, cells| {
            check_len("classes", model.classes.len(), out_len)?;
            model.model.probabilities_into(cells, buffer("out", out, out_len)?)
        })
    }
}

/// Writes the range that holds a regressor's target with probability `level`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_interval(
    model: *const HolofnModel,
    row: *const HolofnValue,
    row_len: usize,
    level: f64,
    lower: *mut f64,
    upper: *mut f64,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        with_row(model, row, row_len, |model, cells| {
            let interval = model.model.interval(cells, level)?;
            put("lower", lower, *interval.start())?;
            put("upper", upper, *interval.end())
        })
    }
}

/// Frees a model. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_model_free(model: *mut HolofnModel) {
    // SAFETY: the crate's contract.
    unsafe { free(model) }
}
