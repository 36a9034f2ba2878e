//! The one place that decides whether work goes to rayon, and where it can be stopped.
//!
//! Callers cut their work into pieces that do not depend on the number of threads, so neither do
//! the results.
//!
//! Python must be able to stop a long call, but no function takes a cancellation token.
//! Cancellation is therefore cooperative: [`watched`] stores a callback in a thread-local *watch*.
//! Each piece of work starts at a [`checkpoint`], which polls the callback now and then, and
//! unwinds the stack if that says to stop. Only the thread that set the watch may call the
//! callback, so while a pool does the work, that thread waits and polls.

use alloc::boxed::Box;
use alloc::vec::Vec;
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread_local;
use std::time::{Duration, Instant};

/// How often the callback of a watch is polled. A shorter interval answers Ctrl-C sooner, but calls
/// into Python more often.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// A step shorter than this gets no thread of its own, since it would end after one poll at most.
const MIN_ABANDONABLE_NANOS: usize = 2 * POLL_INTERVAL.as_nanos() as usize;

/// A pool of threads that is not the global one.
#[cfg(feature = "parallel")]
pub type Pool = Arc<rayon::ThreadPool>;
/// Without rayon, there are no pools.
#[cfg(not(feature = "parallel"))]
pub type Pool = std::convert::Infallible;

thread_local! {
    static CONFINED: Cell<bool> = const { Cell::new(false) };
    // This repeats whether `WATCH` is set. It has no destructor, so a thread that is never watched
    // does not have to register one.
    static IS_WATCHED: Cell<bool> = const { Cell::new(false) };
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

#[derive(Clone)]
struct Watch {
    /// The callback, which only the thread that set the watch has.
    should_stop: Option<fn() -> bool>,
    /// Set at the first checkpoint, so that a short call never reads the clock.
    last_polled: Option<Instant>,
    /// The flag that tells the threads of the pool to stop.
    has_stopped: Option<Arc<AtomicBool>>,
    #[cfg_attr(not(feature = "parallel"), expect(dead_code))]
    pool: Option<Pool>,
}

/// The payload with which cancelled work unwinds the stack.
struct Stopped;

/// Runs its function when it is dropped.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `work` with every holofn call in it confined to the calling thread.
///
/// Otherwise large batches run in the current rayon pool: the one that the caller entered with
/// `ThreadPool::install`, or else the global one. Small work always stays on the calling thread.
pub fn on_this_thread<R>(work: impl FnOnce() -> R) -> R {
    let before = CONFINED.replace(true);
    let _restore = Finally(|| CONFINED.set(before));
    work()
}

/// Runs `work`, with its large batches in `pool` if there is one. Returns `None` if it was cut
/// short because `should_stop` said so.
pub fn watched<R>(
    should_stop: fn() -> bool,
    pool: Option<Pool>,
    work: impl FnOnce() -> R,
) -> Option<R> {
    let watch =
        Watch { should_stop: Some(should_stop), last_polled: None, has_stopped: None, pool };
    match catch_unwind(AssertUnwindSafe(|| with_watch(watch, work))) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Stopped>() => None,
        Err(payload) => resume_unwind(payload),
    }
}

fn with_watch<R>(watch: Watch, work: impl FnOnce() -> R) -> R {
    let was_watched = IS_WATCHED.replace(true);
    let mut outer_watch = WATCH.replace(Some(watch));
    let _restore = Finally(|| {
        IS_WATCHED.set(was_watched);
        WATCH.set(outer_watch.take());
    });
    work()
}

/// A place where watched work may end. Loops that can run for long call it every millisecond or so.
#[inline]
pub fn checkpoint() {
    if IS_WATCHED.get() && is_cancelled() {
        resume_unwind(Box::new(Stopped));
    }
}

/// A [`checkpoint`] at every `period`-th step of a loop whose steps are short.
#[inline]
pub fn checkpoint_every(step: usize, period: usize) {
    if step.is_multiple_of(period) {
        checkpoint();
    }
}

fn is_cancelled() -> bool {
    let Some((has_stopped, poll)) = WATCH.with_borrow_mut(|watch| {
        let watch = watch.as_mut()?;
        let is_due = |_: &fn() -> bool| {
            watch.last_polled.get_or_insert_with(Instant::now).elapsed() >= POLL_INTERVAL
        };
        let poll =
            watch.should_stop.filter(is_due).inspect(|_| watch.last_polled = Some(Instant::now()));
        Some((watch.has_stopped.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)), poll))
    }) else {
        return false;
    };
    // The callback may itself call holofn, so the watch is not borrowed while it runs.
    has_stopped || poll.is_some_and(|should_stop| should_stop())
}

