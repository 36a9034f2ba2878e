//! A resonator network, after Frady, Kent, Olshausen and Sommer, *Resonator Networks, 1*.
//!
//! Each factor's estimate starts as the bundle of its whole codebook. In turn, each is replaced by
//! what is left of the product once the other estimates are unbound, projected on its codebook. The
//! estimates wander until they lock on to the true factors.
//!
//! With a large codebook, the crosstalk of all its rows hides the true one. There, only the largest
//! similarities are kept, and a little noise keeps the search out of cycles, after Langenegger and
//! others, *In-memory factorization of holographic perceptual representations*.

use holofn_bits::{BitMatrix, BitVector, BitView, Random};
use holofn_kernels::{Kernels, parallel};

use crate::error::{Result, check_len, ensure};

/// Rounds after which a search without noise starts afresh, since it may be going in a circle.
const RESTART: usize = 250;
/// A large codebook keeps this many rows for each √D. Fewer search too little at once, and more
/// bring the crosstalk back.
const KEPT_PER_ROOT: f64 = 0.45;
/// The noise's standard deviation, in those of a similarity between unrelated vectors.
const NOISE: f64 = 0.12;
/// An answer matches by this many standard deviations at least. One unrelated vector does so with a
/// probability of about 1e-12.
const LEAST_DEVIATIONS: f64 = 7.0;
/// Minus the logarithm of the chance that any combination at all matches an unrelated vector.
/// exp(−14) is just under one in a million.
const LOG_ODDS: f64 = 14.0;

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
    ///
    /// # Errors
    /// If there is no codebook, one is empty, or their dimensions differ.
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
    /// product equals the given one, or matches it by seven standard deviations, or by more where
    /// there are so many combinations that one could do that by chance.
    ///
    /// # Errors
    /// If the product has another dimension than the codebooks.
    pub fn factor<'a>(
        &self,
        product: impl Into<BitView<'a>>,
        rounds: usize,
    ) -> Result<Option<Vec<usize>>> {
        let product = product.into();
        check_len("components", self.codebooks[0].dim(), product.dim())?;
        let convincing = self.convincing_similarity();
        let identity = BitVector::new(product.dim())?;
        let has_noise = self.codebooks.iter().any(|codebook| rows_kept(codebook).is_some());
        let mut random = Random::new(0);
        let mut estimates = Vec::new();
        let mut rest = product.to_vector();
        let mut previous = Vec::new();
        for round in 0..rounds {
            parallel::checkpoint();
            if round == 0 || !has_noise && round % RESTART == 0 {
                let mut start = |codebook: &BitMatrix| {
                    let weight = |_| if round == 0 { 1.0 } else { random.uniform() as f32 };
                    combine(codebook, &(0..codebook.len()).map(weight).collect::<Vec<_>>())
                };
                estimates = self.codebooks.iter().map(&mut start).collect::<Result<_>>()?;
                rest.assign(product)?;
                estimates.iter().try_for_each(|estimate| rest.bind_assign(estimate))?;
            }
            let mut indices = Vec::new();
            let mut unexplained = product.to_vector();
            for (codebook, estimate) in self.codebooks.iter().zip(&mut estimates) {
                rest.bind_assign(&*estimate)?;
                let best;
                (*estimate, best) = project(codebook, &rest, &mut random)?;
                rest.bind_assign(&*estimate)?;
                indices.push(best);
                unexplained.bind_assign(codebook.row(best))?;
            }
            let fit = unexplained.inner(&identity)?;
            if fit == 1.0 || fit >= convincing && indices == previous {
                return Ok(Some(indices));
            }
            previous = indices;
        }
        Ok(None)
    }

    /// From Hoeffding's inequality, with a union bound over all combinations.
    fn convincing_similarity(&self) -> f64 {
        let log_combinations: f64 =
            self.codebooks.iter().map(|codebook| libm::log(codebook.len() as f64)).sum();
        let deviations = (2.0 * (log_combinations + LOG_ODDS)).sqrt().max(LEAST_DEVIATIONS);
        (deviations / (self.codebooks[0].dim() as f64).sqrt()).min(1.0)
    }
}

/// How many rows go into an estimate, if the codebook is so large that most must be left out.
fn rows_kept(codebook: &BitMatrix) -> Option<usize> {
    let kept = (KEPT_PER_ROOT * (codebook.dim() as f64).sqrt()).round().max(1.0) as usize;
    (codebook.len() > 2 * kept).then_some(kept)
}

/// The next estimate of a factor from what the others leave, and its likeliest row.
fn project(
    codebook: &BitMatrix,
    rest: &BitVector,
    random: &mut Random,
) -> Result<(BitVector, usize)> {
    let similarity = |row: BitView| Ok(row.inner(rest)? as f32);
    let similarities = codebook.rows().map(similarity).collect::<Result<Vec<f32>>>()?;
    let largest = |key: fn(f32) -> f32| {
        let order = |&a: &usize, &b: &usize| key(similarities[a]).total_cmp(&key(similarities[b]));
        (0..similarities.len()).max_by(order).unwrap_or(0)
    };
    let Some(kept) = rows_kept(codebook) else {
        // Two estimates may both be negated, which leaves their product the same.
        return Ok((combine(codebook, &similarities)?, largest(f32::abs)));
    };

    // Uniform noise of this width has the standard deviation that is wanted.
    let width = NOISE * (12.0 / codebook.dim() as f64).sqrt();
    let noisy = |&similarity: &f32| f64::from(similarity) + width * (random.uniform() - 0.5);
    let mut ranked: Vec<(usize, f64)> = similarities.iter().map(noisy).enumerate().collect();
    let (best, &mut (_, threshold), _) =
        ranked.select_nth_unstable_by(kept, |a, b| b.1.total_cmp(&a.1));
    // The sum's rounding must not depend on the order that the selection leaves.
    best.sort_unstable_by_key(|&(index, _)| index);
    let mut sums = vec![0.0; 64 * codebook.words_per_row()];
    for &(index, similarity) in &*best {
        // Adding the threshold evens the weights out, so that no early leader takes over.
        let weight = (similarity + threshold).max(0.0);
        codebook.row(index).accumulate_into(weight, &mut sums[..codebook.dim()])?;
    }
    Ok((signs_of(&sums, codebook.dim())?, largest(std::convert::identity)))
}

/// The signs of the weighted sum of the rows.
fn combine(codebook: &BitMatrix, weights: &[f32]) -> Result<BitVector> {
    let words = codebook.words_per_row();
    let mut sums = vec![0.0; 64 * words];
    let blocks = bytemuck::cast_slice(codebook.words());
    Kernels::active().column_dots(&mut sums, blocks, words / 8, weights);
    signs_of(&sums, codebook.dim())
}

fn signs_of(sums: &[f64], dim: usize) -> Result<BitVector> {
    let mut signs = BitVector::new(dim)?;
    signs.edit_words(|words| Kernels::active().signs(words, sums));
    Ok(signs)
}
