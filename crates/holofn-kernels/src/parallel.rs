//! The one place that decides whether work goes to rayon.
//!
//! Callers cut their work into pieces that do not depend on the number of threads, so neither do
//! the results.

use std::cell::Cell;

thread_local! {
    static CONFINED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` with every holofn call in it confined to the calling thread.
///
/// Otherwise large batches run in the current rayon pool: the one that the caller entered with
/// `ThreadPool::install`, or else the global one. Small work always stays on the calling thread.
pub fn on_this_thread<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            CONFINED.set(self.0);
        }
    }
    let _restore = Restore(CONFINED.replace(true));
    work()
}

/// How many threads will share work that takes roughly `nanos` on one.
pub fn threads_for(nanos: usize) -> usize {
    // Waking a pool costs tens of microseconds, so shorter work would lose by it.
    const WORTH_SPLITTING_NANOS: usize = 400_000;
    if nanos < WORTH_SPLITTING_NANOS || CONFINED.get() {
        return 1;
    }
    #[cfg(feature = "parallel")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "parallel"))]
    1
}

/// Calls `work(start, chunk)` on consecutive chunks of `items`, `nanos` being the rough total.
pub fn for_each_chunk<T: Send>(
    items: &mut [T],
    size: usize,
    nanos: usize,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    let visit = |(index, chunk): (usize, &mut [T])| work(index * size, chunk);
    if items.len() > size && threads_for(nanos) > 1 {
        #[cfg(feature = "parallel")]
        {
            use rayon::prelude::*;
            return items.par_chunks_mut(size).with_max_len(1).enumerate().for_each(visit);
        }
    }
    items.chunks_mut(size).enumerate().for_each(visit);
}

/// `work(0)` to `work(count - 1)`, in order, `nanos` being the rough total.
pub fn map<R: Send>(count: usize, nanos: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
    for_each_chunk(&mut results, 1, nanos, |index, slot| slot[0] = Some(work(index)));
    results.into_iter().flatten().collect()
}
