//! The single writer of a file with a write-ahead log.
//!
//! The file is a snapshot and then the changes since. Once those are half as large as the snapshot,
//! a new snapshot takes the file's place by a rename. So the file is whole at every moment, and can
//! be read or copied while it is written.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use holofn_bits::room::check_room;

use super::atomic::{self, Purpose};
use super::envelope;
use super::log::{self, Change, Logged, Opened};
use crate::error::{Error, Result};

/// A log of this size is replayed in milliseconds, so it is not worth a new snapshot.
const SHORT_LOG: u64 = 1 << 20;
/// The file is compacted once its log is as long as the snapshot divided by this.
const COMPACTION_DIVISOR: u64 = 2;
/// After a failed compaction, the next is tried once the log has grown by the length of the
/// snapshot divided by this.
const RETRY_DIVISOR: u64 = 8;

pub(super) struct Journal {
    pub(super) path: PathBuf,
    /// The file, which stays locked as long as it is open.
    file: File,
    salt: u32,
    /// Where the log starts, and where its last confirmed change ends.
    start: u64,
    end: u64,
    /// A change that would make the file longer than this is written as a new snapshot.
    compact_at: u64,
    /// Whether a failure has left the file in doubt, so that only a new snapshot will do.
    is_in_doubt: bool,
    process: u32,
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let opened = file.metadata()?;
    Ok(path
        .metadata()
        .is_ok_and(|named| (named.dev(), named.ino()) == (opened.dev(), opened.ino())))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}

/// The locked file at a path, if there is one.
fn lock(path: &Path) -> io::Result<Option<File>> {
    loop {
        let file = match OpenOptions::new().read(true).write(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => atomic::busy(),
            TryLockError::Error(error) => error,
        })?;
        // The previous writer may have replaced the file between the opening and the lock.
        if is_at(&file, path)? {
            return Ok(Some(file));
        }
    }
}

impl Journal {
    fn new(path: PathBuf, file: File, snapshot: &[u8]) -> Self {
        let start = snapshot.len() as u64;
        Self {
            path,
            file,
            salt: log::salt(snapshot),
            start,
            end: start,
            compact_at: start + SHORT_LOG.max(start / COMPACTION_DIVISOR),
            is_in_doubt: false,
            process: std::process::id(),
        }
    }

    /// Opens or makes the file. `prepare` gets what it holds, if it exists, and gives the value to
    /// go on with.
    pub(super) fn connect<T: Logged>(
        given: &Path,
        prepare: impl FnOnce(Option<T>) -> Result<T>,
    ) -> Result<(Self, T)> {
        let failed = |error| Error::Io { path: given.into(), error };
        let path = atomic::check_writable(given)?
            .ok_or_else(|| failed(io::Error::other("it is no regular file")))?;
        let Some(file) = lock(&path).map_err(failed)? else {
            let value = prepare(None)?;
            let snapshot = log::snapshot(&value);
            let file = atomic::put(&path, None, &snapshot, Purpose::Log).map_err(|error| {
                failed(if error.kind() == io::ErrorKind::AlreadyExists {
                    atomic::busy()
                } else {
                    error
                })
            })?;
            atomic::sync_folder(&path).map_err(failed)?;
            return Ok((Self::new(path, file, &snapshot), value));
        };
        let bytes = envelope::read_file(&file).map_err(failed)?;
        let read = || {
            let Opened { kind, payload, log } = Opened::new(&bytes, 1.0)?;
            if kind != T::KIND {
                return Err(Error::Format(format!(
                    "the file holds something other than {}",
                    T::NAME
                )));
            }
            let mut value = payload.decode(T::read)?;
            Ok((log.replay(&mut value)?, log.start, value))
        };
        // An empty file is a place that the caller has reserved.
        let found = (!bytes.is_empty())
            .then(read)
            .transpose()
            .map_err(|error| envelope::named(given, error))?;
        let end = found.as_ref().map_or(0, |(end, _, _)| *end);
        let start = found.as_ref().map_or(0, |(_, start, _)| *start);
        let value = prepare(found.map(|(_, _, value)| value))?;
        let mut journal = Self::new(path, file, &bytes[..start]);
        journal.end = end as u64;
        if !envelope::has_log(&bytes) {
            drop(bytes);
            journal.compact(&value)?;
        } else if end < bytes.len() {
            journal.truncate_log().map_err(failed)?;
        }
        Ok((journal, value))
    }

    fn failed(&self, error: io::Error) -> Error {
        Error::Io { path: self.path.clone(), error }
    }

    fn check_in_place(&self) -> Result<()> {
        match is_at(&self.file, &self.path) {
            Ok(true) => Ok(()),
            Ok(false) => Err(self.failed(io::Error::other(
                "the file was moved, removed or replaced while it was connected",
            ))),
            Err(error) => Err(self.failed(error)),
        }
    }

    /// Makes a `change` durable, which has led to the value `after`.
    pub(super) fn commit<T: Logged>(&mut self, change: &Change<T>, after: &T) -> Result<()> {
        self.check_in_place()?;
        let length = self.file.seek(SeekFrom::End(0)).map_err(|error| self.failed(error))?;
        self.is_in_doubt |= length != self.end;
        if self.is_in_doubt || self.end + change.size() as u64 > self.compact_at {
            let outcome = check_room(self.start as usize, 2, 0)
                .map_err(Error::from)
                .and_then(|()| self.compact(after));
            if outcome.is_ok() || self.is_in_doubt {
                return outcome;
            }
            // There may be room for a record, if not for a second snapshot.
            self.compact_at = self.end + SHORT_LOG.max(self.start / RETRY_DIVISOR);
        }
        check_room(change.size(), 2, change.batch.ids.len())?;
        let record = change.to_record(self.salt, self.end);
        if let Err(error) = self.file.write_all(&record).and_then(|()| self.file.sync_data()) {
            self.is_in_doubt = self.truncate_log().is_err();
            return Err(self.failed(error));
        }
        self.end += record.len() as u64;
        Ok(())
    }

    /// Drops whatever follows the last confirmed change.
    fn truncate_log(&mut self) -> io::Result<()> {
        self.file.set_len(self.end).and_then(|()| self.file.sync_data())
    }

    /// Replaces the file by a snapshot of this value.
    pub(super) fn compact<T: Logged>(&mut self, value: &T) -> Result<()> {
        self.check_in_place()?;
        let snapshot = log::snapshot(value);
        let file = self
            .file
            .metadata()
            .and_then(|old| atomic::put(&self.path, Some(old), &snapshot, Purpose::Log));
        *self = Self::new(self.path.clone(), file.map_err(|error| self.failed(error))?, &snapshot);
        let synced = atomic::sync_folder(&self.path);
        self.is_in_doubt = synced.is_err();
        synced.map_err(|error| self.failed(error))
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        // A forked child shares the lock. It must neither keep it nor give it up.
        if self.process == std::process::id() {
            let _ = self.file.unlock();
        }
    }
}
