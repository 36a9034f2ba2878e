//! The library against the paper, closed forms and reference values.

mod calculus;
mod columns;
mod common;
mod densities;
mod encodings;
mod equations;
mod files;
mod formulas;
mod index;
mod joint;
mod kinds;
mod learning;
mod live;
mod memory;
mod moments;
mod recording;
mod scales;
mod sketches;
mod solving;
mod threads;
mod tolerance;
mod transform;
mod typed_equations;
mod untidy;
mod verification;
mod weights;
