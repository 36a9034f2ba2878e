//! The bin of a number on a logarithmic scale, straight from its bits.
//!
//! The exponent counts octaves, and the logarithm of the mantissa is interpolated linearly on 256
//! intervals. It is all integer arithmetic, which takes a third of the time of a logarithm, and is
//! the same everywhere.

use std::f64::consts::LN_2;

/// The leading bits of the mantissa, which choose its line.
const INDEX_BITS: u32 = 8;
const LINES: usize = 1 << INDEX_BITS;
const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// The bits of the mantissa that say where on its line it lies.
const ALONG_BITS: u32 = 20;
/// Positions count in this many binary places of a bin.
const PLACES: u32 = 24;
/// A chord over a stretch h misses the logarithm by h²/8 at most.
const ERROR: f64 = 1.0 / (8 * LINES * LINES) as f64;
/// The share of a bin by which its borders may move.
const TOLERANCE: f64 = 0.01;

pub(super) struct LogarithmicBins {
    per_octave: i64,
    /// Where each line starts in the octave of exponent bits 0, and by how much it rises.
    lines: Box<[[i64; 2]; LINES]>,
}

impl LogarithmicBins {
    /// Centres bin 0 on ln x = `start`, with `per_unit` bins to a factor of e. Returns `None` if
    /// the bins are too fine for the interpolation, or if the numbers can be subnormal.
    pub(super) fn new(start: f64, per_unit: f64) -> Option<Self> {
        (ERROR * per_unit < TOLERANCE && start > libm::log(f64::MIN_POSITIVE)).then_some(())?;
        let fixed = |bins: f64| (bins * f64::from(1 << PLACES)).round() as i64;
        let per_octave = fixed(LN_2 * per_unit);
        let at = |line: usize| {
            fixed((libm::log1p(line as f64 / LINES as f64) - start) * per_unit + 0.5)
                - 1023 * per_octave
        };
        let lines = std::array::from_fn(|line| [at(line), at(line + 1) - at(line)]);
        Some(Self { per_octave, lines: Box::new(lines) })
    }

    /// The bin of `x`, whose logarithm must be at least the start.
    #[inline(always)]
    pub(super) fn bin(&self, x: f64) -> usize {
        let bits = x.to_bits();
        let [start, rise] = self.lines[(bits >> (MANTISSA_BITS - INDEX_BITS)) as usize % LINES];
        let along = (bits >> (MANTISSA_BITS - INDEX_BITS - ALONG_BITS)) % (1 << ALONG_BITS);
        let octaves = (bits >> MANTISSA_BITS) as i64 * self.per_octave;
        ((octaves + start + ((rise * along as i64) >> ALONG_BITS)) >> PLACES) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_in_its_bin_or_at_the_border() {
        for (start, per_unit) in [(-700.0, 3.0), (-13.8, 500.0), (2.0, 5000.0)] {
            let bins = LogarithmicBins::new(start, per_unit).unwrap();
            for step in 0..100_000 {
                let u = start + f64::from(step) * 0.007;
                let off = bins.bin(f64::exp(u)) as f64 - (u - start) * per_unit;
                assert!(off.abs() <= 0.5 + TOLERANCE, "{u}: {off}");
            }
        }
        assert!(LogarithmicBins::new(0.0, 1e4).is_none());
    }
}
