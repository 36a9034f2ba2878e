//! The payloads of functions, densities and bit matrices. Vectors come before the recipe, so that
//! a small file cannot ask for the encoding of a huge dimension.

use std::mem::discriminant;

use holofn_bits::{BitMatrix, BitOrder};

use super::wire::{FLAG, Payload, Reader, Writer};
use crate::axis::{Origin, Seat};
use crate::density::Density;
use crate::error::{Result, check_len, check_limit, ensure};
use crate::recipe::Grading;
use crate::transform::{BitPlanes, KindData};
use crate::{
    BipolarFunction, Function, Options, Sampling, Scale, Shape, Space, System, Unit, Variable,
    limits,
};

const SAMPLINGS: [Sampling; 3] = [Sampling::Orthogonal, Sampling::Independent, Sampling::Joint];
/// The format version that brought joint sampling.
const JOINT_VERSION: u32 = 2;
/// The format version that brought scales and graded pieces.
const SCALES_VERSION: u32 = 2;
/// The format version in which the total weight of a density may differ from its count.
const WEIGHT_VERSION: u32 = 2;
/// The format version that brought the kinds of functions.
const KINDS_VERSION: u32 = 3;
/// The format version in which the sums of a density may be scaled by a power of 2⁵¹².
const EXPONENT_VERSION: u32 = 3;
/// The powers of 2⁵¹² by which the sums of a density may be scaled.
const EXPONENTS: [i32; 3] = [-1, 1, 0];

/// How the cells of a variable are spaced, which decides the fields that follow its breaks. Version
/// 1 has only even cells, with no such fields.
#[derive(Clone, Copy, PartialEq)]
enum Cells {
    Even,
    Scaled,
    Graded,
}

const UNITS: [(Unit, Cells); 6] = [
    (Unit::Number, Cells::Even),
    (Unit::Date, Cells::Even),
    (Unit::Number, Cells::Scaled),
    (Unit::Date, Cells::Scaled),
    (Unit::Number, Cells::Graded),
    (Unit::Date, Cells::Graded),
];

fn write_space(space: &Space, writer: &mut Writer) {
    writer.integer(space.options().seed());
    writer.choice(&SAMPLINGS, space.options().sampling());
    let variables: Vec<_> = space.variables().iter().zip(space.axes()).collect();
    writer.list(&variables, |writer, (variable, axis)| {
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
            let grading = axis.variable.grading.as_ref();
            let cells = if variable.is_scaled() { Cells::Scaled } else { Cells::Even };
            writer.choice(&UNITS, (variable.unit, grading.map_or(cells, |_| Cells::Graded)));
            writer.floats(&variable.breaks);
            if let Some(grading) = grading {
                writer.version = writer.version.max(SCALES_VERSION);
                writer.floats(&axis.variable.breaks);
                writer.floats(&grading.gains);
            }
            if let Some(scale) = variable.scale {
                writer.version = writer.version.max(SCALES_VERSION);
                let (centre, width) = scale.centre_and_width();
                writer.float(centre);
                writer.float(if scale == Scale::Log { 0.0 } else { width });
                writer.choice(&FLAG, variable.is_of_density);
            }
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
        let periodic = reader.choice(&FLAG)?;
        let (unit, cells) = reader.choice(&UNITS)?;
        let breaks = reader.floats()?;
        let variable = Variable { shape, periodic, unit, breaks, ..interval };
        match cells {
            Cells::Even => Ok(variable),
            Cells::Scaled => read_scale(reader, variable),
            Cells::Graded => read_grading(reader, variable),
        }
    })?;
    let any = |test: fn(&Variable) -> bool| variables.iter().any(test);
    ensure!(
        !(any(Variable::is_scaled) && any(|v| v.grading.is_some())),
        "pieces and scales do not mix"
    );
    Space::from_recipe(variables, &origins, options, reader.budget)
}

fn read_scale(reader: &mut Reader, variable: Variable) -> Result<Variable> {
    ensure!(reader.version >= SCALES_VERSION, "format version 1 has no scales");
    let scale = match (reader.float()?, reader.float()?) {
        (0.0, 0.0) => Scale::Log,
        (centre, width) => Scale::AsinhAbout { centre, width },
    };
    Ok(Variable { is_of_density: reader.choice(&FLAG)?, ..variable.with_scale(scale) })
}

fn read_grading(reader: &mut Reader, variable: Variable) -> Result<Variable> {
    ensure!(reader.version >= SCALES_VERSION, "format version 1 has no graded pieces");
    ensure!(
        variable.shape != Shape::Step && !variable.periodic,
        "graded pieces are smooth, and have ends"
    );
    variable.check_domain()?;
    let breaks = reader.floats()?;
    let grading = Some(Grading { given: variable.breaks.clone(), gains: reader.floats()? });
    Ok(Variable { breaks, grading, ..variable })
}

fn read_seat(reader: &mut Reader) -> Result<Seat> {
    let group_bits = reader.size()?;
    let shift = reader.size()?;
    Ok(Seat { group_bits, shift, phases: reader.size()?, multiplier: reader.size()? })
}

/// The kind that a file means if it gives none, as before version 3.
fn implied_kind(function: &Function) -> KindData {
    if function.noise == 0.0 && !function.is_constant() {
        KindData::Fit
    } else {
        KindData::Transform
    }
}

fn has_usual_kind(function: &Function) -> bool {
    function.is_constant()
        || discriminant(&function.kind_data) == discriminant(&implied_kind(function))
}

