use std::fmt;
use std::sync::Arc;

/// The name of a row or of a class. Numbers sort before texts.
///
/// ```
/// use holofn::search::Id;
///
/// assert!(Id::from(10) < Id::from("1"));
/// assert_eq!(Id::from("cat").to_string(), "cat");
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Id {
    /// A whole number.
    Number(i64),
    /// A text, which is compared byte by byte.
    Text(Arc<str>),
}

impl From<i64> for Id {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Id {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}
