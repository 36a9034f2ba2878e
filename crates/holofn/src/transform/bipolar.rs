//! Functions quantized to a few bit planes.
//!
//! This is greedy residual binarization: each plane holds the signs of the residual that the
//! earlier planes leave. An inner product with a packed vector then takes one Hamming distance for
//! each plane.

use holofn_bits::{BitMatrix, BitVector};
use holofn_kernels::{BLOCK_BITS, Block, Kernels};

use super::function::KindData;
use crate::error::{Result, ensure, in_range};
use crate::numeric::{rms, scale};
use crate::{Function, Space, limits};

/// A float vector as Σ scale·plane, where each plane is ±1.
#[derive(Clone, Debug)]
pub(crate) struct BitPlanes {
    pub(crate) planes: BitMatrix,
    pub(crate) scales: Vec<f64>,
}

impl BitPlanes {
    pub(crate) fn check_count(count: usize) -> Result<()> {
        let most = limits::BIT_PLANES;
        ensure!(
            (1..=most).contains(&count),
            "the number of bit planes is 1 to {most}, not {count}"
        );
        Ok(())
    }

    /// Quantizes `vector`. Each plane is the sign of the residual, with the scale that minimizes
    /// the next residual.
    pub(crate) fn new(vector: &[f64], count: usize) -> Result<Self> {
        Self::check_count(count)?;
        let mut residual = vector.to_vec();
        let mut planes = BitMatrix::new(residual.len())?;
        let mut scales = Vec::new();
        for _ in 0..count {
            let signs = BitVector::from_fn(residual.len(), |i| residual[i] < 0.0)?;
            let scale = signs.inner_floats(&residual)?;
            signs.accumulate_into(-scale, &mut residual)?;
            planes.push(&signs)?;
            scales.push(scale);
        }
        // Quantizing shrinks the vector, by a factor of 2/π for one plane. Rescaling makes the
        // error orthogonal to the vector, so that it acts as noise and not as a bias.
        let size = rms(vector);
        if size > 0.0 {
            let lost: f64 = residual
                .iter()
                .zip(vector)
                .map(|(left, whole)| (left / size) * (whole / size))
                .sum();
            scale(&mut scales, 1.0 / (1.0 - lost / vector.len() as f64));
        }
        Ok(Self { planes, scales })
    }

    pub(crate) fn to_floats(&self) -> Result<Vec<f64>> {
        let mut vector = vec![0.0; self.planes.dim()];
        for (plane, &scale) in self.planes.rows().zip(&self.scales) {
            plane.accumulate_into(scale, &mut vector)?;
        }
        Ok(vector)
    }

    /// The share of Σᵢ vectorᵢ·bitsᵢ that comes from the blocks from `first` on.
    #[inline]
    pub(crate) fn partial_dot(&self, first: usize, bits: &[Block]) -> f64 {
        let components =
            (self.planes.dim() - first * BLOCK_BITS).min(bits.len() * BLOCK_BITS) as f64;
        let blocks: &[Block] = bytemuck::cast_slice(self.planes.words());
        let planes = blocks.chunks_exact(self.planes.dim().div_ceil(BLOCK_BITS)).zip(&self.scales);
        let distance = |plane: &[Block]| Kernels::active().hamming(bits, &plane[first..]) as f64;
        planes.map(|(plane, scale)| scale * (components - 2.0 * distance(plane))).sum()
    }
}

/// A function reduced to a few bit planes, so that evaluation is XOR and popcount alone.
///
/// A plane takes 1/64 of the space of the vector. One plane adds noise of about
/// ¾·rms(f)·√(cells/D), and each further one nearly halves that.
///
/// ```
/// use holofn::{Function, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let small = Function::transform(&space, |p| (6.0 * p[0]).sin())?.to_bipolar(4)?;
/// assert!((small.evaluate(&[0.25])? - 1.5f64.sin()).abs() < 0.05);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BipolarFunction {
    pub(crate) space: Space,
    pub(crate) planes: BitPlanes,
    pub(crate) offset: f64,
    /// This is never `Mixed`, since the planes hold only one vector.
    pub(crate) kind_data: KindData,
}

impl Function {
    /// The bipolar approximation with this many planes. The space must be packed.
    ///
    /// # Errors
    /// It fails if the space is not packed, or `planes` is not from 1 to [`limits::BIT_PLANES`].
    pub fn to_bipolar(&self, planes: usize) -> Result<BipolarFunction> {
        self.encoding.prepare_packed()?;
        let planes = BitPlanes::new(&self.vector, planes)?;
        let kind_data = match &self.kind_data {
            KindData::Mixed(_) => KindData::Unknown,
            other => other.clone(),
        };
        Ok(BipolarFunction { space: self.encoding.clone(), planes, offset: self.offset, kind_data })
    }
}

impl BipolarFunction {
    /// The encoding.
    pub fn encoding(&self) -> &Space {
        &self.space
    }

    /// The number of bit planes.
    pub fn planes(&self) -> usize {
        self.planes.scales.len()
    }

    /// The approximate back-transform at a point, without allocating.
    ///
    /// # Errors
    /// It fails if the point has the wrong number of coordinates or is outside the domain, or if
    /// the value overflows.
    pub fn evaluate(&self, point: &[f64]) -> Result<f64> {
        let mut sum = 0.0;
        let reciprocal = self
            .space
            .visit_bits(point, |first, bits| sum += self.planes.partial_dot(first, bits))?;
        in_range(self.offset + sum / self.planes.planes.dim() as f64 * reciprocal)
    }

    /// Converts this approximation to an ordinary [`Function`], which has derivatives and
    /// integrals.
    ///
    /// # Errors
    /// It fails if a component or the noise overflows.
    pub fn to_function(&self) -> Result<Function> {
        let vector = self.planes.to_floats()?;
        let noise = self.space.independent_noise(&vector);
        let function = Function::with_noise(&self.space, vector[..].into(), self.offset, noise)?;
        Ok(Function { kind_data: self.kind_data.clone(), ..function })
    }
}
