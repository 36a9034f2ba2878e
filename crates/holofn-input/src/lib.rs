//! Tables as people save them, turned into numbers.
//!
//! This crate is internal. The `holofn` command, the Python package and the fuzz targets share it.
#![forbid(unsafe_code)]

pub mod npy;
pub mod resolution;
pub mod spelling;
pub mod table;
pub mod timings;
