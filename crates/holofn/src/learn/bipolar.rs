//! A model's weights as bit planes.
//!
//! Many components of a row are nearly the same function, so rounding each weight on its own
//! makes their errors add up. Here each weight is rounded to cancel the error that the earlier
//! ones left on a set of random rows. This is quantization with error feedback, or noise shaping.

use holofn_bits::{Aligned, BitMatrix, BitVector, Random};
use holofn_kernels::{BLOCK_BITS, Kernels, parallel};

use super::Model;
use super::levels::Levels;
use super::model::Weights;
use crate::error::{Error, Result};
use crate::numeric::transpose;
use crate::numeric::{add_scaled, largest_magnitude, mean, rms, rms_about};
use crate::transform::BitPlanes;

/// The extra planes of the blocks that hold laid-out terms, whose weights vary far more in size.
const FINE_PLANES: usize = 8;
/// The number of random rows on which the rounding error is cancelled, and then measured.
const ROWS: usize = 2 * BLOCK_BITS;
/// The largest magnitudes to try for the rounded weights, relative to the root mean square one.
const RANGES: [f64; 5] = [0.8, 1.3, 2.0, 3.2, 5.0];

impl Model {
    /// The model reduced to a few bit planes per output, so that it predicts by XOR and popcount
    /// alone. Its probabilities and intervals do not allow for the added error.
    ///
    /// ```
    /// use holofn::learn::{Fit, Model, Table, Value};
    ///
    /// let sizes: Vec<f64> = (0..40).map(f64::from).collect();
    /// let labels = sizes.iter().map(|&size| Some(if size < 20.0 { "small" } else { "large" }));
    /// let table = Table::new().with_labels("kind", labels)?.with_numbers("size", sizes.clone())?;
    /// let model = Model::fit(&table, "kind", &Fit::default())?.to_bipolar(4)?;
    /// assert_eq!(model.planes(), Some(4));
    /// assert_eq!(model.predict(&[Value::Number(5.0)])?, Value::Label("small"));
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the model is already bipolar, or if `planes` is 0 or above
    /// [`BIT_PLANES`](crate::limits::BIT_PLANES).
    pub fn to_bipolar(&self, planes: usize) -> Result<Self> {
        let Weights::Floats(outputs) = &self.weights else {
            return Err(Error::Invalid("the model is already bipolar".into()));
        };
        BitPlanes::check_count(planes)?;
        let mut random = Random::new(0);
        let shaping = self.random_rows(&mut random)?;
        let checking = self.random_rows(&mut random)?;
        let by_component = transpose(ROWS, self.dim(), |row, word| shaping.row(row).words()[word]);
        let by_component: &[u64] = bytemuck::cast_slice(&by_component);
        let drawn = self.encoder.recipe.random_components();
        let coarse = if drawn < self.dim() { drawn - drawn % BLOCK_BITS } else { drawn };
        let reduce = |output: usize| -> Result<(BitPlanes, Option<BitPlanes>, f64)> {
            let mut weights: Vec<f64> =
                outputs[output].iter().map(|&weight| weight.into()).collect();
            // The constant component holds a share of every label's effect, which would set the
            // range.
            let has_labels = !self.encoder.recipe.terms.one_hot.is_empty();
            let constant = if has_labels { std::mem::take(&mut weights[drawn]) } else { 0.0 };
            let mut best = None;
            for range in RANGES {
                let rounded =
                    round(&weights, by_component, planes, range * rms(&weights[..coarse]))?;
                let mut lost = weights.clone();
                add_scaled(&mut lost, -1.0, &rounded.to_floats()?);
                let rest = &lost[coarse..];
                let finer = (!rest.is_empty()).then(|| {
                    round(
                        rest,
                        &by_component[coarse * ROWS / 64..],
                        FINE_PLANES,
                        largest_magnitude(rest),
                    )
                });
                let finer = finer.transpose()?;
                if let Some(finer) = &finer {
                    add_scaled(&mut lost[coarse..], -1.0, &finer.to_floats()?);
                }
                let errors: Vec<f64> = checking
                    .rows()
                    .map(|row| Kernels::active().dot_f64(&lost, row.words()))
                    .collect();
                let bias = mean(&errors);
                let spread = rms_about(bias, &errors);
                if best.as_ref().is_none_or(|&(least, _)| spread < least) {
                    best = Some((spread, (rounded, finer, self.biases[output] + constant + bias)));
                }
            }
            best.map(|(_, reduced)| reduced).ok_or(Error::Range)
        };
        let reduced = parallel::map(outputs.len(), outputs.len() * self.dim() * ROWS, reduce);
        let (outputs, finer, biases): (_, Vec<_>, _) =
            reduced.into_iter().collect::<Result<_>>()?;
        Ok(Self {
            weights: Weights::Planes(outputs, finer.into_iter().flatten().collect()),
            biases,
            ..self.clone()
        })
    }

    fn random_rows(&self, random: &mut Random) -> Result<BitMatrix> {
        let codings = &self.encoder.recipe.codings;
        let order = &self.encoder.recipe.draw_order;
        let mut cells = vec![0; ROWS * codings.len()];
        for row in cells.chunks_mut(codings.len()) {
            for &column in order {
                let lowest = usize::from(!codings[column].has_missing);
                row[column] = (lowest + random.below(codings[column].levels() - lowest)) as u16;
            }
        }
        self.encoder.encode(&Levels { cells, columns: codings.len() }, 0..ROWS)
    }
}

/// Rounds to `count` planes whose scales halve and add up to `range`.
fn round(weights: &[f64], by_component: &[u64], count: usize, range: f64) -> Result<BitPlanes> {
    let kernels = Kernels::active();
    let scales: Vec<f64> = (0..count)
        .map(|plane| range * f64::from(1 << (count - 1 - plane)) / f64::from((1 << count) - 1))
        .collect();
    let mut errors = Aligned::<f64>::zeros(ROWS);
    let mut codes = Vec::new();
    for (&weight, signs) in weights.iter().zip(by_component.chunks(ROWS / 64)) {
        let wanted = weight + kernels.dot_f64(&errors, signs) / ROWS as f64;
        let mut rounded = 0.0;
        let mut code = 0;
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
