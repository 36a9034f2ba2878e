//! The payloads of a series encoder and a series model.

use holofn_kernels::FILTER_PLANES;

use super::wire::{Payload, Reader, Writer};
use crate::error::{Result, check_len, check_limit, ensure};
use crate::learn::linear::Linear;
use crate::learn::model::Target;
use crate::series::encoder::check_shape;
use crate::series::group::{COMPONENTS, Group};
use crate::series::signal::Scaling;
use crate::series::{Series, SeriesModel};
use crate::{Options, limits};

const VERSION: u32 = 3;

impl Payload for Series {
    fn write(&self, writer: &mut Writer) {
        writer.version = VERSION;
        writer.size(self.dim());
        writer.integer(self.options.seed());
        self.lengths.into_iter().for_each(|len| writer.size(len));
        writer.list(&self.scalings, |writer, scaling| {
            writer.float(scaling.centre);
            writer.float(scaling.spread);
        });
        self.groups.iter().for_each(|group| writer.singles(&group.thresholds));
    }

    /// No budget is needed: each group has its thresholds in the file, so the work is proportional
    /// to the file's size.
    fn read(reader: &mut Reader) -> Result<Self> {
        ensure!(reader.version >= VERSION, "a series encoder needs a later format version");
        let options = Options::default().with_dim(reader.size()?).with_seed(reader.integer()?);
        let lengths = [reader.size()?, reader.size()?];
        check_limit("steps of a series", lengths[1], limits::SERIES_STEPS)?;
        let scalings = reader
            .list(|reader| Ok(Scaling { centre: reader.float()?, spread: reader.float()? }))?;
        ensure!(scalings.iter().all(|scaling| scaling.spread > 0.0), "a spread is not positive");
        check_shape(options, scalings.len())?;
        let group = |index: usize| {
            let mut group = Group::draw(options.seed(), index, scalings.len(), lengths);
            group.thresholds.copy_from_slice(&reader.singles(FILTER_PLANES, f32::MAX)?);
            Ok(group)
        };
        let groups = (0..options.dim().div_ceil(COMPONENTS)).map(group).collect::<Result<_>>()?;
        Ok(Self { options, lengths, scalings: scalings.into(), groups })
    }
}

impl Payload for SeriesModel {
    fn write(&self, writer: &mut Writer) {
        self.encoder.write(writer);
        self.linear.target.write(writer);
        writer.floats(&self.linear.biases);
        writer.singles(&self.linear.weights);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let encoder = Series::read(reader)?;
        let target = Target::read(reader)?;
        let biases = reader.floats()?;
        check_len("biases", target.outcome.outputs(), biases.len())?;
        let weights = reader.singles(biases.len() * encoder.dim(), f32::MAX)?.into();
        Ok(Self { encoder, linear: Linear { target, weights, biases } })
    }
}
