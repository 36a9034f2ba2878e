//! The payloads of encoders, centroids and sparse memories.

use holofn_bits::BitMatrix;

use super::wire::{FLAG, Payload, Reader, Writer};
use crate::Options;
use crate::error::{Result, check_len, ensure};
use crate::hdc::centroids::{ClassSum, MAX_SUM, Prototypes};
use crate::hdc::{Centroids, Graphs, Id, NGrams, Projection, Records, SparseMemory, Windows};

/// The format version from which an undirected graph encoder rotates the node of a self-loop.
const ROTATED_LOOPS_VERSION: u32 = 3;
/// The format version from which the total weight of a classifier need not be a whole number.
const FRACTIONAL_WEIGHT_VERSION: u32 = 3;

fn write_options(options: Options, writer: &mut Writer) {
    writer.size(options.dim());
    writer.integer(options.seed());
}

fn read_options(reader: &mut Reader) -> Result<Options> {
    Ok(Options::default().with_dim(reader.size()?).with_seed(reader.integer()?))
}

impl Payload for Id {
    fn write(&self, writer: &mut Writer) {
        writer.choice(&FLAG, matches!(self, Self::Text(_)));
        match self {
            Self::Number(number) => writer.integer(*number as u64),
            Self::Text(text) => writer.bytes(text.as_bytes()),
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Ok(if reader.choice(&FLAG)? {
            Self::Text(reader.string()?.into())
        } else {
            Self::Number(reader.integer()? as i64)
        })
    }
}

impl Payload for Records {
    fn write(&self, writer: &mut Writer) {
        writer.list(self.ranges(), |writer, range| {
            [range.start(), range.end()].into_iter().for_each(|&end| writer.float(end))
        });
        writer.size(self.levels().len());
        write_options(self.options(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let ranges = reader.list(|reader| Ok(reader.float()?..=reader.float()?))?;
        Self::within(ranges, reader.size()?, read_options(reader)?, reader.budget)
    }
}

impl Payload for Windows {
    fn write(&self, writer: &mut Writer) {
        self.records().write(writer);
        writer.size(self.length());
        writer.size(self.step());
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Self::new(Records::read(reader)?, reader.size()?, reader.size()?)
    }
}

impl Payload for Projection {
    fn write(&self, writer: &mut Writer) {
        writer.size(self.features());
        write_options(self.options(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Self::within(reader.size()?, read_options(reader)?, reader.budget)
    }
}

impl Payload for NGrams {
    fn write(&self, writer: &mut Writer) {
        writer.size(self.n());
        write_options(self.options(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        Self::new(reader.size()?, read_options(reader)?)
    }
}

impl Payload for Graphs {
    fn write(&self, writer: &mut Writer) {
        if self.rotates_loops {
            writer.version = writer.version.max(ROTATED_LOOPS_VERSION);
        }
        writer.choice(&FLAG, self.is_directed());
        write_options(self.options(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let mut graphs = Self::new(reader.choice(&FLAG)?, read_options(reader)?)?;
        graphs.rotates_loops &= reader.version >= ROTATED_LOOPS_VERSION;
        Ok(graphs)
    }
}

impl Payload for Centroids {
    fn write(&self, writer: &mut Writer) {
        writer.size(self.dim);
        writer.list(&self.classes, |writer, class| class.write(writer));
        writer.choice(&FLAG, self.is_binary());
        match &self.prototypes {
            &Prototypes::Sums(ref sums, weight) => {
                writer.size(sums.len() * self.dim);
                sums.iter().flat_map(ClassSum::values).for_each(|&value| writer.float(value));
                writer.integer(weight as u64);
                if weight.fract() != 0.0 {
                    writer.version = writer.version.max(FRACTIONAL_WEIGHT_VERSION);
                    writer.float(weight);
                }
            }
            Prototypes::Signs(signs, lines) => {
                signs.write(writer);
                writer
                    .list(lines, |writer, line| line.iter().for_each(|&value| writer.float(value)));
            }
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let dim = Self::new(reader.size()?)?.dim;
        let classes = reader.list(Id::read)?;
        ensure!(classes.is_sorted_by(|a, b| a < b), "the classes are not sorted");
        let prototypes = if reader.choice(&FLAG)? {
            let signs = BitMatrix::read(reader)?;
            check_len("components", dim, signs.dim())?;
            check_len("prototypes", classes.len(), signs.len())?;
            let lines = reader.list(|reader| Ok([reader.float()?, reader.float()?]))?;
            check_len("slopes and intercepts", classes.len(), lines.len())?;
            Prototypes::Signs(signs, lines)
        } else {
            let sums = reader.floats()?;
            check_len("sums", classes.len().saturating_mul(dim), sums.len())?;
            ensure!(sums.iter().all(|sum| sum.abs() < MAX_SUM), "a sum is impossibly large");
            let mut weight = reader.integer()? as f64;
            if reader.version >= FRACTIONAL_WEIGHT_VERSION && reader.has_addition() {
                weight = reader.float()?;
                ensure!(weight > 0.0, "the total weight is {weight:?}");
            }
            let sums = sums.chunks(dim).map(|sum| sum.iter().copied().collect());
            Prototypes::Sums(sums.collect(), weight)
        };
        Ok(Self { dim, classes, prototypes })
    }
}

impl Payload for SparseMemory {
    fn write(&self, writer: &mut Writer) {
        writer.list(&self.counters, |writer, counter| writer.bytes.extend(counter.to_le_bytes()));
        writer.size(self.active());
        write_options(self.options(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let counters = reader.array::<2>()?;
        let active = reader.size()?;
        let options = read_options(reader)?;
        let mut memory = Self::new(counters.len() / options.dim().max(1), active, options)?;
        check_len("counters", memory.counters.len(), counters.len())?;
        memory
            .counters
            .iter_mut()
            .zip(counters)
            .for_each(|(counter, &bytes)| *counter = i16::from_le_bytes(bytes));
        Ok(memory)
    }
}
