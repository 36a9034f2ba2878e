use std::sync::Arc;

use holofn_bits::{Aligned, BitMatrix, Random, codebook};
use holofn_kernels::BLOCK_BITS;

use super::interface::{Encoding, Engine, Integrand};
use super::plain;
use crate::axis::Table;
use crate::error::{Result, check_len, check_limit, ensure};
use crate::limits;
use crate::numeric::{binomial, for_each_index, volume};
use crate::recipe::Options;

/// A product of finite sets in which tuples are alike when some of their factors agree. A point
/// has one index per factor.
///
/// The distance between two tuples is the share of the m factors that differ. A length scale
/// from j/m up to (j + 1)/m relates tuples that differ in j factors or fewer: φ is the sum of
/// all products of r = m − j factor vectors, and the kernel is C(agreeing, r)/C(m, r).
///
/// ```
/// use holofn::{Encoding, Options, Tuples};
///
/// let matching = Tuples::new(&[4, 5, 6], 1.0, Options::default())?;
/// assert!((matching.kernel(&[0, 1, 2], &[0, 1, 5])? - 2.0 / 3.0).abs() < 0.05);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tuples {
    factors: Arc<[BitMatrix]>,
    order: usize,
    seed: u64,
    /// The value of a component of φ, indexed by how many of its factors are −1.
    by_negatives: Vec<f64>,
    normalization: f64,
}

impl Tuples {
    /// The encoding of sets with the given `sizes`. Its components are always independent.
    ///
    /// # Errors
    /// Fails if there is no set, if a set is empty, if the length scale is not positive, or if the
    /// dimension or a size is outside the [`limits`].
    pub fn new(sizes: &[usize], length_scale: f64, options: Options) -> Result<Self> {
        options.check()?;
        let count = sizes.len();
        ensure!(count > 0 && !sizes.contains(&0), "tuples need at least one set, and no empty one");
        ensure!(length_scale > 0.0, "the length scale must be positive, not {length_scale:?}");
        check_limit("factors", count, limits::VARIABLES)?;
        let elements = sizes.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        // A row takes a whole block, however small the dimension is.
        check_limit(
            "anchor bits (elements times the dimension)",
            elements.saturating_mul(options.dim().max(BLOCK_BITS)),
            limits::ANCHOR_BITS,
        )?;

        let order = count - (1..count).filter(|&j| j as f64 / count as f64 <= length_scale).count();
        let subsets = binomial(count, order);
        let component = |negatives: usize| {
            let signs = (0..count).map(|factor| if factor < negatives { -1.0 } else { 1.0 });
            symmetric_sum(signs, order) / subsets.sqrt()
        };
        let mut random = Random::new(options.seed());
        let factors = sizes.iter().map(|&size| codebook::random(size, options.dim(), &mut random));
        Ok(Self {
            factors: factors.collect::<Result<_, _>>()?,
            order,
            seed: options.seed(),
            by_negatives: (0..=count).map(component).collect(),
            normalization: (symmetric_sum(sizes.iter().map(|&size| size as f64), count - order)
                / subsets)
                .sqrt(),
        })
    }

    fn sizes(&self) -> Vec<usize> {
        self.factors.iter().map(BitMatrix::len).collect()
    }

    /// Every tuple, with the weights of the counting measure.
    fn all(&self) -> Result<(Vec<usize>, Vec<f64>)> {
        let sizes = self.sizes();
        let mut tuples = Vec::new();
        let count = volume(sizes.iter().copied());
        check_limit(
            "coordinates of all tuples",
            count.saturating_mul(sizes.len()),
            limits::GRID_POINTS,
        )?;
        for_each_index(&sizes, |tuple| -> Result<()> {
            tuples.extend(tuple);
            Ok(())
        })?;
        Ok((tuples, vec![1.0; count]))
    }

    fn check(&self, point: &[usize]) -> Result<()> {
        check_len("coordinates", self.arity(), point.len())?;
        Ok(self
            .factors
            .iter()
            .zip(point)
            .try_for_each(|(factor, &index)| factor.get(index).map(drop))?)
    }
}

/// The elementary symmetric polynomial of degree `order` in the values.
fn symmetric_sum(values: impl Iterator<Item = f64>, order: usize) -> f64 {
    let mut sums = vec![0.0; order + 1];
    sums[0] = 1.0;
    for value in values {
        (1..=order).rev().for_each(|k| sums[k] += value * sums[k - 1]);
    }
    sums[order]
}

impl Encoding for Tuples {
    type Coordinate = usize;

    fn dim(&self) -> usize {
        self.factors[0].dim()
    }

    fn arity(&self) -> usize {
        self.factors.len()
    }

    fn encode_into(&self, point: &[usize], out: &mut [f64]) -> Result<()> {
        self.check(point)?;
        out.fill(self.arity() as f64 / 2.0);
        for (factor, &index) in self.factors.iter().zip(point) {
            factor.row(index).accumulate_into(-0.5, out)?;
        }
        out.iter_mut().for_each(|negatives| *negatives = self.by_negatives[*negatives as usize]);
        Ok(())
    }

    fn normalization(&self, point: &[usize]) -> Result<f64> {
        self.check(point).map(|()| self.normalization)
    }

    fn measure(&self) -> f64 {
        self.factors.iter().map(|factor| factor.len() as f64).product()
    }
}

impl Engine<usize> for Tuples {
    fn difference(&self, other: &Self) -> Option<String> {
        let recipe = |tuples: &Self| (tuples.sizes(), tuples.order, tuples.seed, tuples.dim());
        (recipe(self) != recipe(other)).then(|| "the sizes, length scale, seed or dimension".into())
    }

    fn integrate(&self, f: Integrand<usize>) -> Result<(Aligned<f64>, f64)> {
        self.all().and_then(|(tuples, weights)| plain::integrate(self, &tuples, &weights, f))
    }

    fn ones(&self) -> Result<Aligned<f64>> {
        self.all().and_then(|(tuples, weights)| plain::sum(self, &tuples, &weights))
    }

    plain::sums_by_definition!(usize);

    fn noise(&self, vector: &[f64], _: &Table) -> f64 {
        plain::noise(vector, self.normalization * self.normalization)
    }
}