/// Runs one long step that has no checkpoints. If watched work stops, the step is left to finish
/// on a thread of its own.
pub fn abandonable<R: Send + 'static>(
    nanos: usize,
    step: impl FnOnce() -> R + Send + 'static,
) -> R {
    checkpoint();
    if !IS_WATCHED.get() || nanos < MIN_ABANDONABLE_NANOS {
        return step();
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(catch_unwind(AssertUnwindSafe(step))));
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(outcome) => return outcome.unwrap_or_else(|payload| resume_unwind(payload)),
            Err(_) => checkpoint(),
        }
    }
}

/// How many threads will share work that takes roughly `nanos` on one.
pub fn threads_for(nanos: usize) -> usize {
    // Waking a pool costs tens of microseconds, so shorter work would lose by it.
    const WORTH_SPLITTING_NANOS: usize = 400_000;
    if nanos < WORTH_SPLITTING_NANOS || CONFINED.get() {
        return 1;
    }
    #[cfg(feature = "parallel")]
    return watch_pool().map_or_else(rayon::current_num_threads, |pool| pool.current_num_threads());
    #[cfg(not(feature = "parallel"))]
    1
}

#[cfg(feature = "parallel")]
fn watch_pool() -> Option<Pool> {
    IS_WATCHED.get().then(|| WATCH.with_borrow(|watch| watch.as_ref()?.pool.clone()))?
}

/// Calls `work(start, chunk)` on consecutive chunks of `items`, `nanos` being the rough total.
pub fn for_each_chunk<T: Send>(
    items: &mut [T],
    size: usize,
    nanos: usize,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    if items.len() > size && threads_for(nanos) > 1 {
        #[cfg(feature = "parallel")]
        {
            use rayon::prelude::*;
            let mut chunks = Some(items.par_chunks_mut(size).with_max_len(1).enumerate());
            return in_pool(&mut |run| {
                let visit = |(index, chunk): (usize, &mut [T])| {
                    let mut chunk = Some(chunk);
                    run(&mut || {
                        chunk.take().into_iter().for_each(|chunk| work(index * size, chunk))
                    });
                };
                chunks.take().into_iter().for_each(|chunks| chunks.for_each(visit));
            });
        }
    }
    for (index, chunk) in items.chunks_mut(size).enumerate() {
        checkpoint();
        work(index * size, chunk);
    }
}

/// Runs one piece of work on a thread of the pool.
#[cfg(feature = "parallel")]
type Runner<'a> = &'a (dyn Fn(&mut dyn FnMut()) + Sync);

/// Calls `all`, which hands each of its pieces to the runner.
#[cfg(feature = "parallel")]
fn in_pool(all: &mut (dyn FnMut(Runner) + Send)) {
    let Some(watch) = IS_WATCHED.get().then(|| WATCH.with_borrow(Clone::clone)).flatten() else {
        return all(&|piece| piece());
    };
    let has_stopped = watch.has_stopped.unwrap_or_default();
    let helper = Watch {
        should_stop: None,
        last_polled: None,
        has_stopped: Some(Arc::clone(&has_stopped)),
        pool: None,
    };
    let run = |piece: &mut dyn FnMut()| {
        with_watch(helper.clone(), || {
            checkpoint();
            piece();
        });
    };
    if watch.should_stop.is_none() {
        return all(&run);
    }
    // The sender is dropped when the work ends, however it ends.
    let (sender, receiver) = mpsc::channel::<()>();
    let run = &run;
    let mut was_stopped = false;
    let job = move || {
        let _sender = sender;
        all(run);
    };
    let mut wait = || {
        while receiver.recv_timeout(POLL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
            was_stopped = was_stopped || is_cancelled();
            has_stopped.store(was_stopped, Ordering::Relaxed);
        }
    };
    match watch.pool {
        Some(pool) => pool.in_place_scope(|scope| {
            scope.spawn(|_| job());
            wait();
        }),
        None => rayon::in_place_scope(|scope| {
            scope.spawn(|_| job());
            wait();
        }),
    }
    if was_stopped {
        resume_unwind(Box::new(Stopped));
    }
    checkpoint();
}

/// `work(0)` to `work(count - 1)`, in order, `nanos` being the rough total.
pub fn map<R: Send>(count: usize, nanos: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
    for_each_chunk(&mut results, 1, nanos, |index, slot| slot[0] = Some(work(index)));
    results.into_iter().flatten().collect()
}
