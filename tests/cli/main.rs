//! The `holofn` command, run as a user would run it.

mod common;
mod declared;
mod functions;
mod hardware;
mod help;
mod joint;
mod learning;
mod monitoring;
mod published;
mod safety;
mod searching;
mod series;
mod solve;
mod tables;
mod untidy;
#[cfg(unix)]
mod writes;
