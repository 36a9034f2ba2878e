//! A density over a sliding window of periods.

use std::collections::VecDeque;
use std::sync::Mutex;

use super::Density;
use super::record::lock;
use crate::Space;
use crate::error::{Result, ensure};

/// The density of the last few periods, such as the last five minutes.
///
/// Any thread may [`record`](Self::record), while one calls [`advance`](Self::advance) as each
/// period ends. Old periods are dropped and not subtracted, so no rounding builds up.
///
/// ```
/// use holofn::density::Rolling;
/// use holofn::{Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=10.0)], Options::default())?;
/// let recent = Rolling::new(&space, 2)?;
/// for x in [1.0, 5.0, 9.0] {
///     recent.advance();
///     recent.record(&[x])?;
/// }
/// assert!((recent.density()?.distribution()?.mean(0)? - 7.0).abs() < 0.01);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Debug)]
pub struct Rolling {
    current: Density,
    /// The oldest first.
    ended: Mutex<VecDeque<Density>>,
    periods: usize,
}

impl Rolling {
    /// A window of the current period and the `periods - 1` before it.
    ///
    /// # Errors
    /// Fails if `periods` is 0.
    pub fn new(space: &Space, periods: usize) -> Result<Self> {
        ensure!(periods > 0, "a window has at least one period");
        Ok(Self { current: Density::new(space), ended: Mutex::default(), periods })
    }

    /// The space.
    pub fn encoding(&self) -> &Space {
        self.current.encoding()
    }

    /// See [`Density::record`].
    ///
    /// # Errors
    /// Fails as [`Density::record`] does.
    #[inline]
    pub fn record(&self, point: &[f64]) -> Result<()> {
        self.current.record(point)
    }

    /// Ends the current period, and forgets the oldest if the window is full.
    pub fn advance(&self) {
        let mut ended = lock(&self.ended);
        ended.push_back(self.current.take_recorded());
        if ended.len() == self.periods {
            ended.pop_front();
        }
    }

    /// The density of the points in the window.
    ///
    /// # Errors
    /// Fails only if the sums or the count of the periods overflow.
    pub fn density(&self) -> Result<Density> {
        let ended = lock(&self.ended);
        let mut all = self.current.clone();
        ended.iter().try_for_each(|period| all.merge(period)).map(|()| all)
    }
}
