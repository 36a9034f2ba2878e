//! Limits the memory and time that opening a stored recipe may take.
//!
//! A file holds a recipe and not the tables that it stands for, so a few kilobytes can ask for
//! gigabytes and minutes. The cost of a recipe is therefore worked out from its numbers, before
//! anything is built. Times are those of a slow core and are never measured, so a file opens on
//! every machine or on none.

use std::iter::Sum;
use std::ops::Add;

use crate::error::{Error, Result, ensure};

/// The default memory for a file of up to `SMALL_FILE` bytes.
const BYTES: f64 = 600e6;
/// The default time for a file of up to `SMALL_FILE` bytes.
const NANOS: f64 = 0.8e9;
/// All files up to this size have the same budget.
const SMALL_FILE: f64 = (1 << 20) as f64;
/// The memory that each byte of a file beyond `SMALL_FILE` adds to its budget. The time grows in
/// proportion to the size of the file.
const BYTES_PER_BYTE: f64 = 64.0;
/// The time that a byte of fresh memory costs, because the system hands it out a page at a time.
const NANOS_PER_BYTE: f64 = 0.8;
/// The time of deferred work is divided by this, since only some questions ever need that work.
const DEFERRED_DISCOUNT: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    bytes: f64,
    nanos: f64,
    /// The bytes that a call needs only briefly. They must be available, but no budget counts them.
    scratch: f64,
}

impl Cost {
    pub(crate) fn of_memory(bytes: f64) -> Self {
        Self { bytes, nanos: NANOS_PER_BYTE * bytes, scratch: 0.0 }
    }

    pub(crate) fn of_time(nanos: f64) -> Self {
        Self { nanos, ..Self::default() }
    }

    pub(crate) fn of_scratch(bytes: f64) -> Self {
        Self { scratch: bytes, ..Self::default() }
    }

    /// The cost of something that only some questions build. Its memory counts in full, and its
    /// time in part.
    pub(crate) fn deferred(self) -> Self {
        Self { nanos: self.nanos / DEFERRED_DISCOUNT, ..self }
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            bytes: self.bytes + other.bytes,
            nanos: self.nanos + other.nanos,
            scratch: self.scratch.max(other.scratch),
        }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), Add::add)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// How many times the default is allowed.
    factor: f64,
    file_bytes: f64,
    /// The number of functions that share this budget.
    sharers: f64,
}

impl Budget {
    pub(crate) const UNLIMITED: Self =
        Self { factor: f64::INFINITY, file_bytes: 0.0, sharers: 1.0 };

    pub(crate) fn new(factor: f64, file_bytes: usize) -> Result<Self> {
        ensure!(factor > 0.0, "the budget must be a positive number, not {factor:?}");
        Ok(Self { factor, file_bytes: file_bytes as f64, sharers: 1.0 })
    }

    /// What each of `count` functions in one file may take.
    pub(crate) fn shared_by(self, count: usize) -> Self {
        Self { sharers: count as f64, ..self }
    }

    /// Fails if the cost is over the budget, or if the system has no room for its memory.
    pub(crate) fn admit(self, cost: Cost) -> Result<()> {
        let cost =
            Cost { bytes: cost.bytes * self.sharers, nanos: cost.nanos * self.sharers, ..cost };
        let size = self.file_bytes.max(SMALL_FILE);
        let share_of_memory = cost.bytes / (BYTES + BYTES_PER_BYTE * (size - SMALL_FILE));
        let needed = share_of_memory.max(cost.nanos / (NANOS * size / SMALL_FILE));
        if needed <= self.factor {
            return Ok(holofn_bits::room::check_room((cost.bytes + cost.scratch) as usize, 1, 0)?);
        }
        let unit = if needed < 1.0 { 1000.0 } else { 1.0 };
        Err(Error::OverBudget {
            bytes: cost.bytes as u64,
            seconds: cost.nanos / 1e9,
            needed: (needed * unit).ceil() / unit,
        })
    }
}
