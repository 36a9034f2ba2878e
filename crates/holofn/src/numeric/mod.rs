//! Numerical tools that know nothing of encodings.

mod indices;
mod normal;
mod parts;
mod rules;
mod scratch;
mod transpose;
mod vectors;

pub(crate) use indices::*;
pub(crate) use normal::{normal_quantile, normal_tails};
pub(crate) use parts::sum_in_parts;
pub(crate) use rules::*;
pub(crate) use scratch::Scratch;
pub(crate) use transpose::{transpose, transpose_tile};
pub(crate) use vectors::*;
