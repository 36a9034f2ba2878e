//! The hyperdimensional transform on bit-packed SIMD kernels. A function becomes one vector of
//! about 10,000 numbers, and evaluating, differentiating, integrating, marginalizing, solving
//! linear equations and learning all become inner products.
//!
//! It follows Dewulf, Stock and De Baets, *The Hyperdimensional Transform: a Holographic
//! Representation of Functions*.
//!
//! ```
//! use holofn::{Function, Options, Space, Variable};
//!
//! let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.01);
//! let space = Space::new([x], Options::default())?;
//! let f = Function::transform(&space, |p| p[0] * (10.0 * p[0]).sin())?;
//! assert!((f.evaluate(&[0.5])? - 0.5 * 5f64.sin()).abs() < 1e-3);
//! # Ok::<(), holofn::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | describe a domain | [`Variable`], [`Space`]; also [`Tuples`], [`Mixture`], [`Process`] |
//! | transform and ask questions | [`Function`], [`Functional`] |
//! | compare many functions | `Functions` |
//! | solve equations | `solve::Equations` as text, `solve::Equation` from closures, `solve::Problem` |
//! | estimate a distribution | [`density::Density`] |
//! | predict a column of a table | [`learn::Model`] |
//! | record, and ask what changed | [`density::Density::record`], [`sketch::Sketch`] |
//! | classify signals | [`series::Series`], [`series::SeriesModel`] |
//! | compute with binary hypervectors | [`bits`] |
//! | encode and classify with them | [`hdc`] |
//! | search real or packed vectors | [`search::Index`], [`search::Memory`] |
//! | save and load | [`Stored`], [`Document`] |
//!
//! Inner products are scaled by 1/D throughout. Values are `Send + Sync`. The same seed gives
//! the same bits on every platform and [`Backend`], and no result depends on the number of threads.
//!
//! # Features
//! - `parallel` (default): large batches run in the current rayon pool. See [`on_this_thread`].
//! - `solve` (default): equations, least squares, fitting, `Functions` and the algebra, on faer.
//! - `arbitrary`: vectors, encodings and functions from a fuzzer's bytes.
//!
//! With neither default, this is a lean library that still loads, evaluates and predicts.
#![forbid(unsafe_code)]
#![warn(clippy::missing_errors_doc, clippy::missing_panics_doc)]

#[cfg(feature = "solve")]
mod algebra;
mod axis;
mod budget;
pub mod density;
mod encoding;
mod error;
// For the command line and the fuzzers. It is not part of the stable interface.
#[cfg(feature = "solve")]
#[doc(hidden)]
pub mod formula;
#[cfg(feature = "solve")]
mod functions;
#[cfg(feature = "arbitrary")]
mod fuzzing;
pub mod hdc;
pub mod learn;
pub mod limits;
mod numeric;
mod product;
mod recipe;
#[cfg(feature = "solve")]
mod regression;
pub mod search;
pub mod series;
pub mod sketch;
#[cfg(feature = "solve")]
pub mod solve;
mod store;
mod table;
mod transform;

pub use encoding::{Encoding, Mixture, Overload, Process, Space, Tuples, Universe};
pub use error::{Cause, Error, Result};
#[cfg(feature = "solve")]
pub use functions::Functions;
pub use holofn_bits as bits;
pub use holofn_bits::{Backend, on_this_thread};
pub use num_complex::Complex64;
pub use recipe::{Options, Probe, Sampling, Scale, Shape, Unit, Variable};
// For the command line and Python. These are not part of the stable interface.
#[doc(hidden)]
pub use recipe::{LabelIndex, label_value, same_label};
pub use store::{Document, Stored};
#[doc(hidden)]
pub use store::{check_writable, write_atomically};
pub use transform::{
    BipolarFunction, ComplexFunction, EndBlur, Function, FunctionKind, Functional, FuzzyTransform,
    System,
};
