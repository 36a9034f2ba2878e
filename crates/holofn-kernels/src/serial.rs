//! What stands in for `parallel` on a target without an operating system: one thread, which
//! nothing interrupts.

use alloc::vec::Vec;

/// Runs `work`. On this target, every call stays on the calling thread.
pub fn on_this_thread<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// A point at which watched work may stop. Nothing is watched on this target, so it does nothing.
#[inline]
pub fn checkpoint() {}

/// A [`checkpoint`] for loops with short steps. It does nothing on this target.
#[inline]
pub fn checkpoint_every(_step: usize, _period: usize) {}

/// Runs one long step.
pub fn abandonable<R>(_nanos: usize, step: impl FnOnce() -> R) -> R {
    step()
}

/// How many threads will share the work.
pub fn threads_for(_nanos: usize) -> usize {
    1
}

/// Calls `work(start, chunk)` on consecutive chunks of `items`.
pub fn for_each_chunk<T>(
    items: &mut [T],
    size: usize,
    _nanos: usize,
    work: impl Fn(usize, &mut [T]),
) {
    items.chunks_mut(size).enumerate().for_each(|(index, chunk)| work(index * size, chunk));
}

/// `work(0)` to `work(count - 1)`, in order.
pub fn map<R>(count: usize, _nanos: usize, work: impl Fn(usize) -> R) -> Vec<R> {
    (0..count).map(work).collect()
}
