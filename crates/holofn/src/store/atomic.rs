use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result};

/// Writes a file so that a crash, a kill or a full disk leaves the old one whole.
///
/// The bytes go to a temporary file beside it, which is synced and then renamed. A symbolic link
/// is followed, permissions are kept, and a device or a pipe is simply written to.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    replace(path.as_ref(), bytes).map_err(|error| Error::Io { path: path.as_ref().into(), error })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes);
    }
    let path =
        if existing.is_some() { fs::canonicalize(path)? } else { std::path::absolute(path)? };
    let directory = path.parent().unwrap_or(&path);
    // Opened by hand, the file gets the usual permissions, and errors name no temporary path.
    let create = |temporary: &Path| fs::File::create_new(temporary);
    let mut temporary = tempfile::Builder::new().prefix(".holofn-").make_in(directory, create)?;
    if let Some(existing) = existing {
        temporary.as_file().set_permissions(existing.permissions())?;
    }
    temporary.as_file_mut().write_all(bytes)?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    // This makes the rename durable. Not every platform can sync a directory, and the file is
    // whole either way.
    let _ = fs::File::open(directory).and_then(|directory| directory.sync_all());
    Ok(())
}
