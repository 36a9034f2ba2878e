//! From a verified Chebyshev series to F.

mod pieces;
mod target;
mod windows;

pub(super) use target::Target;
