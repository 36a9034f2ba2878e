//! Records, sequences and n-grams.

use alloc::boxed::Box;
use alloc::vec;

use crate::bundle::NOTHING_TO_BUNDLE;
use crate::error::{Error, Result};
use crate::{Accumulator, BitMatrix, BitVector, BitView};

/// The bundle of each key bound to its value. [`Accumulator::add_bound`] builds the same without
/// allocating.
///
/// ```
/// use holofn_bits::{Random, codebook, record};
///
/// let mut random = Random::new(1);
/// let keys = codebook::random(3, 10_240, &mut random)?;
/// let values = codebook::random(3, 10_240, &mut random)?;
/// let fields = record(keys.rows().zip(values.rows()), 0)?;
/// assert_eq!(values.top_k(&fields.bind(keys.row(2))?, 1)?[0].index, 2);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If there are no fields, the dimensions differ, or memory cannot hold the counters.
pub fn record<'a, K, V>(
    fields: impl IntoIterator<Item = (K, V)>,
    tie_seed: u64,
) -> Result<BitVector>
where
    K: Into<BitView<'a>>,
    V: Into<BitView<'a>>,
{
    let mut fields = fields.into_iter().map(|(key, value)| (key.into(), value)).peekable();
    let mut sum = Accumulator::new(fields.peek().ok_or(NOTHING_TO_BUNDLE)?.0.dim())?;
    fields.try_for_each(|(key, value)| sum.add_bound(key, value))?;
    Ok(sum.bundle(tie_seed))
}

/// The bundle of the items, the one at position `i` rotated by `i`.
/// [`Accumulator::add_rotated`] builds the same without allocating.
///
/// ```
/// use holofn_bits::{Random, codebook, sequence};
///
/// let letters = codebook::random(26, 10_240, &mut Random::new(0))?;
/// let word = sequence([2, 0, 19].map(|letter| letters.row(letter)), 0)?;
/// assert_eq!(letters.top_k(&word.rotate(-2), 1)?[0].index, 19);
/// # Ok::<(), holofn_bits::Error>(())
/// ```
///
/// # Errors
/// If there are no items, their dimensions differ, or memory cannot hold the counters.
pub fn sequence<'a>(
    items: impl IntoIterator<Item: Into<BitView<'a>>>,
    tie_seed: u64,
) -> Result<BitVector> {
    let mut items = items.into_iter().map(Into::<BitView>::into).peekable();
    let mut sum = Accumulator::new(items.peek().ok_or(NOTHING_TO_BUNDLE)?.dim())?;
    items.zip(0..).try_for_each(|(item, position)| sum.add_rotated(item, position))?;
    Ok(sum.bundle(tie_seed))
}

/// Rolling n-grams: the product of the last `n` symbols, each rotated by its age. A step costs
/// one rotation and two binds, whatever `n` is, and allocates nothing.
///
/// ```
/// use holofn_bits::{NGrams, Random, codebook};
///
/// let symbols = codebook::random(4, 1000, &mut Random::new(0))?;
/// let mut bigrams = NGrams::new(symbols.clone(), 2)?;
/// assert!(bigrams.push(3)?.is_none());
/// let expected = symbols.row(3).rotate(1).bind(symbols.row(1))?;
/// assert_eq!(bigrams.push(1)?, Some(expected.view()));
/// # Ok::<(), holofn_bits::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NGrams {
    symbols: BitMatrix,
    /// Each symbol rotated by `n`, which is how it stands in the n-gram when it leaves the window.
    expired: BitMatrix,
    window: Box<[Option<usize>]>,
    oldest: usize,
    gram: BitVector,
    spare: BitVector,
}

impl NGrams {
    /// An encoder over one vector per symbol, with `n` from 1 to the dimension.
    ///
    /// # Errors
    /// If `n` is zero or above the symbols' dimension.
    pub fn new(symbols: BitMatrix, n: usize) -> Result<Self> {
        if !(1..=symbols.dim()).contains(&n) {
            return Err(Error::Invalid("an n-gram's length must be between 1 and the dimension"));
        }
        let mut expired = symbols.clone();
        for (index, symbol) in symbols.rows().enumerate() {
            symbol.rotate_blocks(n as isize, expired.row_mut(index));
        }
        let gram = BitVector::new(symbols.dim())?;
        let window = vec![None; n].into();
        Ok(Self { symbols, expired, window, oldest: 0, spare: gram.clone(), gram })
    }

    /// Takes the next symbol. Returns the n-gram that ends with it, once `n` have been seen.
    ///
    /// # Errors
    /// If `symbol` is not the index of a symbol.
    pub fn push(&mut self, symbol: usize) -> Result<Option<BitView<'_>>> {
        let newest = self.symbols.get(symbol)?;
        self.gram.rotate_into(1, &mut self.spare)?;
        self.spare.bind_into(newest, &mut self.gram)?;
        if let Some(leaving) = self.window[self.oldest].replace(symbol) {
            self.gram.bind_assign(self.expired.row(leaving))?;
        }
        self.oldest = if self.oldest + 1 == self.window.len() { 0 } else { self.oldest + 1 };
        Ok(self.window[self.oldest].map(|_| self.gram.view()))
    }

    /// Forgets the symbols seen, to start another text.
    pub fn clear(&mut self) {
        self.window.fill(None);
        self.gram.edit_words(|words| words.fill(0));
    }
}
