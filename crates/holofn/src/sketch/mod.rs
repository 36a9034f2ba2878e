//! A table of any width as one vector of counts, and what changed between two of them.
//!
//! A sample places thresholds on each column. A row's packed vector has a component for each
//! threshold, and others that are the XOR of two or three thresholds of different columns. A
//! [`Sketch`] is the sum of those vectors, so it has a fixed size, and merges and subtracts
//! exactly. The counts of an XOR and of its parts give the share of rows in each of their
//! combinations, which is what [`Sketch::compare`] tests and reports.
//!
//! ```
//! use holofn::Options;
//! use holofn::learn::Table;
//! use holofn::sketch::{Criteria, Sketch};
//!
//! let day = |sign: f64| {
//!     let x: Vec<f64> = (0..500).map(|row| f64::from(row).sin()).collect();
//!     let y: Vec<f64> = x.iter().map(|x| sign * x).collect();
//!     Table::new().with_numbers("x", x)?.with_numbers("y", y)
//! };
//! let mut before = Sketch::new(&day(1.0)?, Options::default())?;
//! let mut now = before.empty();
//! before.update(&day(1.0)?)?;
//! now.update(&day(-1.0)?)?;
//! let change = before.compare(&now, Criteria::default())?;
//! assert!(change.p_value < 1e-9 && change.findings[0].columns.len() == 2);
//! # Ok::<(), holofn::Error>(())
//! ```

mod batch;
pub(crate) mod column;
mod compare;
pub(crate) mod design;
pub(crate) mod residual;
mod sample;
mod sum;
mod terms;
mod unmix;

#[doc(hidden)]
pub use batch::Cells;
pub use compare::{Change, Criteria, Finding};
pub use sample::Sample;
pub use sum::Sketch;
pub use unmix::{Shares, unmix, unmix_densities};
