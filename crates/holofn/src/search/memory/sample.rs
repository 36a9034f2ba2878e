//! Bit sampling: 512 bits of every row estimate its Hamming distance from a query. At the default
//! dimension, that reads a twentieth of the data.
//!
//! The bits' places are drawn at random, so a row that differs from the query in d of D bits
//! differs in a hypergeometric number of the sampled ones, whatever the row is. That gives a
//! cut-off which a row within some distance exceeds with no more than a chosen chance.

use holofn_bits::{BitView, Random};
use holofn_kernels::{BLOCK_BITS, BLOCK_WORDS, Block};

use crate::search::rows::{Chunk, Shape};

/// The seed from which the sampled places are drawn.
const PLACES: u64 = u64::from_le_bytes(*b"memsampl");
/// Rows with fewer components than this are not worth sampling.
pub(super) const LEAST_DIM: usize = 4 * BLOCK_BITS;
/// The blocks of a panel of samples.
const PANEL_BLOCKS: usize = 2 * BLOCK_WORDS;

pub(super) struct Sample {
    places: Vec<usize>,
}

fn gather(places: &[usize], panel: &[Block], out: &mut [Block]) {
    for (bit, &place) in places.iter().enumerate() {
        for (out, from) in out[bit / 64 * 2..][..2].iter_mut().zip(&panel[place / 64 * 2..]) {
            out.0 = std::array::from_fn(|lane| {
                out.0[lane] | (from.0[lane] >> (place % 64) & 1) << (bit % 64)
            });
        }
    }
}

impl Sample {
    pub(super) fn new(dim: usize) -> Self {
        let mut places = Random::new(PLACES).order(dim);
        places.truncate(BLOCK_BITS);
        places.sort_unstable();
        Self { places }
    }

    /// The sampled bits of a chunk's rows, in panels.
    pub(super) fn of_chunk<'a>(&self, chunk: &'a Chunk, shape: Shape) -> &'a [Block] {
        // Two threads may both gather them. Waiting for the other could stall a pool or a forked
        // child.
        chunk.derived.get().unwrap_or_else(|| {
            let panels = chunk.panels().chunks(shape.panel_blocks());
            let mut blocks = vec![Block::default(); panels.len() * PANEL_BLOCKS];
            for (panel, out) in panels.zip(blocks.chunks_mut(PANEL_BLOCKS)) {
                gather(&self.places, panel, out);
            }
            chunk.derived.get_or_init(|| blocks)
        })
    }

    pub(super) fn of_query(&self, query: BitView) -> [u64; BLOCK_WORDS] {
        let mut words = [0; BLOCK_WORDS];
        for (bit, &place) in self.places.iter().enumerate() {
            words[bit / 64] |= (query.words()[place / 64] >> (place % 64) & 1) << (bit % 64);
        }
        words
    }
}

/// The least sampled distance that a row at `distance` exceeds with a chance of at most `miss`.
pub(super) fn cut_off(distance: u32, dim: usize, miss: f64) -> u32 {
    let differing = dim.min(distance as usize);
    let least = BLOCK_BITS.saturating_sub(dim - differing);
    let most = BLOCK_BITS.min(differing);
    // Logarithms of the chances of `least..=most`, up to a constant.
    let mut logs = vec![0.0];
    for count in least..most {
        let above = ((differing - count) as f64) * (BLOCK_BITS - count) as f64;
        let below = (count + 1) as f64 * (dim - differing + count + 1 - BLOCK_BITS) as f64;
        logs.push(logs[count - least] + libm::log(above / below));
    }
    let peak = logs.iter().copied().fold(f64::MIN, f64::max);
    let chances: Vec<f64> = logs.iter().map(|log| libm::exp(log - peak)).collect();
    let allowed = miss * chances.iter().sum::<f64>();
    let mut tail = 0.0;
    let kept = chances.iter().rposition(|chance| {
        tail += chance;
        tail > allowed
    });
    (least + kept.unwrap_or(0)) as u32
}

#[test]
fn cut_offs_are_the_quantiles_that_scipy_gives() {
    let cases = [
        (3072, 10240, 1e-06, 203),
        (3072, 10240, 0.01, 177),
        (0, 10240, 0.01, 0),
        (3, 10240, 0.01, 1),
        (2000, 2048, 0.001, 508),
        (2048, 2048, 0.5, 512),
        (1000, 2048, 1e-12, 319),
    ];
    for (distance, dim, miss, expected) in cases {
        assert_eq!(cut_off(distance, dim, miss), expected, "{distance} of {dim}");
    }
}
