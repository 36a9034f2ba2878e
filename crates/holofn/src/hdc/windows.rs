use holofn_bits::{BitMatrix, BitVector};

use super::Records;
use crate::error::{Result, ensure};
use crate::limits;

/// Encodes windows over a series with several channels.
///
/// Each instant is a record of its channels. A window is the product of its instants, each rotated
/// by its age, so two windows are alike only if all their instants are.
///
/// ```
/// use holofn::Options;
/// use holofn::hdc::{Records, Windows};
///
/// let one_channel = Records::new(vec![0.0..=1.0], 10, Options::default())?;
/// let rows = Windows::new(one_channel, 2, 1)?.encode(&[0.0, 1.0, 0.0, 1.0])?;
/// assert_eq!(rows.len(), 3);
/// assert_eq!(rows.row(0).hamming(rows.row(2))?, 0);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Windows {
    records: Records,
    length: usize,
    step: usize,
}

impl Windows {
    /// Windows of `length` instants, one every `step`. `records` has a feature for each channel.
    ///
    /// # Errors
    /// If `length` is not from 1 to [`limits::CELLS`], or `step` is zero.
    pub fn new(records: Records, length: usize, step: usize) -> Result<Self> {
        ensure!(
            (1..=limits::CELLS).contains(&length),
            "a window has 1 to {} instants, not {length}",
            limits::CELLS
        );
        ensure!(step > 0, "the step between windows must be 1 or more");
        Ok(Self { records, length, step })
    }

    /// The encoder of one instant.
    pub fn records(&self) -> &Records {
        &self.records
    }

    /// The instants of a window.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The instants from one window's start to the next.
    pub fn step(&self) -> usize {
        self.step
    }

    /// One vector for each whole window of `series`, which holds instant after instant.
    ///
    /// # Errors
    /// If the numbers do not make whole instants, or there is not enough memory for the vectors.
    pub fn encode(&self, series: &[f64]) -> Result<BitMatrix> {
        let instants = self.records.encode(series)?;
        let dim = self.records.dim();
        let count =
            instants.len().checked_sub(self.length).map_or(0, |spare| spare / self.step + 1);
        let size = (count, dim, count * self.length * dim / 200);
        Ok(BitMatrix::build(
            size,
            || BitVector::new(dim),
            |older, window, out| {
                out.assign(instants.row(window * self.step))?;
                (1..self.length).try_for_each(|offset| {
                    out.rotate_into(1, older)?;
                    older.bind_into(instants.row(window * self.step + offset), out)
                })
            },
        )?)
    }
}
