//! Densities of samples: recording points, and asking for probabilities, quantiles and moments.
//!
//! A [`Density`] is the transform of a distribution, which is the sum of its points' vectors. So
//! densities of shards add up, and a [`Rolling`] one forgets old points. A [`Survey`] chooses the
//! domain and the length scale from the data, and a [`Distribution`] answers the questions.

mod circle;
mod cumulative;
mod distribution;
mod doubts;
mod estimate;
mod marginal;
mod record;
mod rolling;
mod spread;
mod survey;

pub use distribution::Distribution;
pub use doubts::Question;
pub use estimate::Density;
pub use rolling::Rolling;
pub use spread::Spread;
pub use survey::{Disagreement, Survey};
