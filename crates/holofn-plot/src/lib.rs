//! SVG pictures of functions, densities, findings and a model's scores.
//!
//! This crate is internal. The `holofn` command and the Python package share it.
#![forbid(unsafe_code)]
#![allow(missing_docs)]

mod chart;
mod colours;
mod confusion;
mod findings;
mod functions;
mod heat_map;
mod page;
mod raster;
mod robustness;
mod scale;

pub use chart::{Chart, Style};
pub use confusion::Confusion;
pub use findings::findings;
pub use functions::{Samples, Subject, function, system};
pub use heat_map::{HeatMap, Panel};
pub use page::beside;
pub use robustness::{Trial, robustness};
pub use scale::Scale;
