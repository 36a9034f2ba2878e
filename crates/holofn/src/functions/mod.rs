//! Many functions of one space, as points.
//!
//! The transform is linear. So curves on a common grid are kept as their samples, beside the
//! transform of each sample's hat function, and a question is put to the hats alone. A matrix
//! product then gives every curve's answer, and no curve's vector is written until someone asks for
//! it.

mod collection;
mod geometry;
mod hats;

pub use collection::Functions;
