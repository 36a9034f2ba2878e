use core::fmt;

/// The largest number of components in a vector.
pub const MAX_DIM: usize = 1 << 24;

/// Why an operation on packed vectors was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The dimension is zero or above [`MAX_DIM`].
    Dimension(usize),
    /// Two things that must have the same size do not.
    Mismatch {
        /// What was counted.
        what: &'static str,
        /// The size that would fit.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// An index is past the end.
    Index {
        /// The index given.
        index: usize,
        /// The number of items.
        len: usize,
    },
    /// There is not enough memory for this many rows or results. A count of 0 stands for an
    /// encoding that does not fit.
    Memory(usize),
    /// Any other argument that makes no sense.
    Invalid(&'static str),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Dimension(dim) => {
                write!(f, "the dimension must be between 1 and {MAX_DIM}, not {dim}")
            }
            Self::Mismatch { what, expected, found } => {
                write!(f, "expected {expected} {what}, but found {found}")
            }
            Self::Index { index, len } => {
                write!(f, "index {index} is out of range for {len} items")
            }
            Self::Memory(0) => f.write_str("not enough memory for an encoding of this size"),
            Self::Memory(rows) => write!(f, "not enough memory for {rows} vectors or results"),
            Self::Invalid(message) => f.write_str(message),
        }
    }
}

impl core::error::Error for Error {}

pub(crate) type Result<T> = core::result::Result<T, Error>;

pub(crate) fn check_dim(dim: usize) -> Result<()> {
    if (1..=MAX_DIM).contains(&dim) { Ok(()) } else { Err(Error::Dimension(dim)) }
}

#[inline]
pub(crate) fn check_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Mismatch { what, expected, found }) }
}

#[inline]
pub(crate) fn same_dim(expected: usize, found: usize) -> Result<()> {
    check_size("components", expected, found)
}
