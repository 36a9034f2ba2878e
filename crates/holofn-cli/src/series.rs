//! Files of series, for the commands that fit, score and predict.

use std::path::Path;

use anyhow::{Context, Result, bail};
use holofn::series::SeriesModel;
use holofn_input::table::SeriesFile;

use crate::failure::usage;
use crate::options::TableOptions;
use crate::output::note;
use crate::source::open;

/// Reads a file of series, and returns its name for messages with its contents.
pub fn read(path: &Path, options: &TableOptions) -> Result<(String, SeriesFile)> {
    if options.says_more_than_charset() {
        return Err(usage(
            "of the flags for reading tables, a file of series takes only --charset",
        ));
    }
    let (name, stream, _) = open(path)?;
    let file = SeriesFile::read(stream, options.format().charset).with_context(|| name.clone())?;
    file.warnings.iter().for_each(|warning| note(format_args!("warning: {name}: {warning}")));
    Ok((name, file))
}

/// Reads a file of series, and checks that they have as many channels as the model takes.
pub fn read_for(
    model: &SeriesModel,
    path: &Path,
    options: &TableOptions,
) -> Result<(String, SeriesFile)> {
    let (name, file) = read(path, options)?;
    let channels = model.encoder().channels();
    if file.channels != channels {
        bail!(
            "{name}: the series have {} channel(s), but the model takes {channels}",
            file.channels
        );
    }
    Ok((name, file))
}
