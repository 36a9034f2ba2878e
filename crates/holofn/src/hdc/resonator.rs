//! A resonator network, after Frady, Kent, Olshausen and Sommer, *Resonator Networks, 1*.
//!
//! Each factor's estimate starts as the bundle of its whole codebook. In turn, each is replaced by
//! what is left of the product once the other estimates are unbound, projected on its codebook. The
//! estimates wander until they lock on to the true factors.

use holofn_bits::{BitMatrix, BitVector, BitView, Random};
use holofn_kernels::{Kernels, parallel};

use crate::error::{Result, check_len, ensure};

/// Rounds after which a search starts afresh, since it may be going in a circle.
const RESTART: usize = 250;

/// Finds which row of each codebook went into a product, without trying every combination.
///
/// ```
/// use holofn::bits::Random;
/// use holofn::hdc::Resonator;
///
/// let mut random = Random::new(0);
/// let [a, b, c] = [random.matrix(30, 4096)?, random.matrix(30, 4096)?, random.matrix(30, 4096)?];
/// let product = a.row(3).bind(b.row(14))?.bind(c.row(15))?;
/// assert_eq!(Resonator::new(vec![a, b, c])?.factor(&product, 1000)?, Some(vec![3, 14, 15]));
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Resonator {
    codebooks: Vec<BitMatrix>,
}

impl Resonator {
    /// One codebook of unrelated vectors for each factor.
    pub fn new(codebooks: Vec<BitMatrix>) -> Result<Self> {
        ensure!(!codebooks.is_empty(), "a resonator needs one codebook at least");
        for (index, codebook) in codebooks.iter().enumerate() {
            ensure!(!codebook.is_empty(), "codebook {index} is empty");
            check_len("components", codebooks[0].dim(), codebook.dim())?;
        }
        Ok(Self { codebooks })
    }

    /// The codebook of each factor.
    pub fn codebooks(&self) -> &[BitMatrix] {
        &self.codebooks
    }

    /// The index of each factor, or `None` if `rounds` did not find them. An answer is checked: its
    /// product matches the given one by seven standard deviations, or exactly.
    pub fn factor<'a>(
        &self,
        product: impl Into<BitView<'a>>,
        rounds: usize,
    ) -> Result<Option<Vec<usize>>> {
        let (product, mut random) = (product.into(), Random::new(0));
        let convincing = (7.0 / (product.dim() as f64).sqrt()).min(1.0);
        let (mut estimates, mut rest, mut before) = (Vec::new(), product.to_vector(), Vec::new());
        for round in 0..rounds {
            parallel::checkpoint();
            if round % RESTART == 0 {
                let mut start = |codebook: &BitMatrix| {
                    let weight = |_| if round == 0 { 1.0 } else { random.uniform() as f32 };
                    combine(codebook, &(0..codebook.len()).map(weight).collect::<Vec<_>>())
                };
                estimates = self.codebooks.iter().map(&mut start).collect::<Result<_>>()?;
                rest =
                    estimates.iter().try_fold(product.to_vector(), |rest, own| rest.bind(own))?;
            }
            let (mut indices, mut unexplained) = (Vec::new(), product.to_vector());
            for (codebook, estimate) in self.codebooks.iter().zip(&mut estimates) {
                rest.bind_assign(&*estimate)?;
                let inner = |row: BitView| Ok(row.inner(&rest)? as f32);
                let weights = codebook.rows().map(inner).collect::<Result<Vec<f32>>>()?;
                *estimate = combine(codebook, &weights)?;
                rest.bind_assign(&*estimate)?;
                // Two estimates may both be negated, which leaves their product the same.
                let best = (0..weights.len())
                    .max_by(|&a, &b| weights[a].abs().total_cmp(&weights[b].abs()));
                indices.extend(best);
                unexplained.bind_assign(codebook.row(best.unwrap_or(0)))?;
            }
            let fit = unexplained.inner(&BitVector::new(product.dim())?)?;
            if fit == 1.0 || fit >= convincing && indices == before {
                return Ok(Some(indices));
            }
            before = indices;
        }
        Ok(None)
    }
}

/// The signs of the weighted sum of the rows.
fn combine(codebook: &BitMatrix, weights: &[f32]) -> Result<BitVector> {
    let (kernels, words) = (Kernels::active(), codebook.words_per_row());
    let (mut sums, mut out) = (vec![0.0; 64 * words], BitVector::new(codebook.dim())?);
    kernels.column_dots(&mut sums, bytemuck::cast_slice(codebook.words()), words / 8, weights);
    out.edit_words(|words| kernels.signs(words, &sums));
    Ok(out)
}
