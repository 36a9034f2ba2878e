//! The values of a [`Function`] at points, and its integral.

use std::sync::Mutex;

use holofn_kernels::parallel;

use super::function::Function;
use crate::Encoding;
use crate::axis::Table;
use crate::encoding::count_points;
use crate::error::{Error, Result, check_len, in_range};
use crate::numeric::dot;

/// Fewer points than this are evaluated one at a time, since they would not repay the setting up of
/// a batch.
const MIN_BATCH: usize = 8;
/// The work in one parallel chunk, in nanoseconds.
const NANOS_PER_CHUNK: usize = 100_000;

impl<E: Encoding> Function<E> {
    /// The back-transform at a point. In one variable, and under joint sampling, this is a table
    /// look-up.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.evaluate(&[0.25])? - 0.25).abs() < 0.01);
    /// assert!(line.evaluate(&[2.0]).is_err());
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the point has the wrong number of coordinates or is outside the domain, or if
    /// the value overflows.
    #[inline]
    pub fn evaluate(&self, point: &[E::Coordinate]) -> Result<f64> {
        in_range(self.offset + self.encoding.invert(&self.vector, &self.table, point)?)
    }

    /// [`evaluate`](Self::evaluate) by encoding the point and taking the inner product.
    ///
    /// # Errors
    /// It fails if the point has the wrong number of coordinates or is outside the domain, or if
    /// the value overflows.
    pub fn evaluate_direct(&self, point: &[E::Coordinate]) -> Result<f64> {
        in_range(self.offset + self.encoding.invert(&self.vector, &Table::None, point)?)
    }

    /// The back-transform at many points, in parallel if there are enough.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// let values = line.evaluate_batch(&[0.25, 0.5])?;
    /// assert!((values[0] - 0.25).abs() < 0.01 && (values[1] - 0.5).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the coordinates do not make whole points, or a point is outside the domain.
    pub fn evaluate_batch(&self, points: &[E::Coordinate]) -> Result<Vec<f64>> {
        let mut values = self.room_for(points)?;
        self.evaluate_batch_to(points, &mut values).map(|()| values)
    }

    /// A buffer with a zero for each point. It fails if that would not fit in memory.
    pub(crate) fn room_for(&self, points: &[E::Coordinate]) -> Result<Vec<f64>> {
        let count = count_points(&self.encoding, points)?;
        holofn_bits::room::check_room(count, size_of::<f64>(), count)?;
        Ok(vec![0.0; count])
    }

    /// [`evaluate_batch`](Self::evaluate_batch) into an array that Python has made. It is not part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn evaluate_batch_to(&self, points: &[E::Coordinate], out: &mut [f64]) -> Result<()> {
        check_len("output slots", count_points(&self.encoding, points)?, out.len())?;
        let nanos = self.encoding.nanos_per_point(&self.table);
        let arity = self.encoding.arity();
        try_in_chunks(out, nanos, |start, out| {
            self.evaluate_into(&points[start * arity..][..out.len() * arity], out)
        })
    }

    /// The back-transform at many points, into a buffer and on the calling thread.
    ///
    /// # Errors
    /// It fails if `out` does not have one entry for each point, or a point is outside the domain.
    pub fn evaluate_into(&self, points: &[E::Coordinate], out: &mut [f64]) -> Result<()> {
        check_len("output slots", count_points(&self.encoding, points)?, out.len())?;
        if out.len() >= MIN_BATCH && self.encoding.invert_all(&self.table, points, self.offset, out)
        {
            return Ok(());
        }
        for (point, out) in points.chunks_exact(self.encoding.arity()).zip(out) {
            *out = self.evaluate(point)?;
        }
        Ok(())
    }

    /// ∫ f̃ over the whole universe.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.integral()? - 0.5).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the integral overflows, or the universe has too many points to sum over.
    pub fn integral(&self) -> Result<f64> {
        in_range(self.offset * self.encoding.measure() + self.inner_vector(&self.encoding.ones()?))
    }

    pub(crate) fn inner_vector(&self, vector: &[f64]) -> f64 {
        dot(&self.vector, vector) / vector.len() as f64
    }
}

/// Fills `out` in parallel chunks, at roughly `nanos_each` an item. Reports the first error in
/// the order of the items, whichever thread met one first.
pub(crate) fn try_in_chunks<T: Send>(
    out: &mut [T],
    nanos_each: usize,
    work: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let failure: Mutex<Option<(usize, Error)>> = Mutex::new(None);
    let size = (NANOS_PER_CHUNK / nanos_each).max(1);
    parallel::for_each_chunk(out, size, out.len().saturating_mul(nanos_each), |start, chunk| {
        if let (Err(error), Ok(mut first)) = (work(start, chunk), failure.lock())
            && first.as_ref().is_none_or(|(earlier, _)| start < *earlier)
        {
            *first = Some((start, error));
        }
    });
    failure.into_inner().ok().flatten().map_or(Ok(()), |(_, error)| Err(error))
}
