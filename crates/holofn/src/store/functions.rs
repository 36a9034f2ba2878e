//! The payloads of functions, densities and bit matrices. Vectors come before the recipe, so that
//! a small file cannot ask for the encoding of a huge dimension.

use holofn_bits::{BitMatrix, BitOrder};

use super::wire::{FLAG, Payload, Reader, Writer};
use crate::axis::{Origin, Seat};
use crate::error::{Result, check_len, check_limit, ensure};
use crate::learn::Density;
use crate::transform::BitPlanes;
use crate::{BipolarFunction, Function, Options, Sampling, Shape, Space, Unit, Variable, limits};

const SAMPLINGS: [Sampling; 3] = [Sampling::Orthogonal, Sampling::Independent, Sampling::Joint];
/// The format version that brought joint sampling.
const JOINT_VERSION: u32 = 2;
const UNITS: [Unit; 2] = [Unit::Number, Unit::Date];

fn write_space(space: &Space, writer: &mut Writer) {
    writer.integer(space.options().seed());
    writer.choice(&SAMPLINGS, space.options().sampling());
    writer.list(space.axes(), |writer, axis| {
        let variable = &axis.variable;
        writer.bytes(variable.name.as_bytes());
        writer.integer(axis.origin.stream);
        if let Some(Seat { group_bits, shift, phases, multiplier }) = axis.origin.seat {
            writer.version = writer.version.max(JOINT_VERSION);
            [group_bits, shift, phases, multiplier].into_iter().for_each(|size| writer.size(size));
        }
        writer.strings(variable.labels().unwrap_or_default());
        if variable.labels.is_none() {
            let width = if let Shape::Smooth(width) = variable.shape { width } else { 0.0 };
            [variable.start, variable.end, axis.length_scale, width]
                .into_iter()
                .for_each(|value| writer.float(value));
            writer.choice(&FLAG, variable.periodic);
            writer.choice(&UNITS, variable.unit);
            writer.floats(&variable.breaks);
        }
    });
}

fn read_space(reader: &mut Reader, dim: usize) -> Result<Space> {
    let options = Options::default()
        .with_dim(dim)
        .with_seed(reader.integer()?)
        .with_sampling(reader.choice(&SAMPLINGS)?);
    let is_joint = options.sampling() == Sampling::Joint;
    ensure!(!is_joint || reader.version >= JOINT_VERSION, "format version 1 has no joint sampling");
    let mut origins = Vec::new();
    let variables = reader.list(|reader| {
        check_limit("variables", origins.len() + 1, limits::VARIABLES)?;
        let name = reader.string()?;
        origins.push(Origin {
            stream: reader.integer()?,
            seat: is_joint.then(|| read_seat(reader)).transpose()?,
        });
        let labels = reader.strings()?;
        if !labels.is_empty() {
            return Ok(Variable::set(name, labels));
        }
        let interval = Variable::interval(name, reader.float()?..=reader.float()?)
            .with_length_scale(reader.float()?);
        let width = reader.float()?;
        let shape = if width == 0.0 { Shape::Step } else { Shape::Smooth(width) };
        let (periodic, unit, breaks) =
            (reader.choice(&FLAG)?, reader.choice(&UNITS)?, reader.floats()?);
        Ok(Variable { shape, periodic, unit, breaks, ..interval })
    })?;
    Space::from_recipe(variables, &origins, options, reader.budget)
}

fn read_seat(reader: &mut Reader) -> Result<Seat> {
    let (group_bits, shift) = (reader.size()?, reader.size()?);
    Ok(Seat { group_bits, shift, phases: reader.size()?, multiplier: reader.size()? })
}

impl Payload for Function {
    fn write(&self, writer: &mut Writer) {
        writer.floats(&self.vector);
        writer.float(self.offset);
        writer.float(self.noise);
        write_space(&self.encoding, writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let (vector, offset, noise) = (reader.floats()?, reader.float()?, reader.float()?);
        Self::with_noise(&read_space(reader, vector.len())?, vector[..].into(), offset, noise)
    }
}

impl Payload for Density {
    fn write(&self, writer: &mut Writer) {
        writer.floats(&self.sum);
        writer.integer(self.count);
        write_space(&self.encoding, writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let (sum, count) = (reader.floats()?, reader.integer()?);
        Ok(Self { encoding: read_space(reader, sum.len())?, sum: sum[..].into(), count })
    }
}

impl Payload for BitMatrix {
    fn write(&self, writer: &mut Writer) {
        writer.size(self.dim());
        writer.bytes(&self.to_packed(BitOrder::Faiss));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let dim = reader.size()?;
        Ok(Self::from_packed(reader.bytes()?, dim, BitOrder::Faiss)?)
    }
}

impl Payload for BitPlanes {
    fn write(&self, writer: &mut Writer) {
        writer.floats(&self.scales);
        self.planes.write(writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let (scales, planes) = (reader.floats()?, BitMatrix::read(reader)?);
        Self::check_count(scales.len())?;
        check_len("bit planes", scales.len(), planes.len())?;
        Ok(Self { planes, scales })
    }
}

impl Payload for BipolarFunction {
    fn write(&self, writer: &mut Writer) {
        self.planes.write(writer);
        writer.float(self.offset);
        write_space(&self.space, writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let (planes, offset) = (BitPlanes::read(reader)?, reader.float()?);
        let space = read_space(reader, planes.planes.dim())?;
        space.prepare_packed()?;
        Ok(Self { space, planes, offset })
    }
}

impl Payload for Space {
    fn write(&self, writer: &mut Writer) {
        writer.size(self.options().dim());
        write_space(self, writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let dim = reader.size()?;
        read_space(reader, dim)
    }
}
