/// A message shows at most this many characters of a cell.
const MAX_QUOTED_CHARS: usize = 60;

/// Why a table could not be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// Something is wrong at one place.
    #[error("line {line}: {message}")]
    Line {
        /// Counted from 1.
        line: u64,
        /// The cause.
        message: String,
    },
    /// Something is wrong with the table as a whole.
    #[error("{0}")]
    Table(String),
}

pub(super) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(super) fn at(line: u64, message: impl Into<String>) -> Self {
        Self::Line { line, message: message.into() }
    }
}

/// A cell for a message: escaped, and cut short if it is long.
pub(super) fn quote(cell: &str) -> String {
    match cell.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}…", &cell[..end]),
        None => format!("{cell:?}"),
    }
}
