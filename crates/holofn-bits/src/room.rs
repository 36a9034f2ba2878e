//! Whether memory will hold a large result.
//!
//! A failed allocation ends the process, and a result of many small lists has no one allocation
//! that could be tried. So the whole amount is asked for first, and given back.

use alloc::vec::Vec;

use crate::error::{Error, Result};

/// A process that lacks this much is lost anyway, and small calls should not pay for the question.
const WORTH_ASKING: usize = 1 << 22;

/// Fails unless `count` items of `size` bytes can be had now. The error speaks of `vectors`.
pub fn check_room(count: usize, size: usize, vectors: usize) -> Result<()> {
    let bytes = count.saturating_mul(size);
    if bytes < WORTH_ASKING {
        return Ok(());
    }
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(bytes).map_err(|_| Error::Memory(vectors));
    // The compiler may drop an allocation that is never used.
    core::hint::black_box(&mut probe);
    outcome
}

/// The same for a result whose size shows only as it grows. It asks again at each doubling.
#[derive(Debug)]
pub struct Growth {
    size: usize,
    count: usize,
    granted: Result<usize>,
}

impl Growth {
    /// For items that take `size` bytes, with all their copies.
    pub fn new(size: usize) -> Self {
        Self { size, count: 0, granted: Ok(WORTH_ASKING / size) }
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

    /// Fails if the room ran out.
    pub fn finish(self) -> Result<()> {
        self.granted.map(drop)
    }
}
