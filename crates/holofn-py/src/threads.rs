//! The interpreter lock, the pool, and objects that threads share.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use holofn_kernels::parallel::{self, Pool};
use pyo3::prelude::*;

use crate::errors::{Error, OrRaise};
use crate::whole::Whole;

/// The largest count that `set_num_threads` accepts, which guards against an absurd request.
const MAX_THREADS: usize = 1024;

/// The process that imported the module, and so owns the global pool.
static IMPORTER: OnceLock<u32> = OnceLock::new();
/// The pool of `set_num_threads`, with its process. It is locked only under the interpreter lock.
static POOL: Mutex<Option<(u32, Pool)>> = Mutex::new(None);

thread_local! {
    /// The exception that a signal handler has raised, kept until `unlocked` returns it.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    /// The process in which this thread was found not to be the main one.
    static NOT_MAIN_IN: Cell<Option<u32>> = const { Cell::new(None) };
}

pub fn remember_process() {
    IMPORTER.get_or_init(std::process::id);
}

/// Runs `work` without the interpreter lock. Every call that may use threads, or take long, goes
/// through here.
pub fn unlocked<T: Send, E: Into<holofn::Error> + Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    let process = std::process::id();
    let configured = POOL.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let pool = configured.filter(|(owner, _)| *owner == process).map(|(_, pool)| pool);
    // A forked child has the parent's pools but none of their threads, and would wait forever.
    let lacks_pool = pool.is_none() && IMPORTER.get() != Some(&process);
    let outcome = py.detach(|| {
        parallel::watched(has_signal, pool, || {
            if lacks_pool { holofn::on_this_thread(work) } else { work() }
        })
    });
    match (outcome, RAISED.take()) {
        (Some(result), None) => result.or_raise(),
        (_, raised) => Err(raised.unwrap_or_else(|| Error::new_err("the call was stopped"))),
    }
}

/// Runs the handlers of signals such as Ctrl-C. Only the main thread has any.
fn has_signal() -> bool {
    if NOT_MAIN_IN.get() == Some(std::process::id()) {
        return false;
    }
    // Attaching can fail, because a daemon thread may still be at work when the interpreter shuts
    // down.
    let outcome = Python::try_attach(|py| -> PyResult<()> {
        py.check_signals()?;
        let threading = py.import("threading")?;
        let main = threading.call_method0("main_thread")?.getattr("ident")?;
        NOT_MAIN_IN.set(main.ne(threading.call_method0("get_ident")?)?.then(std::process::id));
        Ok(())
    });
    outcome.is_some_and(|outcome| outcome.map_err(|error| RAISED.set(Some(error))).is_err())
}

/// Use `count` threads, from 1 to 1,024, for large work. No result depends on their number.
///
/// None restores the default, which is `RAYON_NUM_THREADS` or else one thread for each core. In a
/// forked child, the default is one thread.
#[pyfunction]
pub fn set_num_threads(count: Option<Whole<usize>>) -> PyResult<()> {
    let build = |Whole(count)| {
        if !(1..=MAX_THREADS).contains(&count) {
            return Err(Error::new_err(format!(
                "the number of threads is 1 to {MAX_THREADS}, not {count}"
            )));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
        pool.map(|pool| (std::process::id(), Arc::new(pool)))
            .map_err(|error| Error::new_err(error.to_string()))
    };
    let new = count.map(build).transpose()?;
    let old = std::mem::replace(&mut *POOL.lock().unwrap_or_else(PoisonError::into_inner), new);
    // Dropping a parent's pool would signal threads that are not there.
    std::mem::forget(old.filter(|(owner, _)| *owner != std::process::id()));
    Ok(())
}

/// Return the number of threads that share large work.
#[pyfunction]
pub fn get_num_threads(py: Python) -> PyResult<usize> {
    unlocked(py, || holofn::Result::<_>::Ok(parallel::threads_for(usize::MAX)))
}

/// A value that threads read and change in turn.
///
/// A reader takes the value as it is, and works on that without the interpreter lock. A change is
/// made under the interpreter lock, on a copy if a reader still has the value. So nobody waits for
/// long, and no lock can be held when the process forks.
pub struct Shared<T>(Mutex<Arc<T>>);

impl<T: Clone> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(Mutex::new(Arc::new(value)))
    }

    pub fn get(&self) -> Arc<T> {
        Arc::clone(&self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Changes the value while holding the interpreter lock, so `change` must be short.
    pub fn edit<R>(&self, _: Python, change: impl FnOnce(&mut T) -> R) -> R {
        // The change stays on this thread, because reading what a density has recorded could
        // otherwise use the pool.
        holofn::on_this_thread(|| {
            change(Arc::make_mut(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
        })
    }

    /// Changes the value with optimistic concurrency. If `is_long`, the change is made on a copy
    /// without the interpreter lock, and the copy is swapped in. If another thread has changed the
    /// value meanwhile, or the change is short, it is made by [`Self::edit`].
    pub fn edit_optimistically<R: Send>(
        &self,
        py: Python,
        is_long: bool,
        change: impl Fn(&mut T) -> holofn::Result<R> + Sync,
    ) -> PyResult<R>
    where
        T: Send + Sync,
    {
        if is_long {
            let before = self.get();
            let (after, result) = unlocked(py, || {
                let mut copy = T::clone(&before);
                change(&mut copy).map(|result| (copy, result))
            })?;
            let mut value = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if Arc::ptr_eq(&value, &before) {
                *value = Arc::new(after);
                return Ok(result);
            }
        }
        self.edit(py, change).or_raise()
    }
}
