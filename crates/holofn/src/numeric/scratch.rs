//! A pool of float buffers for each thread.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// The most buffers in a pool, which keeps a thread from holding on to much memory.
const MAX_SPARE_BUFFERS: usize = 8;
/// A buffer of more floats than this (8 MiB) is freed, and not kept in the pool.
const MAX_SPARE_CAPACITY: usize = 1 << 20;

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// A buffer that its thread reuses, so that repeated calls stop allocating.
pub(crate) struct Scratch(Vec<f64>);

impl Scratch {
    pub(crate) fn filled(len: usize, value: f64) -> Self {
        let mut buffer = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        buffer.clear();
        buffer.resize(len, value);
        Self(buffer)
    }

    pub(crate) fn copy_of(values: &[f64]) -> Self {
        let mut copy = Self::zeros(0);
        copy.0.extend_from_slice(values);
        copy
    }

    pub(crate) fn zeros(len: usize) -> Self {
        Self::filled(len, 0.0)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // A thread that is shutting down has no pool, and frees the buffer as usual.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < MAX_SPARE_BUFFERS && self.0.capacity() <= MAX_SPARE_CAPACITY {
                spare.push(std::mem::take(&mut self.0));
            }
        });
    }
}

impl Deref for Scratch {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}
