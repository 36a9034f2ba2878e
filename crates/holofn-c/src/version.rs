use std::ffi::c_char;

/// The version of the library that is loaded. `HOLOFN_VERSION` is that of the header.
#[unsafe(no_mangle)]
pub extern "C" fn holofn_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
