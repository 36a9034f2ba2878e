//! Many functions of one space, treated as points of an inner product space.
//!
//! The transform is linear. So curves on a common grid are kept as their samples, beside the
//! transform of each sample's hat function. A linear operation is applied to the hats alone, and a
//! matrix product then gives its result for every curve. A curve's own vector is written only when
//! it is asked for.

mod collection;
mod geometry;
mod hats;

pub use collection::Functions;
