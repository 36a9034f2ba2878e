//! The machinery of one variable. ARCHITECTURE.md draws its slots, ticks and windows.

mod anchors;
mod band;
mod encoder;
mod lattice;
mod layout;
mod lines;
mod normalization;
mod probes;
mod quadrature;
mod sigmoids;
mod sweep;

pub(crate) use anchors::transpose;
pub(crate) use band::Band;
pub(crate) use encoder::{Axis, cells};
pub(crate) use layout::Layout;
pub(crate) use lines::Lines;
pub(crate) use normalization::iterate;
pub(crate) use sweep::Table;
