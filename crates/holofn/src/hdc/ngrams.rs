use std::collections::HashMap;

use holofn_bits::{Accumulator, BitMatrix, BitVector, Random};
use holofn_kernels::{Block, FEW, Kernels, parallel};
use unicode_normalization::UnicodeNormalization;

use crate::Options;
use crate::error::{Result, ensure};

const SYMBOLS: u64 = u64::from_le_bytes(*b"ngramsym");
/// The size of a thread's cache of rotated symbols, in bits. A cache that outgrows this is emptied.
const CACHE_BITS: usize = 1 << 28;

/// Encodes texts as the bundle of their n-grams. An n-gram is the product of its characters, each
/// rotated by the number of characters that follow it in the gram.
///
/// Every Unicode character has a vector of its own, after normalization to NFC. Letter case
/// matters. A text of fewer than n characters is one shorter gram.
///
/// ```
/// use holofn::Options;
/// use holofn::hdc::NGrams;
///
/// let grams = NGrams::new(2, Options::default())?;
/// let expected = grams.symbol('a')?.rotate(1).bind(&grams.symbol('b')?)?;
/// assert_eq!(grams.encode(&["ab"])?.row(0).hamming(&expected)?, 0);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NGrams {
    n: usize,
    options: Options,
}

/// A cache of the characters met so far. Each has n consecutive rows, which are its vector rotated
/// by 0 to n − 1.
struct Symbols {
    rows: BitMatrix,
    ascii: [Option<usize>; 128],
    others: HashMap<char, Option<usize>>,
}

impl Symbols {
    fn new(dim: usize) -> Result<Self> {
        Ok(Self { rows: BitMatrix::new(dim)?, ascii: [None; 128], others: HashMap::new() })
    }

    fn first_row(&mut self, encoder: &NGrams, character: char) -> Result<usize> {
        let known = self
            .ascii
            .get_mut(character as usize)
            .unwrap_or_else(|| self.others.entry(character).or_default());
        if let Some(row) = *known {
            return Ok(row);
        }
        let symbol = encoder.symbol(character)?;
        let row = *known.insert(self.rows.len());
        (0..encoder.n)
            .try_for_each(|age| self.rows.push(&symbol.rotate(age as isize)).map(drop))?;
        Ok(row)
    }
}

impl NGrams {
    /// An encoder of grams with 1 to 16 characters.
    ///
    /// # Errors
    /// If the dimension is not from 1 to [`limits::DIM`](crate::limits::DIM), or `n` is not from 1
    /// to 16.
    pub fn new(n: usize, options: Options) -> Result<Self> {
        options.check()?;
        ensure!((1..=FEW).contains(&n), "an n-gram has 1 to {FEW} characters, not {n}");
        Ok(Self { n, options })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.options.dim()
    }

    /// The dimension and the seed.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The characters of a gram.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The vector of a character.
    ///
    /// # Errors
    /// It does not fail at present, since [`new`](Self::new) has checked the dimension.
    pub fn symbol(&self, character: char) -> Result<BitVector> {
        Ok(Random::stream(self.options.seed() ^ SYMBOLS, character.into()).vector(self.dim())?)
    }

    /// One vector for each text.
    ///
    /// # Errors
    /// If there is not enough memory for the vectors.
    pub fn encode(&self, texts: &[impl AsRef<str> + Sync]) -> Result<BitMatrix> {
        let bytes: usize = texts.iter().map(|text| text.as_ref().len() + 8).sum();
        let state = || Ok((Symbols::new(self.dim())?, Accumulator::new(self.dim())?));
        BitMatrix::build(
            (texts.len(), self.dim(), bytes * self.dim() / 200),
            state,
            |(symbols, sum), index, out| {
                sum.clear();
                match texts[index].as_ref() {
                    text if text.is_ascii() => self.add_grams(text.chars(), symbols, sum, out)?,
                    text => self.add_grams(text.nfc(), symbols, sum, out)?,
                }
                Ok(sum.majority_into(out)?)
            },
        )
    }

    fn add_grams(
        &self,
        text: impl Iterator<Item = char>,
        symbols: &mut Symbols,
        sum: &mut Accumulator,
        gram: &mut BitVector,
    ) -> Result<()> {
        // The newest character comes first.
        let mut window = [('\0', 0); FEW];
        let mut text = text.zip(1..).peekable();
        while let Some((character, seen)) = text.next() {
            parallel::checkpoint_every(seen, 4096);
            let len = self.n.min(seen);
            if symbols.rows.words().len() > CACHE_BITS / 64 {
                *symbols = Symbols::new(self.dim())?;
                for (older, row) in &mut window[..len - 1] {
                    *row = symbols.first_row(self, *older)?;
                }
            }
            window.copy_within(..FEW - 1, 1);
            window[0] = (character, symbols.first_row(self, character)?);
            if len == self.n || text.peek().is_none() {
                let mut aged: [&[Block]; FEW] = [&[]; FEW];
                for age in 0..len {
                    let stride = symbols.rows.words_per_row();
                    aged[age] = bytemuck::cast_slice(
                        &symbols.rows.words()[(window[age].1 + age) * stride..],
                    );
                }
                gram.edit_words(|words| {
                    words.fill(0);
                    Kernels::active().xor_few(bytemuck::cast_slice_mut(words), &aged[..len]);
                });
                sum.add(&*gram)?;
            }
        }
        Ok(())
    }
}
