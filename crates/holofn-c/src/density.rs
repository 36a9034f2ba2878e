use std::ffi::c_char;

use holofn::density::Density;
use holofn::{Document, Error, Stored};

use crate::boundary::{
    HolofnStatus, Origin, buffer, create, free, guard, handle, open, put, slice, text,
};

/// A density that any number of threads can record into and read at once.
pub struct HolofnDensity(Density);

fn wrap(document: Document) -> Result<HolofnDensity, Error> {
    match document {
        Document::Density(density) => Ok(HolofnDensity(density)),
        Document::Space(space) => Ok(HolofnDensity(Density::new(&space))),
        other => Err(Error::Format(format!("the file holds a {}, not a density", other.kind()))),
    }
}

/// Reads a .hfn file with a density, or with a space for an empty one. After a failure, `*out` is
/// null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_load(
    path: *const c_char,
    out: *mut *mut HolofnDensity,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { open(Origin::Path(path), out, wrap) }
}

/// Writes a .hfn file, atomically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_save(
    density: *const HolofnDensity,
    path: *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("density", density)?.0.save(text("path", path)?) })
}

/// Counts one point. One that is outside the domain, or has a NaN, is counted apart and is no error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_record(
    density: *const HolofnDensity,
    point: *const f64,
    point_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("density", density)?.0.record(slice("point", point, point_len)?) })
}

/// The points in the estimate, those that were outside the domain, and those that had a NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_counts(
    density: *const HolofnDensity,
    count: *mut u64,
    outside: *mut u64,
    missing: *mut u64,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let density = &handle("density", density)?.0;
        put("count", count, density.count())?;
        put("outside", outside, density.outside())?;
        put("missing", missing, density.missing())
    })
}

/// Makes a new density: `a` times a `decay` from 0 to 1, plus `b` if `sign` is 1, or less `b` if it is
/// -1. With 0, it is a snapshot of `a`, and `b` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_combine(
    a: *const HolofnDensity,
    decay: f64,
    sign: i32,
    b: *const HolofnDensity,
    out: *mut *mut HolofnDensity,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        create(out, || {
            let mut result = handle("a", a)?.0.clone();
            result.decay(decay)?;
            match sign {
                0 => {}
                1 => result.merge(&handle("b", b)?.0)?,
                -1 => result.subtract(&handle("b", b)?.0)?,
                _ => return Err(Error::Invalid(format!("the sign is 1, 0 or -1, not {sign}"))),
            }
            Ok(HolofnDensity(result))
        })
    }
}

/// Writes the quantile of one variable for each of `len` probabilities.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_quantiles(
    density: *const HolofnDensity,
    variable: usize,
    probabilities: *const f64,
    out: *mut f64,
    len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract. The probabilities are read before `out` is touched.
    guard(|| unsafe {
        let distribution = handle("density", density)?.0.distribution()?;
        let quantiles =
            distribution.quantiles(variable, slice("probabilities", probabilities, len)?)?;
        buffer("out", out, len).map(|out| out.copy_from_slice(&quantiles))
    })
}

/// Frees a density. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_density_free(density: *mut HolofnDensity) {
    // SAFETY: the crate's contract.
    unsafe { free(density) }
}
