//! What people type and save, turned into numbers: tables and formulas.
//!
//! This crate is internal. The `holofn` command, the Python package and the fuzz targets share it.
#![forbid(unsafe_code)]

pub mod formula;
pub mod spelling;
pub mod table;
