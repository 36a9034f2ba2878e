//! A problem as the methods read it, whether it came as text or as terms.

mod analysis;
mod data;
mod draft;
mod form;
mod panels;

pub(super) use analysis::Statement;
pub(super) use data::Data;
pub(super) use draft::Draft;
pub(super) use form::{Batch, Field, Form, Linearization, Reading, TINY};
