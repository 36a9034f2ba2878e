use std::ffi::{CString, c_char};
use std::sync::{Mutex, MutexGuard, PoisonError};

use holofn::sketch::{self, Change, Criteria, Sketch};
use holofn::{Document, Error, Stored};

use crate::boundary::{
    HolofnStatus, Origin, buffer, c_string, create, free, guard, handle, name_at, open, put, slice,
    text,
};
use crate::model::{HolofnValue, with_cells};

/// The sketch of a table. Threads that share one take turns, so each is faster with its own.
pub struct HolofnSketch {
    sketch: Mutex<Sketch>,
    columns: Vec<CString>,
}

/// How two sketches differ.
pub struct HolofnChange {
    change: Change,
    conditions: Vec<CString>,
}

/// A condition whose share of the rows has changed.
#[repr(C)]
pub struct HolofnFinding {
    /// Such as "amount > 950 and country = FR". It lives as long as its change.
    pub condition: *const c_char,
    /// The share of the earlier rows that meet it.
    pub before: f64,
    /// The share of the later ones.
    pub now: f64,
    /// Its p-value, which allows for all that was tried.
    pub p_value: f64,
}

impl HolofnSketch {
    fn new(sketch: Sketch) -> Self {
        let columns = sketch.columns().map(|(name, _)| c_string(name)).collect();
        Self { sketch: Mutex::new(sketch), columns }
    }

    fn lock(&self) -> MutexGuard<'_, Sketch> {
        self.sketch.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn wrap(document: Document) -> Result<HolofnSketch, Error> {
    match document {
        Document::Sketch(sketch) => Ok(HolofnSketch::new(sketch)),
        other => Err(Error::Format(format!("the file holds a {}, not a sketch", other.kind()))),
    }
}

/// Copies a sketch and releases its lock. No call therefore holds two locks, and one handle may be
/// passed as two arguments without a deadlock.
unsafe fn snapshot(name: &str, sketch: *const HolofnSketch) -> Result<Sketch, Error> {
    // SAFETY: passed on from the caller.
    Ok(unsafe { handle(name, sketch) }?.lock().clone())
}

/// Reads a .hfn file. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_load(
    path: *const c_char,
    out: *mut *mut HolofnSketch,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Path(path), out, wrap) }
}

/// Writes a .hfn file, atomically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_save(
    sketch: *const HolofnSketch,
    path: *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { snapshot("sketch", sketch)?.save(text("path", path)?) })
}

/// Makes a sketch of the same design that has seen nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_empty(
    like: *const HolofnSketch,
    out: *mut *mut HolofnSketch,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { create(out, || Ok(HolofnSketch::new(handle("like", like)?.lock().empty()))) }
}

/// The number of cells in a row, and the number of rows seen.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_shape(
    sketch: *const HolofnSketch,
    columns: *mut usize,
    rows: *mut u64,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let sketch = handle("sketch", sketch)?;
        put("columns", columns, sketch.columns.len())?;
        put("rows", rows, sketch.lock().count())
    })
}

/// The name of a column. It lives as long as the sketch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_column(
    sketch: *const HolofnSketch,
    index: usize,
    out: *mut *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { put("out", out, name_at(&handle("sketch", sketch)?.columns, index)?) })
}

/// Adds one row. A date is a number of days since 1970.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_record(
    sketch: *const HolofnSketch,
    row: *const HolofnValue,
    row_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let sketch = handle("sketch", sketch)?;
        with_cells(row, row_len, sketch.columns.len(), |cells| sketch.lock().record(cells))
    })
}

/// Adds everything that `other` has seen.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_merge(
    sketch: *const HolofnSketch,
    other: *const HolofnSketch,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let other = snapshot("other", other)?;
        handle("sketch", sketch)?.lock().merge(&other)
    })
}

/// Takes out the rows of `part`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_subtract(
    sketch: *const HolofnSketch,
    part: *const HolofnSketch,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let part = snapshot("part", part)?;
        handle("sketch", sketch)?.lock().subtract(&part)
    })
}

/// Writes the shares in which `len` parts make up a whole, and 1 if that mixture comes near it, or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_unmix(
    whole: *const HolofnSketch,
    parts: *const *const HolofnSketch,
    shares: *mut f64,
    len: usize,
    is_near: *mut u32,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let parts = slice("parts", parts, len)?.iter().map(|&part| snapshot("a part", part));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let found = sketch::unmix(&snapshot("whole", whole)?, &Vec::from_iter(&parts))?;
        buffer("shares", shares, len)?.copy_from_slice(&found.shares);
        put("is_near", is_near, found.warning.is_none().into())
    })
}

/// Compares two sketches. `level`, such as 0.05, is the chance of any finding if nothing changed, and
/// a finding whose share changed by less than `least_effect` is left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_compare(
    before: *const HolofnSketch,
    now: *const HolofnSketch,
    level: f64,
    least_effect: f64,
    out: *mut *mut HolofnChange,
) -> HolofnStatus {
    let criteria = Criteria::default().with_level(level).with_least_effect(least_effect);
    // SAFETY: the crate's contract.
    unsafe {
        create(out, || {
            let change = snapshot("before", before)?.compare(&snapshot("now", now)?, criteria)?;
            let conditions =
                change.findings.iter().map(|finding| c_string(&finding.condition)).collect();
            Ok(HolofnChange { change, conditions })
        })
    }
}

/// The p-value, the largest change of a share, and the number of findings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_change_summary(
    change: *const HolofnChange,
    p_value: *mut f64,
    effect: *mut f64,
    findings: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let change = &handle("change", change)?.change;
        put("p_value", p_value, change.p_value)?;
        put("effect", effect, change.effect)?;
        put("findings", findings, change.findings.len())
    })
}

/// One finding. The largest is the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_change_finding(
    change: *const HolofnChange,
    index: usize,
    out: *mut HolofnFinding,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let HolofnChange { change, conditions } = handle("change", change)?;
        let condition = name_at(conditions, index)?;
        let found = &change.findings[index];
        put(
            "out",
            out,
            HolofnFinding {
                condition,
                before: found.before,
                now: found.now,
                p_value: found.p_value,
            },
        )
    })
}

/// Frees a change. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_change_free(change: *mut HolofnChange) {
    // SAFETY: the crate's contract.
    unsafe { free(change) }
}

/// Frees a sketch. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_sketch_free(sketch: *mut HolofnSketch) {
    // SAFETY: the crate's contract.
    unsafe { free(sketch) }
}
