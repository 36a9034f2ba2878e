//! Fitting: choose an encoding on a sample, then solve a ridge regression on all rows.

mod calibrate;
mod clusters;
mod copies;
mod design;
mod dual;
mod features;
mod prepare;
mod primal;
mod profile;
mod report;
mod ridge;
mod search;
mod settings;
pub(crate) mod single_pass;
mod targets;
mod vocabulary;
mod wild;

pub use report::Report;
pub use settings::{Fit, Progress};
pub use single_pass::Learner;
