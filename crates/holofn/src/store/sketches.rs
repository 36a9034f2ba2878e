//! The payload of a sketch.

use std::sync::Arc;

use super::wire::{FLAG, Payload, Reader, Writer};
use crate::budget::Cost;
use crate::error::{Result, check_limit, ensure};
use crate::limits;
use crate::recipe::LabelIndex;
use crate::sketch::Sketch;
use crate::sketch::column::{Column, Cut, Labels, Numbers};
use crate::sketch::design::{Design, Recipe};
use crate::sketch::residual::Residual;
use crate::table::Kind;

const VERSION: u32 = 3;
const KINDS: [Kind; 3] = [Kind::Numbers, Kind::Dates, Kind::Labels];
/// The memory that drawing one component takes.
const BYTES_PER_COMPONENT: f64 = 120.0;
/// The time that drawing one component takes.
const NANOS_PER_COMPONENT: f64 = 400.0;

impl Payload for Column {
    fn write(&self, writer: &mut Writer) {
        writer.bytes(self.name.as_bytes());
        writer.choice(&KINDS, self.kind);
        writer.choice(&FLAG, self.has_missing);
        match &self.cut {
            Cut::Numbers(numbers) => {
                writer.floats(&numbers.bounds);
                writer.floats(&numbers.scores);
            }
            Cut::Labels(labels) => {
                writer.strings(&labels.known);
                writer.size(labels.named);
                writer.size(labels.buckets);
                writer.integer(labels.singletons.map_or(0, |count| count + 1));
            }
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let name = reader.string()?;
        let kind = reader.choice(&KINDS)?;
        let has_missing = reader.choice(&FLAG)?;
        let cut = if kind == Kind::Labels {
            let known = reader.strings()?;
            Cut::Labels(Labels {
                named: reader.size()?,
                buckets: reader.size()?,
                singletons: reader.integer()?.checked_sub(1),
                index: LabelIndex::new(&known),
                known,
            })
        } else {
            Cut::Numbers(Numbers { bounds: reader.floats()?, scores: reader.floats()? })
        };
        Ok(Self { name, kind, has_missing, cut })
    }
}

impl Payload for Residual {
    fn write(&self, writer: &mut Writer) {
        writer.list(&self.parts, |writer, &(column, factor)| {
            writer.size(column);
            writer.float(factor);
        });
        writer.floats(&self.edges);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let parts = reader.list(|reader| Ok((reader.size()?, reader.float()?)))?;
        Ok(Self { parts, edges: reader.floats()? })
    }
}

impl Payload for Sketch {
    fn write(&self, writer: &mut Writer) {
        writer.version = VERSION;
        let recipe = &self.design.recipe;
        writer.integer(self.count());
        writer.list(&self.counts(), |writer, &count| writer.integer(count));
        writer.integer(recipe.seed);
        writer.integer(recipe.sample_rows);
        writer.list(&recipe.columns, |writer, column| column.write(writer));
        writer.list(&recipe.residuals, |writer, residual| residual.write(writer));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        ensure!(reader.version >= VERSION, "a sketch needs a later format version");
        let rows = reader.integer()?;
        let counts = reader.list(Reader::integer)?;
        check_limit("components of a sketch", counts.len(), limits::SKETCH_DIM)?;
        let recipe = Recipe {
            dim: counts.len(),
            seed: reader.integer()?,
            sample_rows: reader.integer()?,
            columns: reader.list(Column::read)?,
            residuals: reader.list(Residual::read)?,
        };
        let bytes = BYTES_PER_COMPONENT * recipe.dim as f64;
        let nanos = NANOS_PER_COMPONENT * recipe.dim as f64;
        reader.budget.admit(Cost::of_memory(bytes) + Cost::of_time(nanos))?;
        Self::from_counts(Arc::new(Design::new(recipe)?), counts, rows)
    }
}
