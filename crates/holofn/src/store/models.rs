//! The payloads of models and learners.

use std::collections::HashMap;
use std::sync::Arc;

use holofn_bits::Aligned;

use super::wire::{FIRST_VERSION, FLAG, Payload, Reader, Writer};
use crate::budget::Cost;
use crate::error::{Result, check_len, check_limit, ensure};
use crate::learn::Model;
use crate::learn::calendar::Cycle;
use crate::learn::calibration::{Intervals, QUANTILES};
use crate::learn::columns::{Coding, MAX_LEVELS};
use crate::learn::model::{Link, Outcome, Target, Weights};
use crate::learn::row_recipe::Recipe;
use crate::learn::rows::RowEncoder;
use crate::learn::terms::Terms;
use crate::limits;
use crate::table::Kind;
use crate::transform::BitPlanes;

/// The largest inverse temperature that a file may hold, where the format calls it the sharpness. A
/// fit looks no further than 200, so a larger one marks an invalid file.
const MAX_INVERSE_TEMPERATURE: f64 = 1e3;

/// The format version that brought the ranges of columns, their draw order and the smooth terms.
const TERMS_VERSION: u32 = 2;
/// The format version in which packed weights may have a second, finer set of planes.
const FINER_PLANES_VERSION: u32 = 2;
/// The format version that brought the cycles of dates, and columns of more than [`MAX_LEVELS`]
/// levels.
const CYCLES_VERSION: u32 = 3;
/// The format version that brought the list of one-hot columns.
const ONE_HOT_VERSION: u32 = 3;

const KINDS: [(Kind, Option<Cycle>); 6] = [
    (Kind::Numbers, None),
    (Kind::Dates, None),
    (Kind::Labels, None),
    (Kind::Dates, Some(Cycle::ALL[0])),
    (Kind::Dates, Some(Cycle::ALL[1])),
    (Kind::Dates, Some(Cycle::ALL[2])),
];

/// The oldest format version that can hold a column.
fn version_of(coding: &Coding) -> u32 {
    if coding.cycle.is_some() || coding.levels() > MAX_LEVELS {
        CYCLES_VERSION
    } else {
        FIRST_VERSION
    }
}

fn write_encoder(recipe: &Recipe, writer: &mut Writer) {
    writer.integer(recipe.seed);
    writer.size(recipe.order);
    writer.float(recipe.length_scale);
    writer.size(recipe.codings.len());
    for ((coding, &weight), positions) in
        recipe.codings.iter().zip(&recipe.weights).zip(&recipe.positions)
    {
        writer.bytes(coding.name.as_bytes());
        writer.version = writer.version.max(version_of(coding));
        writer.choice(&KINDS, (coding.kind, coding.cycle));
        writer.floats(&coding.edges);
        writer.strings(&coding.labels);
        writer.choice(&FLAG, coding.has_missing);
        writer.float(weight);
        writer.floats(positions);
    }
    if !recipe.terms.one_hot.is_empty() {
        writer.version = writer.version.max(ONE_HOT_VERSION);
    }
    if !recipe.ranges.is_empty() {
        writer.version = writer.version.max(TERMS_VERSION);
        writer.list(&recipe.ranges, |writer, &(least, most)| {
            [least, most].into_iter().for_each(|end| writer.float(end))
        });
        writer.list(&recipe.draw_order, |writer, &column| writer.size(column));
        writer.list(&recipe.terms.columns, |writer, &column| writer.size(column));
        writer.size(recipe.terms.paired);
    }
    if writer.version >= ONE_HOT_VERSION {
        writer.list(&recipe.terms.one_hot, |writer, &column| writer.size(column));
    }
}

