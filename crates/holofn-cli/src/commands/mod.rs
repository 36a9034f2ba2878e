//! One struct of arguments per command, each with a `run`.

mod add;
mod algebra;
mod compare;
mod density;
mod eval;
mod files;
mod fit;
mod info;
mod integrate;
mod predict;
mod quantile;
mod samples;
mod score;
mod search;
mod sketch;
mod solve;
mod transform;

pub use add::{Add, Remove};
pub use algebra::{Inner, Sum};
pub use compare::{Compare, Unmix};
pub use density::Density;
pub use eval::Eval;
pub use files::{Bipolar, Merge};
pub use fit::Fit;
pub use info::Info;
pub use integrate::{Condition, Integrate, Marginal};
pub use predict::Predict;
pub use quantile::Quantile;
pub use score::Score;
pub use search::Search;
pub use sketch::Sketch;
pub use solve::Solve;
pub use transform::Transform;
