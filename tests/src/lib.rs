//! Runs the Rust snippets of the README and the docs as doctests.

#[cfg(doctest)]
#[doc = concat!(
    include_str!("../../README.md"),
)]
struct Snippets;
