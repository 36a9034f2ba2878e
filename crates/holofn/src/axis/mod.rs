//! The machinery of one variable. ARCHITECTURE.md draws its slots, ticks and windows.

mod anchors;
mod band;
pub(crate) mod cost;
mod drawn;
mod encoder;
pub(crate) mod hadamard;
mod joint;
mod lattice;
mod layout;
mod lines;
mod normalization;
mod probes;
mod quadrature;
mod sigmoids;
mod sweep;
mod windows;

pub(crate) use anchors::Signs;
pub(crate) use band::Band;
pub(crate) use drawn::Drawn;
pub(crate) use encoder::{Axis, Origin, cells};
pub(crate) use joint::{Joint, Seat};
pub(crate) use layout::Layout;
pub(crate) use lines::Lines;
pub(crate) use normalization::successive_approximation;
pub(crate) use sigmoids::Sigmoids;
pub(crate) use sweep::Table;
pub(crate) use windows::{add_ticks_of_windows, add_windows_of_ticks};