/// Writes the kinds of the functions at the end of a payload, unless all have their usual kind.
fn write_kinds(functions: &[&Function], writer: &mut Writer) {
    if !functions.iter().all(|function| has_usual_kind(function)) {
        functions.iter().for_each(|function| write_kind_data(&function.kind_data, writer));
    }
}

fn write_kind_data(kind_data: &KindData, writer: &mut Writer) {
    writer.version = writer.version.max(KINDS_VERSION);
    match kind_data {
        KindData::Transform => writer.size(0),
        KindData::Fit => writer.size(1),
        KindData::Unknown => writer.size(2),
        KindData::Mixed(part) => {
            writer.size(3);
            writer.floats(part);
        }
    }
}

fn read_kind_data(reader: &mut Reader, dim: usize) -> Result<KindData> {
    Ok(match reader.choice(&[0, 1, 2, 3])? {
        0 => KindData::Transform,
        1 => KindData::Fit,
        2 => KindData::Unknown,
        _ => {
            let part = reader.floats()?;
            check_len("components", dim, part.len())?;
            KindData::Mixed(part[..].into())
        }
    })
}

fn has_kinds(reader: &Reader) -> bool {
    reader.version >= KINDS_VERSION && reader.has_addition()
}

fn read_kinds(reader: &mut Reader, functions: &mut [Function]) -> Result<()> {
    let is_given = has_kinds(reader);
    for function in &mut *functions {
        let dim = function.vector.len();
        function.kind_data =
            if is_given { read_kind_data(reader, dim)? } else { implied_kind(function) };
    }
    ensure!(!(is_given && functions.iter().all(has_usual_kind)), "the usual kinds are written out");
    Ok(())
}

impl Payload for Function {
    fn write(&self, writer: &mut Writer) {
        writer.floats(&self.vector);
        writer.float(self.offset);
        writer.float(self.noise);
        write_space(&self.encoding, writer);
        write_kinds(&[self], writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let vector = reader.floats()?;
        let offset = reader.float()?;
        let noise = reader.float()?;
        let space = read_space(reader, vector.len())?;
        let mut function = Self::with_noise(&space, vector[..].into(), offset, noise)?;
        read_kinds(reader, std::slice::from_mut(&mut function))?;
        Ok(function)
    }
}

impl Payload for System {
    fn write(&self, writer: &mut Writer) {
        writer.list(&self.iter().collect::<Vec<_>>(), |writer, (name, function)| {
            writer.bytes(name.as_bytes());
            writer.floats(&function.vector);
            writer.float(function.offset);
            writer.float(function.noise);
        });
        write_space(self.encoding(), writer);
        write_kinds(&self.iter().map(|named| named.1).collect::<Vec<_>>(), writer);
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let all = reader.list(|reader| {
            Ok((reader.string()?, reader.floats()?, reader.float()?, reader.float()?))
        })?;
        ensure!(!all.is_empty(), "a system needs at least one function");
        check_limit("functions", all.len(), limits::UNKNOWNS)?;
        reader.budget = reader.budget.shared_by(all.len());
        let space = read_space(reader, all[0].1.len())?;
        let function = |(name, vector, offset, noise): (String, Vec<f64>, f64, f64)| {
            check_len("components", space.options().dim(), vector.len())?;
            Ok((name, Function::with_noise(&space, vector[..].into(), offset, noise)?))
        };
        let (names, mut functions): (Vec<_>, Vec<_>) =
            all.into_iter().map(function).collect::<Result<_>>()?;
        read_kinds(reader, &mut functions)?;
        Self::new(names.into_iter().zip(functions))
    }
}

impl Payload for Density {
    fn write(&self, writer: &mut Writer) {
        let density = self.settled();
        writer.floats(&density.sum);
        writer.integer(density.count);
        write_space(&density.encoding, writer);
        let skipped = [density.outside, density.missing];
        let has_exponent = density.exponent != 0 || skipped != [0; 2];
        if density.weight != density.count as f64 || has_exponent {
            writer.version = writer.version.max(WEIGHT_VERSION);
            writer.float(density.weight);
        }
        if has_exponent {
            writer.version = EXPONENT_VERSION;
            writer.choice(&EXPONENTS, density.exponent);
        }
        if skipped != [0; 2] {
            skipped.into_iter().for_each(|count| writer.integer(count));
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let sum = reader.floats()?;
        let count = reader.integer()?;
        let mut density = Self::new(&read_space(reader, sum.len())?);
        density.sum.copy_from_slice(&sum);
        density.count = count;
        density.weight = if reader.has_addition() { reader.float()? } else { count as f64 };
        ensure!(density.weight >= 0.0, "the total weight is {:?}", density.weight);
        if reader.version >= EXPONENT_VERSION && reader.has_addition() {
            density.exponent = reader.choice(&EXPONENTS)?;
            if reader.has_addition() {
                density.outside = reader.integer()?;
                density.missing = reader.integer()?;
            }
        }
        Ok(density)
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
        let scales = reader.floats()?;
        let planes = BitMatrix::read(reader)?;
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
        if !matches!(self.kind_data, KindData::Transform) {
            write_kind_data(&self.kind_data, writer);
        }
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let planes = BitPlanes::read(reader)?;
        let offset = reader.float()?;
        let space = read_space(reader, planes.planes.dim())?;
        space.prepare_packed()?;
        let given = has_kinds(reader).then(|| read_kind_data(reader, 0)).transpose()?;
        let is_sound = matches!(given, None | Some(KindData::Fit | KindData::Unknown));
        ensure!(is_sound, "the kind of a bipolar function is written only as fit or unknown");
        let kind_data = given.unwrap_or(KindData::Transform);
        Ok(Self { space, planes, offset, kind_data })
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