/// Reads and builds a row encoder, if the budget allows for that and for the `other` costs of the
/// file.
fn read_encoder(reader: &mut Reader, dim: usize, other: Cost) -> Result<Arc<RowEncoder>> {
    let seed = reader.integer()?;
    let order = reader.size()?;
    let length_scale = reader.float()?;
    let mut weights = Vec::new();
    let mut positions = Vec::new();
    let mut sources = HashMap::new();
    let mut codings = reader.list(|reader| {
        check_limit("columns", weights.len() + 1, limits::COLUMNS)?;
        let name = reader.string()?;
        let (kind, cycle) = reader.choice(&KINDS)?;
        let first = *sources.entry(name.clone()).or_insert(weights.len());
        let source = if cycle.is_some() { first } else { weights.len() };
        let mut coding =
            Coding { cycle, edges: reader.floats()?, ..Coding::new(name, kind, source) };
        coding.set_labels(reader.strings()?);
        coding.has_missing = reader.choice(&FLAG)?;
        ensure!(version_of(&coding) <= reader.version, "a column needs a later format version");
        weights.push(reader.float()?);
        positions.push(reader.floats()?);
        Ok(coding)
    })?;
    let mut ranges = Vec::new();
    let mut draw_order = (0..codings.len()).collect();
    let mut terms = Terms::default();
    if reader.has_addition() {
        ranges = reader.list(|reader| Ok((reader.float()?, reader.float()?)))?;
        check_len("ranges", codings.len(), ranges.len())?;
        codings.iter_mut().zip(&ranges).for_each(|(coding, &range)| coding.note_range(range));
        draw_order = reader.list(Reader::size)?;
        terms.columns = reader.list(Reader::size)?;
        terms.paired = reader.size()?;
    }
    if reader.version >= ONE_HOT_VERSION {
        terms.one_hot = reader.list(Reader::size)?;
    }
    let recipe = Recipe {
        dim,
        seed,
        order,
        length_scale,
        codings,
        weights,
        positions,
        draw_order,
        terms,
        ranges,
    };
    recipe.check()?;
    reader.budget.admit(recipe.cost() + other)?;
    RowEncoder::new(recipe).map(Arc::new)
}

impl Payload for Target {
    fn write(&self, writer: &mut Writer) {
        writer.bytes(self.name.as_bytes());
        match &self.outcome {
            Outcome::Classes { labels, inverse_temperature } => {
                writer.strings(labels);
                writer.float(*inverse_temperature);
            }
            Outcome::Number { centre, scale, intervals, .. } => {
                writer.strings(&[]);
                writer.float(*centre);
                writer.float(*scale);
                writer.floats(&intervals.edges);
                writer.floats(&intervals.errors);
            }
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let name = reader.string()?;
        let labels = reader.strings()?;
        check_limit("classes", labels.len(), limits::CLASSES)?;
        ensure!(labels.len() != 1, "there is only one class");
        if !labels.is_empty() {
            let inverse_temperature = reader.float()?;
            ensure!(
                (0.0..=MAX_INVERSE_TEMPERATURE).contains(&inverse_temperature),
                "the sharpness is {inverse_temperature:?}"
            );
            return Ok(Self { name, outcome: Outcome::Classes { labels, inverse_temperature } });
        }
        let centre = reader.float()?;
        let scale = reader.float()?;
        let intervals = Intervals { edges: reader.floats()?, errors: reader.floats()? };
        check_len(
            "error quantiles",
            (intervals.edges.len() + 1) * QUANTILES,
            intervals.errors.len(),
        )?;
        Ok(Self { name, outcome: Outcome::Number { centre, scale, intervals, link: Link::NONE } })
    }
}

impl Payload for Model {
    fn write(&self, writer: &mut Writer) {
        self.target.write(writer);
        writer.float(self.ridge);
        writer.floats(&self.biases);
        let sets = match &self.weights {
            Weights::Floats(_) => 0,
            Weights::Planes(_, finer) => 1 + usize::from(!finer.is_empty()),
        };
        writer.size(sets);
        match &self.weights {
            Weights::Floats(outputs) => {
                outputs.iter().for_each(|weights| {
                    writer.list(weights, |writer, weight| writer.bytes.extend(weight.to_le_bytes()))
                });
            }
            Weights::Planes(outputs, finer) => {
                outputs.iter().chain(finer).for_each(|planes| planes.write(writer))
            }
        }
        write_encoder(&self.encoder.recipe, writer);
        if let Outcome::Number { link, .. } = self.target.outcome
            && link != Link::NONE
        {
            writer.choice(&FLAG, link.is_log);
            writer.float(link.least);
            writer.float(link.most);
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let mut target = Target::read(reader)?;
        let ridge = reader.float()?;
        let biases = reader.floats()?;
        check_len("biases", target.outcome.outputs(), biases.len())?;
        let allows_finer = reader.version >= FINER_PLANES_VERSION;
        let sets = reader.choice(if allows_finer { &[0, 1, 2][..] } else { &[0, 1] })?;
        let (weights, dims): (Weights, Vec<usize>) = if sets > 0 {
            let all = (0..sets * biases.len()).map(|_| BitPlanes::read(reader));
            let mut outputs = all.collect::<Result<Vec<_>>>()?;
            let finer = outputs.split_off(biases.len());
            let dims: Vec<usize> = outputs.iter().map(|output| output.planes.dim()).collect();
            let fits = |fine: &BitPlanes| {
                dims[0]
                    .checked_sub(fine.planes.dim())
                    .is_some_and(|start| start % holofn_kernels::BLOCK_BITS == 0)
            };
            ensure!(finer.iter().all(fits), "the finer planes do not start at a block");
            (Weights::Planes(outputs, finer), dims)
        } else {
            let outputs =
                biases.iter().map(|_| read_weights(reader)).collect::<Result<Vec<_>>>()?;
            let dims = outputs.iter().map(|output| output.len()).collect();
            (Weights::Floats(outputs), dims)
        };
        dims.iter().try_for_each(|&dim| check_len("weights", dims[0], dim))?;
        let encoder = read_encoder(reader, dims[0], Cost::default())?;
        if let Outcome::Number { link, .. } = &mut target.outcome
            && reader.has_addition()
        {
            *link = Link {
                is_log: reader.choice(&FLAG)?,
                least: reader.float()?,
                most: reader.float()?,
            };
            ensure!(link.least <= link.most, "the bounds of the target are reversed");
        }
        Ok(Self { encoder, target, weights, biases, ridge })
    }
}

fn read_weights(reader: &mut Reader) -> Result<Aligned<f32>> {
    let weights: Vec<f32> =
        reader.array()?.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    ensure!(weights.iter().all(|weight| weight.is_finite()), "a weight is not finite");
    Ok(weights[..].into())
}

#[cfg(feature = "solve")]
mod learner {
    use holofn_bits::BitMatrix;

