//! RaBitQ quantization. A row is stored as the bit planes of its residual r = row − c, where the
//! centre c is called the row's *anchor*.
//!
//! Each component is rounded to an odd number Σ ±2ᵖ, and ⟨r, v⟩ is estimated without bias as
//! |r|²·⟨code, v⟩/⟨code, r⟩ (Gao and Long, "RaBitQ: Quantizing High-Dimensional Vectors with a
//! Theoretical Error Bound for Approximate Nearest Neighbor Search", and its extension to several
//! bits). The estimate relies on the random rotation that rows and queries have had before.
//!
//! A search minimizes the *cost* |q − c|² + base − slope·⟨code, q − c⟩. That is the squared
//! distance if the base is |r|², and for inner products the base is less by the row's squared norm.
//! The first plane, which has the signs, estimates the same for the decoded row, and so screens the
//! rows.

use holofn_kernels::Kernels;

use crate::search::rows::{Chunk, Shape};

/// By the number of bits, the best step of a uniform quantizer of a standard normal, and its mean
/// squared error (Max, "Quantizing for minimum distortion").
const QUANTIZERS: [(f32, f32); 8] = [
    (1.596, 0.3634),
    (0.9957, 0.1188),
    (0.586, 0.03744),
    (0.3352, 0.01154),
    (0.1881, 0.003490),
    (0.1041, 0.001040),
    (0.0569, 0.000304),
    (0.0308, 0.000088),
];
/// Each row tries this many step sizes around the tabulated one, and keeps the code that has the
/// largest cosine with its residual.
const STEP_TRIALS: i32 = 21;
/// The ratio between one tried step size and the next.
const STEP_RATIO: f32 = 1.018;

/// A quantized row, as a file stores it.
pub(crate) struct Coded {
    /// The bit planes, the most significant first.
    pub(crate) planes: Vec<u64>,
    pub(crate) slope: f32,
    pub(crate) base: f32,
    pub(crate) anchor: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Code {
    pub(crate) bits: usize,
    /// The number of 64-bit words in one plane.
    pub(crate) words: usize,
}

fn join(low: u32, high: f32) -> u64 {
    u64::from(low) | u64::from(high.to_bits()) << 32
}

pub(super) fn split(word: u64) -> [f32; 2] {
    [f32::from_bits(word as u32), f32::from_bits((word >> 32) as u32)]
}

impl Code {
    /// The layout of a stored row. The scanned part has the sign plane, a word with its slope and
    /// intercept, and a word with the anchor and the base. The record has the whole code's slope
    /// and intercept, and then the other planes. The intercept is base + slope·⟨code, c⟩, so that a
    /// scan needs only ⟨code, q⟩.
    pub(super) fn shape(self) -> Shape {
        let record = if self.bits == 1 { 0 } else { 1 + (self.bits - 1) * self.words };
        Shape { scanned: self.words + 2, record }
    }

    /// The weight of the most significant plane.
    pub(crate) fn top(self) -> f32 {
        (1 << (self.bits - 1)) as f32
    }

    /// Quantizes `row − centre`. `lift` is subtracted from the base: it is the squared norm of the
    /// row for inner products, and otherwise zero.
    pub(super) fn encode(self, row: &[f32], centre: &[f32], anchor: u32, lift: f32) -> Coded {
        let kernels = Kernels::active();
        let squared_norm = kernels.squared_distance(row, centre);
        let mut residual: Vec<f32> = row.iter().zip(centre).map(|(x, c)| x - c).collect();
        let mut codes = vec![0.0; row.len()];
        let largest = 2.0 * self.top() - 1.0;
        // The residual is scaled to unit variance, so that no square overflows.
        let spread = (squared_norm / row.len() as f32).sqrt().max(f32::MIN_POSITIVE);
        residual.iter_mut().for_each(|value| *value *= 1.0 / spread);
        let mut factor = 2.0 / QUANTIZERS[self.bits - 1].0;
        let mut best = (0.0, factor);
        (0..STEP_TRIALS / 2).for_each(|_| factor /= STEP_RATIO);
        for _ in 0..if self.bits == 1 { 0 } else { STEP_TRIALS } {
            let [product, square] = kernels.round_to_odd(&mut codes, &residual, factor, largest);
            if product * product / square > best.0 {
                best = (product * product / square, factor);
            }
            factor *= STEP_RATIO;
        }
        let [product, _] = kernels.round_to_odd(&mut codes, &residual, best.1, largest);
        // The levels count down from the largest code, so a set bit of plane p stands for −2ᵖ.
        let levels: Vec<u8> = codes.iter().map(|code| (0.5 * (largest - code)) as u8).collect();
        let planes = (0..self.bits)
            .rev()
            .flat_map(|plane| levels.chunks(64).map(move |bytes| gather(bytes, plane)));
        let slope = if squared_norm > 0.0 { 2.0 * squared_norm / spread / product } else { 0.0 };
        Coded { planes: planes.collect(), slope, base: squared_norm - lift, anchor }
    }

