//! Atomic replacement of a file: write a temporary file, sync it, and rename it into place.

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::envelope::{HEADER, has_log};
use crate::error::{Error, Result};

/// The most symbolic links that are followed, which is the limit of Linux.
const MAX_LINKS: usize = 40;

/// What a path leads to.
enum Target {
    /// A file that this process has open under this number, as `/dev/stdout` is.
    Descriptor(PathBuf),
    /// A device or a pipe.
    Stream,
    /// A regular file, or the place for one.
    File(PathBuf, Option<Metadata>),
}

/// Writes a file so that a crash, a kill or a full disk leaves the old one whole.
///
/// The bytes go to a temporary file beside it, which is synced and then renamed. On Linux that has
/// no name until it is whole, so nothing is left behind. Symbolic links are
/// followed, and the permissions are kept, with the owner and the group where that is allowed. A
/// read-only file is refused, and so is one that a writer is connected to. A device, a pipe or an
/// open descriptor is simply written to.
///
/// # Errors
/// [`Error::Io`] if [`check_writable`] would fail, a writer is connected to the file, or the system
/// fails to write it.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    let path = path.as_ref();
    let outcome = target(path).and_then(|target| match target {
        Target::Descriptor(link) => write_through(&link, bytes),
        Target::Stream => fs::write(path, bytes),
        Target::File(path, existing) => {
            check_unconnected(&path)?;
            put(&path, existing, bytes, Purpose::Save)?;
            // Not every platform can sync a folder, and the file is whole either way.
            let _ = sync_folder(&path);
            Ok(())
        }
    });
    outcome.map_err(|error| Error::Io { path: path.into(), error })
}

/// The file that [`write_atomically`] would replace or make, or `None` for a device, a pipe or an
/// open descriptor.
///
/// # Errors
/// [`Error::Io`] if the path is a folder, its folder does not exist, its links form a loop, or the
/// file cannot be opened for writing.
pub fn check_writable(path: &Path) -> Result<Option<PathBuf>> {
    match target(path).map_err(|error| Error::Io { path: path.into(), error })? {
        Target::File(path, _) => Ok(Some(path)),
        _ => Ok(None),
    }
}

/// Fails if a live writer holds the file. If the file were replaced, that writer would go on
/// appending to a file that no longer has a name.
fn check_unconnected(path: &Path) -> io::Result<()> {
    let Ok(mut file) = File::open(path) else { return Ok(()) };
    let mut header = [0; HEADER];
    let is_logged = file.read_exact(&mut header).is_ok() && has_log(&header);
    if is_logged && matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)) {
        return Err(busy());
    }
    Ok(())
}

pub(super) fn busy() -> io::Error {
    io::Error::new(io::ErrorKind::ResourceBusy, "it is locked by a writer that is connected to it")
}

/// Makes a rename durable.
pub(super) fn sync_folder(path: &Path) -> io::Result<()> {
    File::open(path.parent().unwrap_or(path))?.sync_all()
}

/// Resolves a path. Links are followed one at a time, because the system would follow a
/// descriptor's link through to its file, and would fail on a dangling link.
fn target(path: &Path) -> io::Result<Target> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        // `Path` drops a trailing `/` or `/.`, which means a folder, so the raw bytes are checked.
        let written = path.as_os_str().as_encoded_bytes();
        let last = written.rsplit(|&byte| std::path::is_separator(byte.into())).next();
        if !written.is_empty() && matches!(last, Some(b"" | b".")) {
            return Err(real_folder(&path).err().unwrap_or(io::ErrorKind::IsADirectory.into()));
        }
        path = std::path::absolute(path)?;
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return Err(io::ErrorKind::IsADirectory.into());
        };
        let folder = real_folder(folder)?;
        path = folder.join(name);
        if folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd") {
            return Ok(Target::Descriptor(path));
        }
        match fs::symlink_metadata(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(Target::File(path, None));
            }
            Err(error) => return Err(error),
            Ok(found) if found.is_symlink() => path = folder.join(fs::read_link(&path)?),
            Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => return Ok(Target::Stream),
            // Renaming needs no right to the file itself, so that is asked for separately.
            Ok(found) if found.permissions().readonly() => {
                return Err(io::Error::new(
                    io::ErrorKind::PermissionDenied,
                    "the file is read-only",
                ));
            }
            Ok(found) => {
                return OpenOptions::new()
                    .write(true)
                    .open(&path)
                    .map(|_| Target::File(path, Some(found)));
            }
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn real_folder(folder: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(folder).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => {
            io::Error::new(error.kind(), format!("its folder does not exist: {}", folder.display()))
        }
        _ => error,
    })
}

fn write_through(link: &Path, bytes: &[u8]) -> io::Result<()> {
    let is_this_process =
        link.starts_with("/dev") || link.starts_with(format!("/proc/{}", std::process::id()));
    // Opened again, a descriptor would lose its place in the file.
    let mut out: Box<dyn Write> =
        match link.file_name().filter(|_| is_this_process).and_then(|name| name.to_str()) {
            Some("1") => Box::new(io::stdout()),
            Some("2") => Box::new(io::stderr()),
            _ => Box::new(OpenOptions::new().append(true).open(link)?),
        };
    out.write_all(bytes).and_then(|()| out.flush())
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Save,
    /// The file is locked before it has its name, and replaces only one that is known to exist.
    Log,
}

/// Puts a whole new file in the place of the `existing` one, if any, and returns it.
pub(super) fn put(
    path: &Path,
    existing: Option<Metadata>,
    bytes: &[u8],
    purpose: Purpose,
) -> io::Result<File> {
    let folder = path.parent().unwrap_or(path);
    let fill = |mut file: &File| {
        existing.iter().try_for_each(|existing| inherit(file, existing))?;
        if purpose == Purpose::Log {
            file.lock()?;
        }
        file.write_all(bytes).and_then(|()| file.sync_all())
    };
    let mut names = tempfile::Builder::new();
    names.prefix(".holofn-");
    let unnamed = unnamed::create(folder).map(|file| fill(&file).map(|()| file)).transpose()?;
    let named = unnamed.and_then(|file| {
        let name = names.make_in(folder, |name| unnamed::link(&file, name)).ok()?;
        Some((file, name.into_temp_path()))
    });
    let (file, name) = match named {
        Some(whole) => whole,
        None => {
            // Opened by hand, the file gets the usual permissions, and errors name no temporary
            // path.
            let temporary = names.make_in(folder, |name| File::create_new(name))?;
            fill(temporary.as_file())?;
            temporary.into_parts()
        }
    };
    match purpose {
        Purpose::Log if existing.is_none() => name.persist_noclobber(path)?,
        _ => name.persist(path)?,
    }
    Ok(file)
}

fn inherit(file: &File, existing: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, but anyone may pick one of their own groups.
        let _ = fchown(file, Some(existing.uid()), Some(existing.gid()))
            .or_else(|_| fchown(file, None, Some(existing.gid())));
    }
    file.set_permissions(existing.permissions())
}

/// Files that vanish with the process until they get a name. Not every file system has them.
#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    use super::{File, Path, io};

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        open(folder, flags, Mode::from_raw_mode(0o666)).ok().map(File::from)
    }

    pub(super) fn link(file: &File, name: &Path) -> io::Result<()> {
        let descriptor = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok(linkat(CWD, descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
