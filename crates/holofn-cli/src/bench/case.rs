//! One operation to time, and the work that it stands for.

use std::hint::black_box;

use anyhow::Result;
use holofn::Backend;
use holofn_kernels::Kernels;

/// The least that one operation must do, however it is programmed.
#[derive(Clone, Copy)]
pub(super) struct Work {
    /// Bytes of input, each counted once.
    pub(super) read: usize,
    pub(super) written: usize,
    /// One for each two bits that are combined, such as D for a bind or a distance.
    pub(super) bit_ops: usize,
}

impl Work {
    pub(super) fn new(read: usize, written: usize, bit_ops: usize) -> Self {
        Self { read, written, bit_ops }
    }

    pub(super) fn bytes(self) -> usize {
        self.read + self.written
    }
}

/// A case whose inputs outlive it, or why it could not be set up.
pub(super) type Made = Result<Case<'static>>;

pub(super) struct Case<'a> {
    pub(super) name: &'static str,
    pub(super) work: Work,
    pub(super) backend: Backend,
    pub(super) dim: usize,
    /// The threads of its pool, or `None` if it is confined to the calling one.
    pub(super) pool: Option<usize>,
    /// Repeats the operation.
    pub(super) run: Box<dyn FnMut(u32) -> Result<()> + 'a>,
}

impl<'a> Case<'a> {
    /// A case on the active back end. It gets its name from the list that it stands in.
    pub(super) fn new<T, E>(
        dim: usize,
        work: Work,
        mut operation: impl FnMut() -> Result<T, E> + 'a,
    ) -> Self
    where
        anyhow::Error: From<E>,
    {
        let run = move |repeats| {
            for _ in 0..repeats {
                black_box(operation()?);
            }
            Ok(())
        };
        Self { name: "", work, backend: Backend::active(), dim, pool: None, run: Box::new(run) }
    }

    /// Reads whole blocks, and does nothing else.
    pub(super) fn scan(dim: usize, words: &'a [u64]) -> Self {
        let blocks = bytemuck::cast_slice(words);
        Self::new(dim, Work::new(size_of_val(words), 0, 64 * words.len()), move || {
            anyhow::Ok(Kernels::active().scan(black_box(blocks)))
        })
    }

    pub(super) fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    pub(super) fn in_global_pool(self) -> Self {
        Self { pool: Some(rayon::current_num_threads()), ..self }
    }

    pub(super) fn threads(&self) -> usize {
        self.pool.unwrap_or(1)
    }
}
