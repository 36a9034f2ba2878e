//! Runs the Rust snippets of the README and the docs as doctests.

#[cfg(doctest)]
#[doc = concat!(
    include_str!("../../README.md"), include_str!("../../docs/embedding.md"), include_str!("../../docs/fuzzing.md"), include_str!("../../docs/packed.md"),
)]
struct Snippets;
