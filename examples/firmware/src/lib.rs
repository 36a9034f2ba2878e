//! The packed layer on a device without an operating system. `run` builds and runs the programs.
#![no_std]

extern crate alloc;

#[cfg_attr(target_arch = "arm", path = "cortex_m.rs")]
#[cfg_attr(target_arch = "wasm32", path = "wasm.rs")]
pub mod device;
pub mod digits;
pub mod golden;
pub mod heap;