    use super::*;
    use crate::learn::Learner;
    use crate::learn::fit::single_pass::{Basis, MAX_LANDMARKS, MAX_ROWS};

    /// The places of the upper triangle in a square of `size`.
    fn upper(size: usize) -> impl Iterator<Item = usize> {
        (0..size).flat_map(move |row| row * (size + 1)..(row + 1) * size)
    }

    impl Payload for Learner {
        fn write(&self, writer: &mut Writer) {
            let Basis { encoder, target, landmarks, ridge } = &*self.basis;
            target.write(writer);
            writer.float(*ridge);
            landmarks.write(writer);
            writer.integer(self.count);
            let products = upper(landmarks.len() + 1).map(|place| self.products[place]);
            let sums: Vec<i128> = products.chain(self.moments.iter().copied()).collect();
            writer.list(&sums, |writer, sum| writer.bytes.extend(sum.to_le_bytes()));
            write_encoder(&encoder.recipe, writer);
        }

        fn read(reader: &mut Reader) -> Result<Self> {
            let target = Target::read(reader)?;
            let ridge = reader.float()?;
            let landmarks = BitMatrix::read(reader)?;
            let count = reader.integer()?;
            let sums = reader.array::<16>()?;
            let size = landmarks.len() + 1;
            ensure!((2..=MAX_LANDMARKS + 1).contains(&size), "there are {} landmarks", size - 1);
            ensure!(count <= MAX_ROWS, "the learner claims {count} rows");
            check_len("sums", size * (size + 1) / 2 + size * target.outcome.outputs(), sums.len())?;
            let weight_bytes =
                target.outcome.outputs().saturating_mul(landmarks.dim() * size_of::<f32>());
            check_limit("bytes of weights", weight_bytes, limits::MODEL_BYTES / 4)?;
            // Its model is a sum of the landmarks for each output.
            let weights = weight_bytes as f64;
            let model = Cost::of_memory(3.0 * weights)
                + Cost::of_time(weights * (size as f64 / 20.0 + 1.0));
            let encoder = read_encoder(reader, landmarks.dim(), model)?;
            let mut learner =
                Self { count, ..Self::of(Arc::new(Basis { encoder, target, landmarks, ridge })) };
            let mut sums = sums.iter().map(|&bytes| i128::from_le_bytes(bytes));
            upper(size).zip(&mut sums).for_each(|(place, sum)| learner.products[place] = sum);
            learner.moments = sums.collect();
            Ok(learner)
        }
    }
}
