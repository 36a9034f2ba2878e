/// The largest number of components in a vector.
pub const MAX_DIM: usize = 1 << 24;

/// Why an operation on packed vectors was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The dimension is zero or above [`MAX_DIM`].
    #[error("the dimension must be between 1 and {MAX_DIM}, not {0}")]
    Dimension(usize),
    /// Two things that must have the same size do not.
    #[error("expected {expected} {what}, but found {found}")]
    Mismatch {
        /// What was counted.
        what: &'static str,
        /// The size that would fit.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// An index is past the end.
    #[error("index {index} is out of range for {len} items")]
    Index {
        /// The index given.
        index: usize,
        /// The number of items.
        len: usize,
    },
    /// There is not enough memory for this many rows or results, or with 0 for an encoding.
    #[error("not enough memory for {}", wanted(*.0))]
    Memory(usize),
    /// Any other argument that makes no sense.
    #[error("{0}")]
    Invalid(&'static str),
}

fn wanted(rows: usize) -> String {
    if rows == 0 { "an encoding of this size".into() } else { format!("{rows} vectors or results") }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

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
