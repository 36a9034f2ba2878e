//! Whether memory will hold a large result.
//!
//! A failed allocation ends the process, and a result of many small lists has no one allocation
//! that could be tried. So the whole amount is asked for first, and given back.

use alloc::vec::Vec;

use crate::error::{Error, Result};

/// Smaller amounts are not probed. A process that lacks even this much cannot go on anyway, and
/// small calls should not pay for a trial allocation.
const MIN_PROBED_BYTES: usize = 1 << 22;

/// Checks by a trial allocation that `count` items of `size` bytes can be had now.
///
/// # Errors
/// If the allocation fails. The error reports `vectors` as the count.
pub fn check_room(count: usize, size: usize, vectors: usize) -> Result<()> {
    let bytes = count.saturating_mul(size);
    if bytes < MIN_PROBED_BYTES {
        return Ok(());
    }
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(bytes).map_err(|_| Error::Memory(vectors));
    // The compiler may drop an allocation that is never used.
    core::hint::black_box(&mut probe);
    outcome
}

/// [`check_room`] for a result whose size shows only as it grows. It probes again at each doubling.
#[derive(Debug)]
pub struct Growth {
    size: usize,
    count: usize,
    granted: Result<usize>,
}

impl Growth {
    /// Starts a count of items that each take `size` bytes, with all their copies. `size` must not
    /// be zero.
    pub fn new(size: usize) -> Self {
        Self { size, count: 0, granted: Ok(MIN_PROBED_BYTES / size) }
    }

    /// Counts `more` items, and says whether there is room to go on.
    #[inline]
    pub fn add(&mut self, more: usize) -> bool {
        self.count += more;
        if self.granted.is_ok_and(|granted| self.count > granted) {
            self.granted =
                check_room(2 * self.count, self.size, self.count).map(|()| 2 * self.count);
        }
        self.granted.is_ok()
    }

    /// Ends the count.
    ///
    /// # Errors
    /// If a trial allocation failed on the way.
    pub fn finish(self) -> Result<()> {
        self.granted.map(drop)
    }
}
