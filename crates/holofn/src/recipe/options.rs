use std::fmt;
use std::str::FromStr;

use crate::Error;

/// How the components of an encoding are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// In Hadamard groups, which removes nearly all noise in one variable.
    #[default]
    Orthogonal,
    /// Each on its own, as in the paper.
    Independent,
}

impl fmt::Display for Sampling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Orthogonal => "orthogonal",
            Self::Independent => "independent",
        })
    }
}

impl FromStr for Sampling {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [Self::Orthogonal, Self::Independent];
        known.into_iter().find(|sampling| sampling.to_string() == name).ok_or_else(|| {
            Error::Invalid(format!("the sampling is orthogonal or independent, not {name:?}"))
        })
    }
}

/// What all the variables of an encoding share: D = 10,240, seed 0 and orthogonal sampling
/// unless changed.
///
/// ```
/// let options = holofn::Options::default().with_dim(4096).with_seed(7);
/// assert_eq!((options.dim(), options.seed()), (4096, 7));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Options {
    dim: usize,
    seed: u64,
    sampling: Sampling,
}

impl Default for Options {
    fn default() -> Self {
        // 5·2¹¹ is a whole number of Hadamard groups of every size up to 2,048.
        Self { dim: 10_240, seed: 0, sampling: Sampling::default() }
    }
}

impl Options {
    /// Sets the number of components.
    pub fn with_dim(self, dim: usize) -> Self {
        Self { dim, ..self }
    }

    /// Sets the seed.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the sampling.
    pub fn with_sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The sampling.
    pub fn sampling(&self) -> Sampling {
        self.sampling
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if !(1..=crate::limits::DIM).contains(&self.dim) {
            return Err(holofn_bits::Error::Dimension(self.dim).into());
        }
        Ok(())
    }

    pub(crate) fn difference(&self, other: &Self) -> Option<String> {
        if self.dim != other.dim {
            Some(format!("dimension {} against {}", self.dim, other.dim))
        } else if self.seed != other.seed {
            Some(format!("seed {} against {}", self.seed, other.seed))
        } else {
            (self != other)
                .then(|| format!("{} sampling against {}", self.sampling, other.sampling))
        }
    }
}
