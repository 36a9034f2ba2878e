//! The `holofn` command, run as a user would run it.

mod common;
mod functions;
mod joint;
mod learning;
mod safety;
mod solve;
mod tables;
