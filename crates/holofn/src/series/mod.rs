//! Signals as vectors that do not care where a pattern occurs.
//!
//! Filters and thresholds make a packed vector of each time step, and a series is the mean of
//! those: the transform of the distribution of its local shapes. The filters are those of Dempster,
//! Schmidt and Webb, *MiniRocket: A Very Fast (Almost) Deterministic Transform for Time Series
//! Classification*. The counting is that of a [`Sketch`](crate::sketch::Sketch), with time in the
//! place of rows.
//!
//! One series is a slice with its channels one after another. NaN is a missing sample.

pub(crate) mod encoder;
pub(crate) mod group;
pub(crate) mod model;
pub(crate) mod signal;
mod stream;

pub use encoder::Series;
pub use model::SeriesModel;
pub use stream::Stream;
