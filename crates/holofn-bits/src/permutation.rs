use crate::error::{Error, Result, check_dim, same_dim};
use crate::{BitVector, BitView, Random};

/// Any reordering of the components. It moves single bits, so where a rotation will do,
/// [`rotate`](crate::Bits::rotate) is much faster.
///
/// ```
/// use holofn_bits::{BitVector, Permutation, Random};
///
/// let mut random = Random::new(0);
/// let vector = BitVector::random(1000, &mut random)?;
/// let shuffle = Permutation::random(1000, &mut random)?;
/// assert_eq!(shuffle.inverse().permute(&shuffle.permute(&vector)?)?, vector);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permutation {
    sources: Box<[u32]>,
}

impl Permutation {
    /// The permutation whose output component `i` is input component `sources[i]`.
    pub fn new(sources: &[usize]) -> Result<Self> {
        let len = sources.len();
        check_dim(len)?;
        let mut seen = vec![false; len];
        for &index in sources {
            if std::mem::replace(seen.get_mut(index).ok_or(Error::Index { index, len })?, true) {
                return Err(Error::Invalid("a permutation names each component exactly once"));
            }
        }
        Ok(Self { sources: sources.iter().map(|&index| index as u32).collect() })
    }

    /// A uniformly random permutation.
    pub fn random(dim: usize, random: &mut Random) -> Result<Self> {
        check_dim(dim)?;
        Self::new(&random.order(dim))
    }

    /// The permutation that undoes this one.
    pub fn inverse(&self) -> Self {
        let mut sources = self.sources.clone();
        self.sources.iter().zip(0..).for_each(|(&source, index)| sources[source as usize] = index);
        Self { sources }
    }

    /// A reordered copy of `vector`.
    pub fn permute<'a>(&self, vector: impl Into<BitView<'a>>) -> Result<BitVector> {
        let mut out = BitVector::new(self.sources.len())?;
        self.permute_into(vector, &mut out)?;
        Ok(out)
    }

    /// [`permute`](Self::permute) into a buffer.
    pub fn permute_into<'a>(
        &self,
        vector: impl Into<BitView<'a>>,
        out: &mut BitVector,
    ) -> Result<()> {
        let vector = vector.into();
        same_dim(self.sources.len(), vector.dim)?;
        same_dim(vector.dim, out.dim)?;
        let from = vector.words();
        let bit = |source: u32| from[source as usize / 64] >> (source % 64) & 1;
        out.edit_words(|words| {
            for (word, sources) in words.iter_mut().zip(self.sources.chunks(64)) {
                *word = sources.iter().rev().fold(0, |word, &source| word << 1 | bit(source));
            }
        });
        Ok(())
    }
}
