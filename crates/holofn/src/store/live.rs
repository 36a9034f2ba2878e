//! A memory or an index that takes changes while it is searched, by read-copy-update: a writer
//! changes a cheap copy, and then swaps it in atomically.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arc_swap::ArcSwap;
use holofn_bits::BitMatrix;

use super::atomic::{check_writable, write_atomically};
use super::envelope;
use super::journal::Journal;
use super::log::{Change, Logged};
use crate::error::{Error, Result, check_len, ensure};
use crate::hdc::Id;
use crate::search::rows::Batch;
use crate::search::{Index, Memory, Metric, Vectors};

/// A [`Memory`] or an [`Index`]. This trait is sealed.
#[expect(private_bounds)]
pub trait Collection: Logged {}
impl Collection for Memory {}
impl Collection for Index {}

/// A [`Memory`] or an [`Index`] that threads share.
///
/// A reader searches a [`snapshot`](Self::snapshot), and never waits. Writers take turns, and each
/// change shows whole or not at all. If it is connected to a file, a change is on the disk when its
/// call returns, and one that fails leaves everything as it was.
///
/// ```
/// use holofn::search::{Id, Index, Metric, Search};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("items.hfn");
/// let items = Index::connect(&path, 2, 4, Metric::Euclidean)?;
/// items.add(&[Id::from(7)], &[3.0, 4.0])?;
/// drop(items);
/// let again = Index::connect(&path, 2, 4, Metric::Euclidean)?;
/// assert_eq!(again.snapshot().search(&[0.0, 0.0], &Search::nearest(1))?[0].id, Id::from(7));
/// # Ok::<(), holofn::Error>(())
/// ```
pub struct Live<T> {
    current: ArcSwap<T>,
    /// The lock that serializes writers. It holds no journal if there is no file, or once the file
    /// is closed.
    writer: Mutex<Option<Journal>>,
    is_connected: bool,
    process: u32,
}

impl<T: Collection> Live<T> {
    /// Shares a value, without a file.
    pub fn new(value: T) -> Self {
        Self::with_journal(value, None)
    }

    fn with_journal(value: T, journal: Option<Journal>) -> Self {
        Self {
            current: ArcSwap::from_pointee(value),
            is_connected: journal.is_some(),
            writer: Mutex::new(journal),
            process: std::process::id(),
        }
    }

    /// Becomes the one writer of a file. `prepare` gets what that holds, and returns it or refuses
    /// it. If there is no file yet, it gets `None`, and returns what a new one starts with.
    ///
    /// # Errors
    /// It fails at once if the file has a writer, in this process or another. It also fails if the
    /// file cannot be read or written, is damaged or holds something else, or if `prepare` fails.
    pub fn connect(
        path: impl AsRef<Path>,
        prepare: impl FnOnce(Option<T>) -> Result<T>,
    ) -> Result<Self> {
        let (journal, value) = Journal::connect(path.as_ref(), prepare)?;
        Ok(Self::with_journal(value, Some(journal)))
    }

    /// The rows as they are now. Later changes leave it as it is.
    pub fn snapshot(&self) -> Arc<T> {
        self.current.load_full()
    }

    /// Takes the writers' lock. A forked child gets `None`, since the thread that held the lock may
    /// not exist there.
    fn lock_writer(&self) -> Option<MutexGuard<'_, Option<Journal>>> {
        (self.process == std::process::id())
            .then(|| self.writer.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn change(&self, change: &Change<T>) -> Result<usize> {
        let mut guard = self.lock_writer();
        ensure!(
            !self.is_connected || guard.is_some(),
            "only the process that connected to a file can change it"
        );
        let mut journal = guard.as_mut().and_then(|guard| guard.as_mut());
        ensure!(!self.is_connected || journal.is_some(), "the connection is closed");
        // The swap can fail only in a forked child, whose writers hold no lock.
        loop {
            let before = self.snapshot();
            let mut after = T::clone(&before);
            let count = change.apply(&mut after)?;
            if count == 0 {
                return Ok(0);
            }
            journal.as_mut().map_or(Ok(()), |journal| journal.commit(change, &after))?;
            if Arc::ptr_eq(&self.current.compare_and_swap(&before, Arc::new(after)), &before) {
                return Ok(count);
            }
        }
    }

    /// Removes the rows with these ids, and returns how many there were.
    ///
    /// # Errors
    /// If the connection is closed or belongs to another process, or the file cannot be written.
    pub fn remove(&self, ids: &[Id]) -> Result<usize> {
        self.change(&Change { batch: Batch { ids, tags: &[] }, rows: None })
    }

    /// Writes the rows to a file, atomically. If that is the connected one, this compacts it.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be written, or another writer is connected to it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let target = check_writable(path.as_ref())?;
        if let Some(mut guard) = self.is_connected.then(|| self.lock_writer()).flatten()
            && let Some(journal) =
                guard.as_mut().filter(|journal| Some(&journal.path) == target.as_ref())
        {
            return journal.compact(&*self.snapshot());
        }
        write_atomically(path, &envelope::seal(T::KIND, |writer| self.snapshot().write(writer)))
    }

