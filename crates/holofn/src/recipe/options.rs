use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// 5·2¹¹ is a whole number of Hadamard groups of every size up to 2,048.
const DEFAULT_DIM: usize = 10_240;

/// How the components of an encoding are drawn.
///
/// ```
/// use holofn::{Function, Options, Sampling, Space, Variable};
///
/// let axis = |name| Variable::interval(name, 0.0..=2.0).with_length_scale(0.5);
/// let joint = Options::default().with_sampling(Sampling::Joint);
/// let space = Space::new([axis("x"), axis("y")], joint)?;
/// let f = Function::transform(&space, |p| p[0] + p[1])?;
/// assert!((f.evaluate(&[1.0, 1.0])? - 2.0).abs() < 0.05);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampling {
    /// In Hadamard groups, which removes nearly all noise in one variable.
    #[default]
    Orthogonal,
    /// Each on its own, as in the paper.
    Independent,
    /// In Hadamard groups that span all the variables, which removes nearly all noise in any
    /// number of them, and keeps densities from going negative.
    ///
    /// D must be a whole number of groups, and [`Space::new`](crate::Space::new) chooses one
    /// unless [`Options::with_dim`] has set it.
    Joint,
}

impl fmt::Display for Sampling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Orthogonal => "orthogonal",
            Self::Independent => "independent",
            Self::Joint => "joint",
        })
    }
}

impl FromStr for Sampling {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [Self::Orthogonal, Self::Independent, Self::Joint];
        known.into_iter().find(|sampling| sampling.to_string() == name).ok_or_else(|| {
            Error::Invalid(format!(
                "the sampling is joint, orthogonal or independent, not {name:?}"
            ))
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
#[derive(Clone, Copy, Debug, Eq)]
#[must_use]
pub struct Options {
    dim: usize,
    dim_is_given: bool,
    seed: u64,
    sampling: Sampling,
}

impl Default for Options {
    fn default() -> Self {
        Self { dim: DEFAULT_DIM, dim_is_given: false, seed: 0, sampling: Sampling::default() }
    }
}

impl PartialEq for Options {
    fn eq(&self, other: &Self) -> bool {
        let meaning = |options: &Self| {
            (options.dim, options.seed, options.sampling, options.leaves_dim_open())
        };
        meaning(self) == meaning(other)
    }
}

impl Options {
    /// Sets the number of components.
    pub fn with_dim(self, dim: usize) -> Self {
        Self { dim, dim_is_given: true, ..self }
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

    pub(crate) fn has_given_dim(&self) -> bool {
        self.dim_is_given
    }

    pub(crate) fn leaves_dim_open(&self) -> bool {
        self.sampling == Sampling::Joint && !self.dim_is_given
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if !(1..=crate::limits::DIM).contains(&self.dim) {
            return Err(holofn_bits::Error::Dimension(self.dim).into());
        }
        Ok(())
    }

    pub(crate) fn difference(&self, other: &Self) -> Option<String> {
        if self.sampling != other.sampling {
            Some(format!("{} sampling against {}", self.sampling, other.sampling))
        } else if self.dim != other.dim {
            Some(format!("dimension {} against {}", self.dim, other.dim))
        } else {
            (self.seed != other.seed).then(|| format!("seed {} against {}", self.seed, other.seed))
        }
    }
}
