//! The vector of the last samples of a signal that goes on.
//!
//! A step whose taps all lie inside the window has the same bits wherever the window is. So the
//! counts of those steps are kept, and a read adds the steps that came and takes out those that
//! left. The steps near the two ends read the padding, and are counted afresh. Counts are integers,
//! so nothing drifts.

use std::fmt;
use std::ops::Range;

use holofn_bits::room::check_room;

use super::Series;
use super::group::{COMPONENTS, Counts, Group, Scratch};
use super::signal::Signal;
use crate::error::{Result, check_len, check_limit, ensure};
use crate::limits;

/// A sliding window over a signal. Nothing is allocated after it is made.
///
/// A push stores its sample and no more. A read filters the steps that are new since the last read,
/// and those within a filter's reach of the ends, so its cost does not grow with the window. Only
/// while the window holds a missing sample is all of it encoded again.
///
/// ```
/// use holofn::Options;
/// use holofn::series::Series;
///
/// let signal: Vec<f64> = (0..300).map(|step| f64::from(step * step % 17)).collect();
/// let encoder = Series::fit(&[&signal[..100]], 1, Options::default())?;
/// let mut stream = encoder.stream(100)?;
/// for sample in &signal {
///     stream.push(&[*sample])?;
/// }
/// assert_eq!(stream.vector()?, encoder.encode(&[&signal[200..]])?);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Stream {
    encoder: Series,
    window: usize,
    ring: Ring,
    /// The step after the last one that had a missing sample.
    whole_since: u64,
    /// The window whose interior steps have been counted.
    counted: Range<u64>,
    interiors: Vec<Counts>,
    scratch: Scratch,
    /// A copy of the window in which gaps are bridged.
    bridged: Vec<f32>,
    vector: Vec<f32>,
}

/// The last `capacity` steps of each channel. Each is stored twice, so any stretch is one slice.
#[derive(Clone)]
struct Ring {
    samples: Vec<f32>,
    capacity: usize,
    pushed: u64,
}

impl Ring {
    fn place(&self, step: u64) -> usize {
        (step % self.capacity as u64) as usize
    }

    fn since(&self, step: u64) -> Signal<'_> {
        let len = (self.pushed - step) as usize;
        Signal { samples: &self.samples[self.place(step)..], stride: 2 * self.capacity, len }
    }
}

impl Series {
    /// A stream whose vector is that of its last `window` steps.
    ///
    /// # Errors
    /// It fails if the window is empty, or too large for memory.
    pub fn stream(&self, window: usize) -> Result<Stream> {
        ensure!(window > 0, "a window has at least one step");
        check_limit("steps of a series", window, limits::SERIES_STEPS)?;
        let samples = window.saturating_mul(self.channels());
        // The ring holds the last window and the one before it, twice, beside the bridged copy.
        check_room(samples, 5 * size_of::<f32>(), self.channels())?;
        Ok(Stream {
            encoder: self.clone(),
            window,
            ring: Ring { samples: vec![0.0; 4 * samples], capacity: 2 * window, pushed: 0 },
            whole_since: 0,
            counted: 0..0,
            interiors: vec![[0; COMPONENTS]; self.groups.len()],
            scratch: Scratch::new(),
            bridged: vec![0.0; samples],
            vector: vec![0.0; self.dim()],
        })
    }
}

impl Stream {
    /// The encoder.
    pub fn encoder(&self) -> &Series {
        &self.encoder
    }

    /// Adds one or more steps, each with a sample of every channel. NaN is a missing sample.
    ///
    /// # Errors
    /// If a step is incomplete or a sample is infinite, it fails and adds nothing.
    pub fn push(&mut self, steps: &[f64]) -> Result<()> {
        let channels = self.encoder.channels();
        check_len("samples", steps.len().next_multiple_of(channels), steps.len())?;
        ensure!(
            !steps.iter().any(|sample| sample.is_infinite()),
            "a sample is infinite; a missing one is NaN"
        );
        for step in steps.chunks(channels) {
            let place = self.ring.place(self.ring.pushed);
            let capacity = self.ring.capacity;
            let rows = self.ring.samples.chunks_mut(2 * capacity);
            for ((row, scaling), &sample) in rows.zip(&*self.encoder.scalings).zip(step) {
                row[place] = scaling.apply(sample);
                row[place + capacity] = row[place];
            }
            self.ring.pushed += 1;
            if step.iter().any(|sample| sample.is_nan()) {
                self.whole_since = self.ring.pushed;
            }
        }
        Ok(())
    }

    /// The vector of the last window, or of all steps while there are fewer. It equals what
    /// [`Series::encode`] gives for them.
    ///
    /// # Errors
    /// It fails if the window has no sample.
    pub fn vector(&mut self) -> Result<&[f32]> {
        let now = self.ring.pushed.saturating_sub(self.window as u64)..self.ring.pushed;
        // The range is cleared first, so that an interrupted read leaves no stale counts in use.
        let before = std::mem::take(&mut self.counted);
        let signal = self.ring.since(now.start);
        if now.is_empty() || self.whole_since > now.start {
            let channels = self.encoder.channels();
            let bridged = &mut self.bridged[..channels * signal.len];
            for (channel, copy) in bridged.chunks_mut(signal.len.max(1)).enumerate() {
                copy.copy_from_slice(signal.channel(channel));
            }
            let Some(signal) = Signal::without_gaps(bridged, channels) else {
                return Err(crate::Error::Invalid("the window has no samples".into()));
            };
            self.encoder.write_vector(signal, &mut self.scratch, &mut self.vector);
            return Ok(&self.vector);
        }
        let before = if before.end > now.start { before } else { now.start..now.start };
        let both = self.ring.since(before.start);
        let shift = (now.start - before.start) as usize;
        let groups = self.encoder.groups.iter().zip(&mut self.interiors);
        for ((group, counts), out) in groups.zip(self.vector.chunks_mut(COMPONENTS)) {
            let interior = group.interior(signal.len);
            let old = group.interior((before.end - before.start) as usize);
            let new = interior.start + shift..interior.end + shift;
            slide(group, both, old, new, &mut self.scratch, counts);
            let steps = group.steps(signal.len);
            let mut all = *counts;
            for edge in [steps.start..interior.start, interior.end..steps.end] {
                group.count(signal, edge, &mut self.scratch, &mut all);
            }
            group.write_means(&all, signal.len, out);
        }
        self.counted = now;
        Ok(&self.vector)
    }
}

/// Turns the counts of the `old` steps into those of the `new`, by whichever way is shorter.
fn slide(
    group: &Group,
    signal: Signal,
    old: Range<usize>,
    new: Range<usize>,
    scratch: &mut Scratch,
    counts: &mut Counts,
) {
    let came = old.end..new.end;
    let left = old.start..new.start;
    if old.is_empty() || came.len() + left.len() >= new.len() {
        *counts = [0; COMPONENTS];
        return group.count(signal, new, scratch, counts);
    }
    let mut gone = [0; COMPONENTS];
    group.count(signal, came, scratch, counts);
    group.count(signal, left, scratch, &mut gone);
    counts.iter_mut().zip(gone).for_each(|(count, gone)| *count -= gone);
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stream({:?}; window={})", self.encoder, self.window)
    }
}
