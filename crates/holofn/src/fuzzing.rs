//! Valid encodings and functions from a fuzzer's bytes. Most are small, so that a harness stays
//! fast.

use arbitrary::{Arbitrary, Error, Result, Unstructured};
use holofn_bits::Random;

use crate::{Encoding, Function, Options, Sampling, Shape, Space, Variable};

/// Every `u16` from this one on stands for a share of 1, so that the upper end comes up often.
const FULL_SHARE: f64 = 60_000.0;
/// About the largest dimension that is drawn. It is small so that a harness stays fast.
const MAX_DIM: f64 = 2100.0;
/// About the most cells of a step variable. Their anchors take more than two words.
const MAX_STEP_CELLS: f64 = 140.0;
/// About the most cells of a smooth variable, whose cells are slower to build.
const MAX_SMOOTH_CELLS: f64 = 6.0;
/// The most labels of a set. Their anchors take more than one word.
const MAX_LABELS: i32 = 70;
/// The bits of the largest group that a dimension is rounded up to for joint sampling.
const MAX_GROUP_BITS: i32 = 13;

/// A number from 0 to 1, both of which come up often.
fn share(input: &mut Unstructured<'_>) -> Result<f64> {
    Ok((f64::from(input.arbitrary::<u16>()?) / FULL_SHARE).min(1.0))
}

/// A number up to `most`, spread evenly on a logarithmic scale.
fn mostly_small(input: &mut Unstructured<'_>, most: f64) -> Result<f64> {
    Ok((most + 1.0).powf(share(input)?) - 1.0)
}

impl<'a> Arbitrary<'a> for Options {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let sampling =
            *input.choose(&[Sampling::Orthogonal, Sampling::Independent, Sampling::Joint])?;
        let options = Self::default()
            .with_dim(1 + mostly_small(input, MAX_DIM)? as usize)
            .with_sampling(sampling);
        Ok(options.with_seed(input.arbitrary::<u8>()?.into()))
    }
}

fn variable(name: String, input: &mut Unstructured<'_>) -> Result<Variable> {
    let kind = input.int_in_range(0..=7)?;
    if kind == 7 {
        return Ok(Variable::set(
            name,
            (0..input.int_in_range(1..=MAX_LABELS)?).map(|label| format!("label {label}")),
        ));
    }
    let span = 10f64.powi(input.int_in_range(-6..=6)?) * (1.0 + share(input)?);
    let start = span * f64::from(input.arbitrary::<i8>()?) / 4.0;
    let smooth = input.int_in_range(0..=7)? == 7;
    let most_cells = if smooth { MAX_SMOOTH_CELLS } else { MAX_STEP_CELLS };
    let cells = 0.25 + mostly_small(input, most_cells)?;
    let shape = if smooth { Shape::Smooth(0.05 + 0.95 * share(input)?) } else { Shape::Step };
    let interval = Variable::interval(name, start..=start + span).with_shape(shape);
    let span = interval.measure();
    Ok(match kind {
        5 => interval.with_length_scale(span / cells.ceil().max(2.0)).periodic(),
        6 => interval
            .with_length_scale(span / cells)
            .with_breaks([start + span * (0.01 + 0.98 * share(input)?)]),
        _ => interval.with_length_scale(span / cells),
    })
}

impl<'a> Arbitrary<'a> for Space {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let count = *input.choose(&[1, 1, 1, 2, 3])?;
        let variables = (0..count)
            .map(|index| variable(format!("x{index}"), input))
            .collect::<Result<Vec<_>>>()?;
        let options: Options = input.arbitrary()?;
        let space = match options.sampling() {
            // Few dimensions suit joint sampling, so the dimension is rounded up until one does.
            Sampling::Joint => (0..=MAX_GROUP_BITS).find_map(|bits| {
                let dim = options.dim().next_multiple_of(1 << bits);
                Self::new(variables.clone(), options.with_dim(dim)).ok()
            }),
            _ => None,
        };
        let options = if options.sampling() == Sampling::Joint {
            options.with_sampling(Sampling::Orthogonal)
        } else {
            options
        };
        space.map_or_else(|| Self::new(variables, options), Ok).map_err(|_| Error::IncorrectFormat)
    }
}

impl Space {
    /// An arbitrary point of the domain. Ends and breaks come up often.
    ///
    /// # Errors
    /// Passes on any error that `input` gives when a number is drawn from it.
    pub fn arbitrary_point(&self, input: &mut Unstructured<'_>) -> Result<Vec<f64>> {
        let coordinate = |variable: &Variable| {
            let x = (variable.start + (variable.end - variable.start) * share(input)?)
                .min(variable.end);
            Ok(match (&variable.labels, variable.breaks.first()) {
                (Some(_), _) => x.round(),
                (_, Some(&edge)) if input.ratio(1, 8)? => edge,
                _ => x,
            })
        };
        self.variables().iter().map(coordinate).collect()
    }
}

impl<'a> Arbitrary<'a> for Function {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let space: Space = input.arbitrary()?;
        let mut random = Random::new(input.arbitrary::<u16>()?.into());
        let vector: Vec<f64> = (0..space.dim()).map(|_| random.uniform() - 0.5).collect();
        Self::from_vector(&space, &vector, input.arbitrary::<i8>()?.into())
            .map_err(|_| Error::IncorrectFormat)
    }
}
