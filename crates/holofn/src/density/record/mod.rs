//! Recording points one at a time, from many threads.
//!
//! All points of one tick have the same vector, so a point only adds one to its tick's counter, and
//! the counters become a vector when someone asks. Each thread has counters that it alone writes,
//! so it needs no lock and no locked instruction. A reader adds up those of all threads.

mod bins;
mod logarithm;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bins::{Bins, Place};
use holofn_bits::Aligned;
use thread_local::ThreadLocal;

use crate::encoding::plain;
use crate::numeric::add_scaled;
use crate::{Encoding, Result, Space};

/// Where bins would be too many, a thread transforms its points this many at a time.
const BATCH_POINTS: usize = 1024;

/// What has been recorded.
pub(super) struct Totals {
    pub(super) sum: Aligned<f64>,
    pub(super) count: u64,
    pub(super) outside: u64,
    pub(super) missing: u64,
}

pub(super) struct Recording {
    /// The space without its scales, whose coordinates are u.
    unscaled: Space,
    bins: Bins,
    shards: ThreadLocal<Shard>,
    /// What the counters added up to when they were last taken. Only readers lock it.
    taken: Mutex<Vec<u64>>,
}

struct Shard {
    /// One for each bin, and then those of the points outside and of the missing ones.
    counters: Box<[AtomicU64]>,
    unbinned: Mutex<Unbinned>,
}

#[derive(Default)]
struct Unbinned {
    points: Vec<f64>,
    /// The sum of the vectors of the batches that were transformed already.
    sum: Vec<f64>,
    /// The number of points, both waiting and transformed.
    count: u64,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Recording {
    /// Fails if the space can take no points, so that nothing fails later.
    pub(super) fn new(space: &Space) -> Result<Self> {
        let unscaled = space.unscaled().unwrap_or(space).clone();
        unscaled.check_unit_gains()?;
        let bins = Bins::new(space);
        let taken = Mutex::new(vec![0; bins.len + 2]);
        Ok(Self { unscaled, bins, shards: ThreadLocal::new(), taken })
    }

    #[inline(always)]
    pub(super) fn record(&self, point: &[f64]) {
        let shard = self.shards.get_or(|| self.new_shard());
        let counter = match self.bins.place(point) {
            Place::Bin(_) if self.bins.len == 0 => return self.buffer(shard, point),
            Place::Bin(bin) => &shard.counters[bin],
            Place::Outside => &shard.counters[self.bins.len],
            Place::Missing => &shard.counters[self.bins.len + 1],
        };
        counter.store(counter.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
    }

    #[cold]
    fn new_shard(&self) -> Shard {
        let counters = (0..self.bins.len + 2).map(|_| AtomicU64::new(0)).collect();
        Shard { counters, unbinned: Mutex::default() }
    }

    #[inline(never)]
    fn buffer(&self, shard: &Shard, point: &[f64]) {
        let mut unbinned = lock(&shard.unbinned);
        self.bins.push_unscaled(point, &mut unbinned.points);
        unbinned.count += 1;
        if unbinned.points.len() == BATCH_POINTS * point.len() {
            let sum = crate::on_this_thread(|| self.sum(&unbinned.points, &[1.0; BATCH_POINTS]));
            unbinned.sum.resize(sum.len(), 0.0);
            add_scaled(&mut unbinned.sum, 1.0, &sum);
            unbinned.points.clear();
        }
    }

    fn sum(&self, points: &[f64], weights: &[f64]) -> Aligned<f64> {
        plain::sum(&self.unscaled, points, weights)
            .expect("the points are in a space that was checked")
    }

    /// The points inside the domain, those outside it, and the missing ones.
    pub(super) fn counts(&self) -> [u64; 3] {
        let counts = self.counters(false);
        let unbinned: u64 = self.shards.iter().map(|shard| lock(&shard.unbinned).count).sum();
        let (inside, excluded) = counts.split_at(self.bins.len);
        [inside.iter().sum::<u64>() + unbinned, excluded[0], excluded[1]]
    }

    fn counters(&self, reset: bool) -> Vec<u64> {
        let mut taken = lock(&self.taken);
        let mut counts: Vec<u64> = taken.iter().map(|count| count.wrapping_neg()).collect();
        for shard in &self.shards {
            for (count, counter) in counts.iter_mut().zip(&shard.counters) {
                *count = count.wrapping_add(counter.load(Ordering::Relaxed));
            }
        }
        if reset {
            taken.iter_mut().zip(&counts).for_each(|(taken, count)| *taken += count);
        }
        counts
    }

    /// Everything that was recorded since the last call with `reset`.
    pub(super) fn totals(&self, reset: bool) -> Totals {
        let counts = self.counters(reset);
        let (inside, excluded) = counts.split_at(self.bins.len);
        let mut points = Vec::new();
        let mut weights = Vec::new();
        for (bin, &count) in inside.iter().enumerate().filter(|(_, count)| **count > 0) {
            self.bins.push_middle(bin, &mut points);
            weights.push(count as f64);
        }
        let mut count = inside.iter().sum();
        let mut earlier = vec![0.0; self.unscaled.dim()];
        for shard in &self.shards {
            let mut unbinned = lock(&shard.unbinned);
            points.extend(&unbinned.points);
            add_scaled(&mut earlier, 1.0, &unbinned.sum);
            count += unbinned.count;
            if reset {
                *unbinned = Unbinned::default();
            }
        }
        weights.resize(points.len() / self.unscaled.arity(), 1.0);
        let mut sum = self.sum(&points, &weights);
        add_scaled(&mut sum, 1.0, &earlier);
        Totals { sum, count, outside: excluded[0], missing: excluded[1] }
    }
}
