//! A memory or an index that takes changes while it is searched.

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
    /// A writer holds this. It has no journal without a file, or once that is closed.
    turn: Mutex<Option<Journal>>,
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
            turn: Mutex::new(journal),
            process: std::process::id(),
        }
    }

    /// Becomes the one writer of a file. `prepare` gets what that holds, and returns it or refuses it.
    /// If there is no file yet, it gets `None`, and returns what a new one starts with.
    ///
    /// # Errors
    /// It fails at once if the file has a writer, in this process or another.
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

    /// A forked child gets no turn, since the thread that had it may not exist there.
    fn take_turn(&self) -> Option<MutexGuard<'_, Option<Journal>>> {
        (self.process == std::process::id())
            .then(|| self.turn.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn change(&self, change: &Change<T>) -> Result<usize> {
        let mut turn = self.take_turn();
        ensure!(
            !self.is_connected || turn.is_some(),
            "only the process that connected to a file can change it"
        );
        let mut journal = turn.as_mut().and_then(|turn| turn.as_mut());
        ensure!(!self.is_connected || journal.is_some(), "the connection is closed");
        // Only writers without a turn can get in each other's way.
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
    pub fn remove(&self, ids: &[Id]) -> Result<usize> {
        self.change(&Change { batch: Batch { ids, tags: &[] }, rows: None })
    }

    /// Writes the rows to a file, atomically. If that is the connected one, this compacts it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let target = check_writable(path.as_ref())?;
        if let Some(mut turn) = self.is_connected.then(|| self.take_turn()).flatten()
            && let Some(journal) = turn.as_mut().filter(|own| Some(&own.path) == target.as_ref())
        {
            return journal.compact(&*self.snapshot());
        }
        write_atomically(path, &envelope::seal(T::KIND, |writer| self.snapshot().write(writer)))
    }

    /// Lets another writer have the file, as dropping does. Searches go on, and changes fail.
    pub fn close(&self) {
        self.take_turn().into_iter().for_each(|mut turn| *turn = None);
    }
}

impl Live<Memory> {
    /// [`Memory::add`].
    pub fn add(&self, ids: &[Id], rows: &BitMatrix) -> Result<()> {
        self.add_tagged(ids, rows, &[])
    }

    /// [`Memory::add_tagged`].
    pub fn add_tagged(&self, ids: &[Id], rows: &BitMatrix, tags: &[Option<Id>]) -> Result<()> {
        self.change(&Change { batch: Batch { ids, tags }, rows: Some(Cow::Borrowed(rows)) })
            .map(drop)
    }
}

impl Live<Index> {
    /// [`Index::add`].
    pub fn add<'a>(&self, ids: &[Id], vectors: impl Into<Vectors<'a>>) -> Result<()> {
        self.add_tagged(ids, vectors, &[])
    }

    /// [`Index::add_tagged`].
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
    pub fn connect(path: impl AsRef<Path>, dim: usize) -> Result<Live<Self>> {
        Live::connect(path, |found: Option<Self>| match found {
            Some(memory) => check_len("components", memory.dim(), dim).map(|()| memory),
            None => Self::new(dim),
        })
    }
}

impl Index {
    /// [Connects](Live::connect) to a file of an index like this, and makes it if need be.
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
        let differs = |what: &str, own: String, asked: Option<String>| match asked {
            Some(asked) if asked != own => {
                Err(Error::Invalid(format!("the stored index has {what} {own}, not {asked}")))
            }
            _ => Ok(()),
        };
        differs("the dimension", self.dim().to_string(), dim.map(|own| own.to_string()))?;
        differs("bits =", self.bits().to_string(), bits.map(|own| own.to_string()))?;
        differs("the seed", self.partition.seed.to_string(), seed.map(|own| own.to_string()))?;
        differs("the metric", self.metric().to_string(), metric.map(|own| own.to_string()))
    }
}

impl<T: fmt::Debug> fmt::Debug for Live<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Live").field(&self.current.load_full()).finish()
    }
}
