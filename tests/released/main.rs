//! The Rust program of each release.

#[path = "acc2192/program.rs"]
mod first;
#[path = "417a1dc/program.rs"]
mod second;
