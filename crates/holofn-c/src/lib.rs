//! A small C interface for inference, recording and search. `include/holofn.h` is generated from this crate.
//!
//! Every function checks for null pointers and wrong lengths, and no panic leaves it. What C
//! cannot check is the caller's to uphold: a pointer that is not null points to as many live
//! items as its length says, a string ends with a zero, a handle has not been freed, and an output
//! does not overlap an input unless its function allows that. A comment `SAFETY: the crate's
//! contract` refers to these conditions.
#![allow(clippy::missing_safety_doc, reason = "one contract, stated above and in the header")]

mod bits;
mod boundary;
mod density;
mod encoder;
mod function;
mod ids;
mod index;
mod memory;
mod model;
mod series;
mod sketch;
mod version;
