use std::fmt;
use std::path::PathBuf;

/// Why holofn refused or failed.
///
/// ```
/// use holofn::{Encoding, Error, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// assert!(matches!(space.encode(&[2.0]), Err(Error::OutsideDomain { .. })));
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a piece of data makes no sense.
    Invalid(String),
    /// A size is past one of the [`limits`](crate::limits).
    #[non_exhaustive]
    Limit {
        /// What was counted.
        what: &'static str,
        /// The size asked for.
        found: u64,
        /// The largest size allowed.
        limit: u64,
    },
    /// A point is not in the domain.
    #[non_exhaustive]
    OutsideDomain {
        /// The variable's name.
        variable: String,
        /// The value that the variable was given.
        value: f64,
        /// The domain's lower end.
        start: f64,
        /// The domain's upper end.
        end: f64,
    },
    /// Two things that were to be combined do not share an encoding.
    EncodingMismatch(String),
    /// The numbers are too large or too small for 64-bit floats.
    Range,
    /// An equation has no solution, has many, or could not be solved to the tolerance.
    #[non_exhaustive]
    Unsolved {
        /// The kind of failure.
        cause: Cause,
        /// What was found, in words.
        detail: String,
    },
    /// The text of a formula or an equation is wrong.
    #[non_exhaustive]
    Formula {
        /// The text.
        text: String,
        /// The number of characters before the mistake.
        position: usize,
        /// What is wrong there.
        message: String,
    },
    /// An error of the packed layer.
    Bits(holofn_bits::Error),
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        error: std::io::Error,
    },
    /// Stored bytes are damaged, are from a newer format version, or hold something else.
    Format(String),
    /// A file is sound, but its recipe asks for more than the [budget](crate::Stored) allows.
    #[non_exhaustive]
    OverBudget {
        /// The memory that it would take.
        bytes: u64,
        /// The time that it would take on a slow core.
        seconds: f64,
        /// The least budget that opens it.
        needed: f64,
    },
}

// This is written by hand, since a derive macro would add a Rust parser to the lean build.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(message) | Self::Format(message) => f.write_str(message),
            Self::Limit { what, found, limit } => {
                write!(f, "too many {what}: {found}, but the limit is {limit}")
            }
            Self::OutsideDomain { variable, value, start, end } => {
                write!(f, "{variable} = {value:?} is outside the domain {start:?}..{end:?}")
            }
            Self::EncodingMismatch(difference) => write!(f, "the encodings differ: {difference}"),
            Self::Range => f.write_str(
                "the numbers are too large or too small to compute with; rescale the data",
            ),
            Self::Unsolved { detail, .. } => f.write_str(detail),
            Self::Formula { position, message, .. } => {
                write!(f, "{message}, at character {}", position + 1)
            }
            Self::Bits(error) => error.fmt(f),
            Self::Io { path, error } => write!(f, "{}: {error}", path.display()),
            Self::OverBudget { bytes, seconds, needed } => write!(
                f,
                "opening the file would take about {} MB and {seconds:.1} s, which is over the \
                 budget; if it can be trusted, give it a budget of {needed}",
                bytes.div_ceil(1_000_000)
            ),
        }
    }
}

impl std::error::Error for Error {}

impl From<holofn_bits::Error> for Error {
    fn from(error: holofn_bits::Error) -> Self {
        Self::Bits(error)
    }
}

/// Why an equation was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The conditions leave more than one solution.
    TooFewConditions,
    /// No function meets all the conditions.
    Contradictory,
    /// The integral equation's homogeneous form has a nonzero solution.
    Singular,
    /// Refinement stopped before it met the tolerance, or Newton's method found no solution.
    NotConverged,
    /// The solution or its derivative goes to infinity inside the domain.
    BlowUp,
}

/// The result of anything in holofn that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

#[cfg(feature = "solve")]
pub(crate) fn unsolved(cause: Cause, detail: impl Into<String>) -> Error {
    Error::Unsolved { cause, detail: detail.into() }
}

pub(crate) fn check_limit(what: &'static str, found: usize, limit: usize) -> Result<()> {
    if found > limit {
        return Err(Error::Limit { what, found: found as u64, limit: limit as u64 });
    }
    Ok(())
}

#[inline]
pub(crate) fn check_len(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected != found {
        return Err(holofn_bits::Error::Mismatch { what, expected, found }.into());
    }
    Ok(())
}

pub(crate) fn check_finite(what: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::Invalid(format!(
            "the {what} at index {index} is {}, not a finite number",
            values[index]
        ))),
        None => Ok(()),
    }
}

/// Turns an overflow into an error.
#[inline]
pub(crate) fn in_range(value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(Error::Range) }
}

/// How many rows of `width` numbers there are.
pub(crate) fn count_rows(values: &[f64], width: usize) -> Result<usize> {
    ensure!(
        values.len().is_multiple_of(width),
        "{} numbers do not make whole rows of {width}",
        values.len()
    );
    Ok(values.len() / width)
}

/// Checks that there is one weight for each of `count` rows, and that all are finite and not
/// negative.
pub(crate) fn check_weights(weights: &[f64], count: usize) -> Result<()> {
    check_len("weights", count, weights.len())?;
    match weights.iter().position(|weight| !(0.0..=f64::MAX).contains(weight)) {
        Some(index) => Err(Error::Invalid(format!(
            "weight {index} is {:?}, but weights must be finite and not negative",
            weights[index]
        ))),
        None => Ok(()),
    }
}
