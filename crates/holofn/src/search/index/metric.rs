use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// What makes two vectors near.
///
/// ```
/// use holofn::search::Metric;
///
/// assert_eq!("l2".parse::<Metric>()?, Metric::Euclidean);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// The cosine of the angle between two vectors. The largest comes first.
    Cosine,
    /// The inner product. The largest comes first.
    InnerProduct,
    /// The Euclidean distance, which is not squared. The smallest comes first.
    Euclidean,
}

impl Metric {
    pub(crate) const ALL: [Self; 3] = [Self::Cosine, Self::InnerProduct, Self::Euclidean];
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Cosine => "cosine",
            Self::InnerProduct => "ip",
            Self::Euclidean => "l2",
        })
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let refusal = || Error::Invalid(format!("the metric is cosine, ip or l2, not {name:?}"));
        Self::ALL.into_iter().find(|metric| metric.to_string() == name).ok_or_else(refusal)
    }
}
