//! The direct path of a space whose variables are all steps or sets: φ(x) is a bitwise select per
//! axis and an XOR across axes, built a few blocks at a time on the stack.

use holofn_bits::BitVector;
use holofn_kernels::{BLOCK_BITS, Block, Kernels, parallel};

use super::interface::Encoding;
use super::space::Space;
use crate::error::{Result, check_len, ensure};
use crate::limits::VARIABLES;

/// Blocks of φ that are built at once. The default dimension takes one round.
const CHUNK: usize = 20;
/// Blocks whose float sums fit in the first-level cache.
const SUM_CHUNK: usize = 5;
/// Points whose ticks are held at once, which bounds the memory that a large batch takes.
const POINTS_PER_ROUND: usize = 1 << 13;

impl Space {
    /// Whether φ is ±1, which it is unless a variable is smooth.
    pub fn is_packed(&self) -> bool {
        self.axes().iter().all(|axis| axis.sigmoids.is_none())
    }

    /// φ(point), packed.
    ///
    /// ```
    /// use holofn::{Options, Space, Variable};
    ///
    /// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.1);
    /// let space = Space::new([x], Options::default().with_dim(1024))?;
    /// // Points more than a length scale apart differ in half of their bits.
    /// assert_eq!(space.encode_bits(&[0.2])?.hamming(&space.encode_bits(&[0.7])?)?, 512);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if a variable is smooth, or if the point has the wrong number of coordinates or is
    /// outside the domain.
    pub fn encode_bits(&self, point: &[f64]) -> Result<BitVector> {
        let mut bits = BitVector::new(self.dim())?;
        self.encode_bits_into(point, &mut bits)?;
        Ok(bits)
    }

    /// [`encode_bits`](Self::encode_bits) for many points, one after another.
    ///
    /// # Errors
    /// Fails if the coordinates do not make whole points, if there is no room for the matrix, or if
    /// [`encode_bits`](Self::encode_bits) fails for a point.
    pub fn encode_bits_batch(&self, points: &[f64]) -> Result<holofn_bits::BitMatrix> {
        let arity = self.variables().len();
        let dim = self.options().dim();
        let size = (crate::error::count_rows(points, arity)?, dim, points.len() * dim / 30);
        holofn_bits::BitMatrix::build(
            size,
            || Ok(()),
            |(), index, out| self.encode_bits_into(&points[index * arity..][..arity], out),
        )
    }

    /// [`encode_bits`](Self::encode_bits) into a buffer, without allocating.
    ///
    /// # Errors
    /// Fails if `out` does not have D components, or for any reason that
    /// [`encode_bits`](Self::encode_bits) does.
    pub fn encode_bits_into(&self, point: &[f64], out: &mut BitVector) -> Result<()> {
        self.check_packed()?;
        check_len("components", self.dim(), out.dim())?;
        out.edit_words(|words| {
            let blocks: &mut [Block] = bytemuck::cast_slice_mut(words);
            self.visit_bits(point, |first, bits| {
                blocks[first..][..bits.len()].copy_from_slice(bits)
            })
        })?;
        Ok(())
    }

    pub(crate) fn check_packed(&self) -> Result<()> {
        ensure!(self.is_packed(), "a smooth encoding has real components, so it cannot be packed");
        Ok(())
    }

    /// Checks that the space is packed, and builds the rows that a large axis has deferred, so that
    /// encoding allocates nothing.
    pub(crate) fn prepare_packed(&self) -> Result<()> {
        self.check_packed().map(|()| self.axes().iter().for_each(|axis| axis.prepare_direct_path()))
    }

    /// Writes the tick of each coordinate, and returns 1/n(point).
    #[inline]
    fn ticks(&self, point: &[f64], ticks: &mut [u32]) -> Result<f64> {
        check_len("coordinates", self.arity(), point.len())?;
        if let Some(unscaled) = self.unscaled() {
            let (place, factor) = self.unscaled_point(point)?;
            return Ok(factor * unscaled.ticks(&place[..point.len()], ticks)?);
        }
        let mut product = 1.0;
        for ((axis, &x), out) in self.axes().iter().zip(point).zip(ticks) {
            let (tick, reciprocal) = axis.step(x)?;
            *out = tick as u32;
            product *= reciprocal;
        }
        Ok(product)
    }

    #[inline]
    pub(crate) fn write_bits(&self, ticks: &[u32], first: usize, out: &mut [Block]) {
        out.fill(Block::default());
        for (axis, &tick) in self.axes().iter().zip(ticks) {
            axis.anchors.bind_tick(tick, first, out);
        }
    }

    /// Calls `visit(first_block, blocks)` on consecutive parts of φ(point). Returns 1/n(point).
    #[inline]
    pub(crate) fn visit_bits(
        &self,
        point: &[f64],
        mut visit: impl FnMut(usize, &[Block]),
    ) -> Result<f64> {
        let mut ticks = [0; VARIABLES];
        let reciprocal = self.ticks(point, &mut ticks)?;
        let mut bits = [Block::default(); CHUNK];
        let width = self.dim().div_ceil(BLOCK_BITS);
        for first in (0..width).step_by(CHUNK) {
            let len = CHUNK.min(width - first);
            self.write_bits(&ticks, first, &mut bits[..len]);
            visit(first, &bits[..len]);
        }
        Ok(reciprocal)
    }

    pub(crate) fn invert_packed(&self, vector: &[f64], point: &[f64]) -> Result<f64> {
        let mut sum = 0.0;
        let reciprocal = self.visit_bits(point, |first, bits| {
            let values =
                &vector[first * BLOCK_BITS..vector.len().min((first + bits.len()) * BLOCK_BITS)];
            sum += Kernels::active().dot_f64(values, bytemuck::cast_slice(bits));
        })?;
        Ok(sum / vector.len() as f64 * reciprocal)
    }

    /// Adds Σ weight·Δφ(point) to `sum`. Threads take blocks of components, and each component adds
    /// its points in order, so the result does not depend on the threads.
    pub(crate) fn add_packed(
        &self,
        points: &[f64],
        weights: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        let arity = self.arity();
        for (points, weights) in
            points.chunks(POINTS_PER_ROUND * arity).zip(weights.chunks(POINTS_PER_ROUND))
        {
            let mut ticks = vec![0; points.len()];
            let mut weights = weights.to_vec();
            for ((point, ticks), weight) in
                points.chunks(arity).zip(ticks.chunks_mut(arity)).zip(&mut weights)
            {
                *weight *= self.ticks(point, ticks)?;
            }
            let nanos = weights.len() * sum.len() / 10;
            let blocks = sum
                .len()
                .div_ceil(BLOCK_BITS)
                .div_ceil(parallel::threads_for(nanos))
                .min(SUM_CHUNK);
            parallel::for_each_chunk(sum, blocks * BLOCK_BITS, nanos, |start, sums| {
                let mut bits = [Block::default(); SUM_CHUNK];
                let len = sums.len().div_ceil(BLOCK_BITS);
                for (ticks, &weight) in ticks.chunks(arity).zip(&weights) {
                    self.write_bits(ticks, start / BLOCK_BITS, &mut bits[..len]);
                    Kernels::active().accumulate_f64(sums, bytemuck::cast_slice(&bits), weight);
                }
            });
        }
        Ok(())
    }
}
