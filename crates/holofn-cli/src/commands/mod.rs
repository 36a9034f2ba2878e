//! One struct of arguments per command, each with a `run`.

mod algebra;
mod density;
mod eval;
mod files;
mod fit;
mod info;
mod integrate;
mod predict;
mod samples;
mod score;
mod solve;
mod transform;

pub use algebra::{Inner, Sum};
pub use density::Density;
pub use eval::Eval;
pub use files::{Bipolar, Merge};
pub use fit::Fit;
pub use info::Info;
pub use integrate::{Condition, Integrate, Marginal};
pub use predict::Predict;
pub use score::Score;
pub use solve::Solve;
pub use transform::Transform;