    fn values(self, planes: &[u64]) -> Vec<f32> {
        let mut values = vec![0.0; 64 * self.words];
        for (place, plane) in planes.rchunks(self.words).enumerate() {
            Kernels::active().accumulate_f32(&mut values, plane, (1 << place) as f32);
        }
        values
    }

    /// The words that the store holds of a row, given its anchor's `centre`.
    pub(crate) fn to_words(self, coded: &Coded, centre: &[f32]) -> Vec<u64> {
        let kernels = Kernels::active();
        let (signs, rest) = coded.planes.split_at(self.words);
        let factors = |slope: f32, planes: &[u64]| {
            join(slope.to_bits(), coded.base + slope * kernels.planes_dot(centre, planes))
        };
        let values = self.values(&coded.planes);
        let gain = kernels.planes_dot(&values, &coded.planes) / kernels.planes_dot(&values, signs);
        let mut words = Vec::with_capacity(coded.planes.len() + 3);
        words.extend(signs);
        words.extend([factors(gain * coded.slope, signs), join(coded.anchor, coded.base)]);
        if self.bits > 1 {
            words.push(factors(coded.slope, &coded.planes));
            words.extend(rest);
        }
        words
    }

    pub(crate) fn read_row(self, chunk: &Chunk, row: usize) -> Coded {
        let word = |word: usize| chunk.scanned_word(self.shape(), row, word);
        let record = chunk.record(self.shape(), row).split_first();
        let (factors, rest) =
            record.map_or((word(self.words), &[][..]), |(&factors, rest)| (factors, rest));
        Coded {
            planes: (0..self.words).map(word).chain(rest.iter().copied()).collect(),
            slope: split(factors)[0],
            base: split(word(self.words + 1))[1],
            anchor: self.anchor(chunk, row) as u32,
        }
    }

    #[inline]
    pub(super) fn anchor(self, chunk: &Chunk, row: usize) -> usize {
        chunk.scanned_word(self.shape(), row, self.words + 1) as u32 as usize
    }

    /// Gives the anchor in a row's `words` its `new` number.
    pub(super) fn renumber_anchor(self, words: &mut [u64], new: impl Fn(usize) -> usize) {
        let word = &mut words[self.words + 1];
        *word = join(new(*word as u32 as usize) as u32, split(*word)[1]);
    }

    /// Adds the estimated residual of a row to its `centre`. Returns the expected squared norm of
    /// the quantization error, which inflates every squared distance from the decoded row.
    pub(super) fn decode(self, coded: &Coded, centre: &mut [f32]) -> f32 {
        let values = self.values(&coded.planes);
        let factor = 0.5 * coded.slope;
        centre.iter_mut().zip(&values).for_each(|(sum, value)| *sum += factor * value);
        let square = Kernels::active().planes_dot(&values, &coded.planes);
        QUANTIZERS[self.bits - 1].1 * square * factor * factor
    }
}

/// Packs bit number `bit` of each of 64 bytes into a word.
fn gather(bytes: &[u8], bit: usize) -> u64 {
    // The product moves the lowest bit of byte i to bit 56 + i.
    const GATHERER: u64 = 0x0102_0408_1020_4080;
    let eight = |bytes: &[u8; 8]| {
        (u64::from_le_bytes(*bytes) >> bit & (u64::MAX / 255)).wrapping_mul(GATHERER) >> 56
    };
    bytes.as_chunks().0.iter().rfold(0, |word, bytes| word << 8 | eight(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::normal_quantile;

    #[test]
    fn a_decoded_row_has_no_bias_and_the_noise_of_the_theory() {
        let mut random = holofn_bits::Random::new(0);
        let row: Vec<f32> =
            (0..1 << 16).map(|_| 3.0 * normal_quantile(random.uniform()) as f32).collect();
        let dot =
            |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
        for bits in 1..=8 {
            let code = Code { bits, words: row.len() / 64 };
            let mut decoded = vec![0.0; row.len()];
            let noise = code.decode(&code.encode(&row, &decoded, 0, 0.0), &mut decoded);
            assert!((dot(&decoded, &row) / dot(&row, &row) - 1.0).abs() < 1e-4);
            let error = Kernels::active().squared_distance(&decoded, &row);
            assert!((error / noise - 1.0).abs() < 0.1, "{bits}: {error} and {noise}");
        }
    }

    #[test]
    fn gathering_equals_a_loop_over_the_bytes() {
        let mut random = holofn_bits::Random::new(0);
        let bytes: Vec<u8> = (0..64).map(|_| random.word() as u8).collect();
        for bit in 0..8_usize {
            let expected: u64 = (0..64_usize).map(|i| u64::from(bytes[i] >> bit & 1) << i).sum();
            assert_eq!(gather(&bytes, bit), expected, "bit {bit}");
        }
    }
}