    /// Lets another writer have the file, as dropping does. Searches go on, and changes fail.
    pub fn close(&self) {
        self.lock_writer().into_iter().for_each(|mut guard| *guard = None);
    }
}

impl Live<Memory> {
    /// [`Memory::add`].
    ///
    /// # Errors
    /// If [`Memory::add`] would fail, the connection is closed or belongs to another process, or
    /// the file cannot be written.
    pub fn add(&self, ids: &[Id], rows: &BitMatrix) -> Result<()> {
        self.add_tagged(ids, rows, &[])
    }

    /// [`Memory::add_tagged`].
    ///
    /// # Errors
    /// If [`Memory::add_tagged`] would fail, the connection is closed or belongs to another
    /// process, or the file cannot be written.
    pub fn add_tagged(&self, ids: &[Id], rows: &BitMatrix, tags: &[Option<Id>]) -> Result<()> {
        self.change(&Change { batch: Batch { ids, tags }, rows: Some(Cow::Borrowed(rows)) })
            .map(drop)
    }
}

impl Live<Index> {
    /// [`Index::add`].
    ///
    /// # Errors
    /// If [`Index::add`] would fail, the connection is closed or belongs to another process, or the
    /// file cannot be written.
    pub fn add<'a>(&self, ids: &[Id], vectors: impl Into<Vectors<'a>>) -> Result<()> {
        self.add_tagged(ids, vectors, &[])
    }

    /// [`Index::add_tagged`].
    ///
    /// # Errors
    /// If [`Index::add_tagged`] would fail, the connection is closed or belongs to another process,
    /// or the file cannot be written.
    pub fn add_tagged<'a>(
        &self,
        ids: &[Id],
        vectors: impl Into<Vectors<'a>>,
        tags: &[Option<Id>],
    ) -> Result<()> {
        self.change(&Change { batch: Batch { ids, tags }, rows: Some(vectors.into()) }).map(drop)
    }
}

impl Memory {
    /// [Connects](Live::connect) to a file of rows with `dim` components, and makes it if need be.
    ///
    /// # Errors
    /// If [`Live::connect`] or [`new`](Self::new) would fail, or the stored rows have another
    /// dimension.
    pub fn connect(path: impl AsRef<Path>, dim: usize) -> Result<Live<Self>> {
        Live::connect(path, |found: Option<Self>| match found {
            Some(memory) => check_len("components", memory.dim(), dim).map(|()| memory),
            None => Self::new(dim),
        })
    }
}

impl Index {
    /// [Connects](Live::connect) to a file of an index with these settings, and makes it if need
    /// be.
    ///
    /// # Errors
    /// If [`Live::connect`] or [`new`](Self::new) would fail, or the stored index has another
    /// dimension, number of bits or metric.
    pub fn connect(
        path: impl AsRef<Path>,
        dim: usize,
        bits: usize,
        metric: Metric,
    ) -> Result<Live<Self>> {
        Live::connect(path, |found: Option<Self>| match found {
            Some(index) => {
                index.check_is(Some(dim), Some(bits), Some(metric), None).map(|()| index)
            }
            None => Self::new(dim, bits, metric),
        })
    }

    /// Fails if a stored index differs in what is given. It is not part of the stable interface.
    #[doc(hidden)]
    pub fn check_is(
        &self,
        dim: Option<usize>,
        bits: Option<usize>,
        metric: Option<Metric>,
        seed: Option<u64>,
    ) -> Result<()> {
        let differs = |what: &str, stored: String, asked: Option<String>| match asked {
            Some(asked) if asked != stored => {
                Err(Error::Invalid(format!("the stored index has {what} {stored}, not {asked}")))
            }
            _ => Ok(()),
        };
        differs("the dimension", self.dim().to_string(), dim.map(|dim| dim.to_string()))?;
        differs("bits =", self.bits().to_string(), bits.map(|bits| bits.to_string()))?;
        differs("the seed", self.partition.seed.to_string(), seed.map(|seed| seed.to_string()))?;
        differs("the metric", self.metric().to_string(), metric.map(|metric| metric.to_string()))
    }
}

impl<T: fmt::Debug> fmt::Debug for Live<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Live").field(&self.current.load_full()).finish()
    }
}
