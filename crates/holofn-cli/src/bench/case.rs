//! One operation to time.

use std::hint::black_box;

use anyhow::Result;
use holofn_kernels::{Block, Kernels};

pub(super) struct Case<'a> {
    pub(super) name: &'static str,
    /// Bytes that one operation reads and writes, counting each time it does.
    pub(super) bytes: usize,
    pub(super) in_pool: bool,
    /// The dimension, if it is not the one of the whole run.
    pub(super) dim: Option<usize>,
    /// Repeats the operation.
    pub(super) run: Box<dyn FnMut(u32) -> Result<()> + 'a>,
}

pub(super) fn case<'a, T, E>(
    name: &'static str,
    bytes: usize,
    mut operation: impl FnMut() -> Result<T, E> + 'a,
) -> Case<'a>
where
    anyhow::Error: From<E>,
{
    let run = move |repeats| {
        for _ in 0..repeats {
            black_box(operation()?);
        }
        Ok(())
    };
    Case { name, bytes, in_pool: false, dim: None, run: Box::new(run) }
}

pub(super) fn in_pool(case: Case) -> Case {
    Case { in_pool: true, ..case }
}

/// Reads `words` and does nothing else.
pub(super) fn scan<'a>(name: &'static str, words: &'a [u64]) -> Case<'a> {
    let blocks: &[Block] = bytemuck::cast_slice(words);
    case(name, size_of_val(words), move || anyhow::Ok(Kernels::active().scan(black_box(blocks))))
}

pub(super) fn at_dim(dim: usize, case: Case) -> Case {
    Case { dim: Some(dim), ..case }
}
