//! A model's weights as bit planes.
//!
//! Many components of a row are nearly the same function, so rounding each weight on its own
//! makes their errors add up. Here each weight is rounded to cancel the error that the earlier
//! ones left on a set of made-up rows.

use holofn_bits::{Aligned, BitMatrix, BitVector, Random};
use holofn_kernels::{BLOCK_BITS, Kernels, parallel};

use super::Model;
use super::levels::Levels;
use super::model::Weights;
use crate::error::{Error, Result};
use crate::numeric::transpose;
use crate::numeric::{add_scaled, mean, rms};
use crate::transform::BitPlanes;

const ROWS: usize = 2 * BLOCK_BITS;
/// The largest magnitudes to try for the rounded weights, relative to the root mean square one.
const RANGES: [f64; 5] = [0.8, 1.3, 2.0, 3.2, 5.0];

impl Model {
    /// The model reduced to a few bit planes per output, so that it predicts by XOR and popcount
    /// alone. Its probabilities and intervals do not allow for the added error.
    pub fn to_bipolar(&self, planes: usize) -> Result<Self> {
        let Weights::Floats(outputs) = &self.weights else {
            return Err(Error::Invalid("the model is already bipolar".into()));
        };
        BitPlanes::check_count(planes)?;
        let mut random = Random::new(0);
        let (shaping, checking) =
            (self.made_up_rows(&mut random)?, self.made_up_rows(&mut random)?);
        let by_component = transpose(ROWS, self.dim(), |row, word| shaping.row(row).words()[word]);
        let reduce = |output: usize| -> Result<(BitPlanes, f64)> {
            let weights: Vec<f64> = outputs[output].iter().map(|&weight| weight.into()).collect();
            let mut best = None;
            for range in RANGES {
                let rounded = round(
                    &weights,
                    bytemuck::cast_slice(&by_component),
                    planes,
                    range * rms(&weights),
                )?;
                let mut lost = weights.clone();
                add_scaled(&mut lost, -1.0, &rounded.to_floats()?);
                let errors: Vec<f64> = checking
                    .rows()
                    .map(|row| Kernels::active().dot_f64(&lost, row.words()))
                    .collect();
                let bias = mean(&errors);
                let spread = rms(&errors.iter().map(|error| error - bias).collect::<Vec<_>>());
                if best.as_ref().is_none_or(|&(least, _)| spread < least) {
                    best = Some((spread, (rounded, self.biases[output] + bias)));
                }
            }
            best.map(|(_, reduced)| reduced).ok_or(Error::Range)
        };
        let reduced = parallel::map(outputs.len(), outputs.len() * self.dim() * ROWS, reduce);
        let (outputs, biases) = reduced.into_iter().collect::<Result<_>>()?;
        Ok(Self { weights: Weights::Planes(outputs), biases, ..self.clone() })
    }

    fn made_up_rows(&self, random: &mut Random) -> Result<BitMatrix> {
        let codings = &self.encoder.recipe.codings;
        let cells = codings.iter().cycle().take(ROWS * codings.len()).map(|coding| {
            let lowest = usize::from(!coding.has_missing);
            (lowest + random.below(coding.levels() - lowest)) as u16
        });
        self.encoder.encode(&Levels { cells: cells.collect(), columns: codings.len() }, 0..ROWS)
    }
}

/// Rounds to `count` planes whose scales halve and add up to `range`.
fn round(weights: &[f64], by_component: &[u64], count: usize, range: f64) -> Result<BitPlanes> {
    let kernels = Kernels::active();
    let scales: Vec<f64> = (0..count)
        .map(|plane| range * f64::from(1 << (count - 1 - plane)) / f64::from((1 << count) - 1))
        .collect();
    let (mut errors, mut codes) = (Aligned::<f64>::zeros(ROWS), Vec::new());
    for (&weight, signs) in weights.iter().zip(by_component.chunks(ROWS / 64)) {
        let wanted = weight + kernels.dot_f64(&errors, signs) / ROWS as f64;
        let (mut rounded, mut code) = (0.0, 0);
        for (plane, scale) in scales.iter().enumerate() {
            code |= u32::from(wanted < rounded) << plane;
            rounded += if wanted < rounded { -scale } else { *scale };
        }
        kernels.accumulate_f64(&mut errors, signs, weight - rounded);
        codes.push(code);
    }
    let mut planes = BitMatrix::new(weights.len())?;
    for plane in 0..count {
        planes.push(&BitVector::from_fn(weights.len(), |i| codes[i] >> plane & 1 == 1)?)?;
    }
    Ok(BitPlanes { planes, scales })
}
