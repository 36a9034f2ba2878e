use std::ffi::c_char;

use holofn::{Document, Encoding, Error, Function};

use crate::boundary::{HolofnStatus, Origin, buffer, free, guard, handle, open, put, slice};

/// A function, a solution or a density.
pub struct HolofnFunction(Function);

fn wrap(document: Document) -> Result<HolofnFunction, Error> {
    document.into_function().map(HolofnFunction)
}

/// Reads a .hfn file. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_function_load(
    path: *const c_char,
    out: *mut *mut HolofnFunction,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Path(path), out, wrap) }
}

/// Reads the bytes of a .hfn file, which may be freed afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_function_from_bytes(
    bytes: *const u8,
    len: usize,
    out: *mut *mut HolofnFunction,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Bytes(bytes, len, 1.0), out, wrap) }
}

/// The same, within `budget` times the memory and the time that opening a file may usually take.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_function_from_bytes_within(
    bytes: *const u8,
    len: usize,
    budget: f64,
    out: *mut *mut HolofnFunction,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Bytes(bytes, len, budget), out, wrap) }
}

/// The number of coordinates in a point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_function_arity(
    function: *const HolofnFunction,
    out: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { put("out", out, handle("function", function)?.0.encoding().arity()) })
}

/// Evaluates points that lie one after another in `points`, which must not overlap `values`.
/// A date is days since 1970, and a label is its index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_function_evaluate(
    function: *const HolofnFunction,
    points: *const f64,
    points_len: usize,
    values: *mut f64,
    values_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let function = &handle("function", function)?.0;
        // The lengths are checked before the buffer is zeroed, in case `values_len` is the wrong
        // one.
        if values_len.checked_mul(function.encoding().arity()) != Some(points_len) {
            return Err(Error::Invalid(format!(
                "{points_len} coordinates do not make {values_len} points"
            )));
        }
        function.evaluate_into(
            slice("points", points, points_len)?,
            buffer("values", values, values_len)?,
        )
    })
}

/// Frees a function. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_function_free(function: *mut HolofnFunction) {
    // SAFETY: the crate's contract.
    unsafe { free(function) }
}
