//! Checks the pointers that come from C, and turns errors and panics into status codes.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use holofn::{Document, Error, Stored};

/// The outcome of a call. After a failure, `holofn_last_error` says why.
///
/// In every call, a pointer must be null or point to as many live items as its length says.
/// An output must not overlap an input, unless its function allows that. Strings are UTF-8 and end
/// with a zero. Handles may be shared between threads.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum HolofnStatus {
    /// It worked.
    Ok = 0,
    /// A null pointer, a wrong length, or a point outside the domain.
    InvalidArgument = 1,
    /// A file could not be read, is damaged, holds something else, or is over the budget.
    BadFile = 2,
    /// A bug in holofn.
    Internal = 3,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The message of this thread's last failure, or an empty string. It is valid until the thread's
/// next failure.
#[unsafe(no_mangle)]
pub extern "C" fn holofn_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// Runs `call` and catches any panic. On a failure, it stores the message for `holofn_last_error`.
pub(crate) fn guard(call: impl FnOnce() -> Result<(), Error>) -> HolofnStatus {
    let (status, message) = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => return HolofnStatus::Ok,
        Ok(Err(error @ (Error::Io { .. } | Error::Format(_) | Error::OverBudget { .. }))) => {
            (HolofnStatus::BadFile, error.to_string())
        }
        Ok(Err(error)) => (HolofnStatus::InvalidArgument, error.to_string()),
        Err(_) => (HolofnStatus::Internal, "holofn panicked, which is a bug".into()),
    };
    // A thread that is shutting down has nowhere to keep the message.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status
}

/// Refuses what cannot be a pointer to `len` items.
pub(crate) fn check<T>(name: &str, pointer: *const T, len: usize) -> Result<(), Error> {
    let problem = match () {
        () if pointer.is_null() => "a null pointer",
        () if !pointer.is_aligned() => "not aligned",
        () if len > isize::MAX as usize / size_of::<T>() => "impossibly long",
        () => return Ok(()),
    };
    Err(Error::Invalid(format!("{name} is {problem}")))
}

/// The caller's array as a slice.
///
/// # Safety
/// A pointer that passes `check` points to `len` initialized items, which nothing changes during
/// `'a`.
pub(crate) unsafe fn slice<'a, T>(
    name: &str,
    pointer: *const T,
    len: usize,
) -> Result<&'a [T], Error> {
    check(name, pointer, len)?;
    // SAFETY: the pointer was just checked, and the caller vouches for the items.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// Borrows an output buffer. It is zeroed first, since C may hand it over uninitialized.
///
/// # Safety
/// A pointer that passes `check` is valid for writing `len` items. Nothing else reads or writes
/// them during `'a`, so they must not overlap an input that is still borrowed.
pub(crate) unsafe fn buffer<'a, T: bytemuck::Pod>(
    name: &str,
    pointer: *mut T,
    len: usize,
) -> Result<&'a mut [T], Error> {
    check(name, pointer, len)?;
    // SAFETY: the pointer was just checked, and the caller vouches for the room.
    unsafe {
        pointer.write_bytes(0, len);
        Ok(std::slice::from_raw_parts_mut(pointer, len))
    }
}

/// The value behind a handle.
///
/// # Safety
/// A pointer that passes `check` came from `create`, and is not freed during `'a`.
pub(crate) unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T, Error> {
    // SAFETY: passed on from the caller.
    Ok(&unsafe { slice(name, pointer, 1) }?[0])
}

/// Writes an output, without reading or dropping what was there.
///
/// # Safety
/// A pointer that passes `check` is valid for writing one item.
pub(crate) unsafe fn put<T>(name: &str, pointer: *mut T, value: T) -> Result<(), Error> {
    check(name, pointer, 1)?;
    // SAFETY: the pointer was just checked, and the caller vouches for the room.
    unsafe { pointer.write(value) };
    Ok(())
}

/// The caller's string, which must be UTF-8.
///
/// # Safety
/// A pointer that is not null points to a string that ends with a zero, and that nothing changes
/// during `'a`.
pub(crate) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str, Error> {
    check(name, pointer, 1)?;
    // SAFETY: the pointer is not null, and the caller vouches for the final zero.
    unsafe { CStr::from_ptr(pointer) }
        .to_str()
        .map_err(|_| Error::Invalid(format!("{name} is not UTF-8")))
}

pub(crate) fn name_at(names: &[CString], index: usize) -> Result<*const c_char, Error> {
    let name = names.get(index).ok_or(holofn::bits::Error::Index { index, len: names.len() })?;
    Ok(name.as_ptr())
}

/// Where a file comes from.
pub(crate) enum Origin {
    Path(*const c_char),
    /// The bytes of a file, their length, and the budget for opening it.
    Bytes(*const u8, usize, f64),
}

/// Reads a file into a new handle. After a failure, the handle is null.
pub(crate) unsafe fn open<T>(
    origin: Origin,
    out: *mut *mut T,
    wrap: fn(Document) -> Result<T, Error>,
) -> HolofnStatus {
    // SAFETY: all pointers are passed on from the caller.
    unsafe {
        create(out, || {
            wrap(match origin {
                Origin::Path(path) => Document::load(text("path", path)?)?,
                Origin::Bytes(bytes, len, budget) => {
                    Document::from_bytes_within(slice("bytes", bytes, len)?, budget)?
                }
            })
        })
    }
}

/// Makes a new handle. After a failure, it is null.
pub(crate) unsafe fn create<T>(
    out: *mut *mut T,
    make: impl FnOnce() -> Result<T, Error>,
) -> HolofnStatus {
    // SAFETY: the pointer is passed on from the caller.
    guard(|| unsafe {
        put("out", out, std::ptr::null_mut())?;
        put("out", out, Box::into_raw(Box::new(make()?)))
    })
}

/// Frees a handle, or does nothing with a null pointer.
///
/// # Safety
/// The handle came from `create`, and is not used again.
pub(crate) unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        // SAFETY: a handle that is not null came from `create`, and the caller frees it once.
        drop(unsafe { Box::from_raw(handle) });
    }
}
