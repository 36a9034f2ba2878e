//! From variables to a space: which sampling, how many cells, and the report of both.

use anyhow::Result;
use holofn::{Backend, Options, Sampling, Scale, Space, Unit, Variable};

use crate::coordinates;
use crate::failure::usage;
use crate::options::EncodingOptions;
use crate::output::{exact, note};

/// Under joint sampling, a requested number of cells is replaced by one that fills its groups of
/// components, if the two are within this factor.
const MAX_CELL_ADJUSTMENT: f64 = 1.25;
/// A length scale is stretched by each of these in turn, until rounding it to three digits no
/// longer shortens it.
const ROUND_UP_FACTORS: [f64; 3] = [1.0, 1.004, 1.01];
/// The most breaks that the summary of a variable lists.
const MAX_BREAKS_SHOWN: usize = 8;

/// The sampling that a command takes if none is given.
pub fn usual_sampling(variables: usize) -> Sampling {
    if variables > 1 { Sampling::Joint } else { Sampling::Orthogonal }
}

/// Rounds to a few significant digits, so that a chosen length scale can be typed back.
fn round_to_digits(length: f64, digits: usize) -> f64 {
    format!("{length:.*e}", digits - 1).parse().unwrap_or(length)
}

impl EncodingOptions {
    /// Builds and reports the space. For a variable without a length scale,
    /// `cells(index, usual, sampling)` may change the number of cells that the library would give it.
    pub fn space(
        &self,
        variables: Vec<Variable>,
        usual: Sampling,
        cells: impl Fn(usize, f64, Sampling) -> f64,
    ) -> Result<Space> {
        self.space_by(variables, usual, |given, options| build(given, options, &cells))
    }

    /// Builds and reports the space, where `build` chooses whatever the variables leave open.
    pub fn space_by(
        &self,
        variables: Vec<Variable>,
        usual: Sampling,
        build: impl Fn(&[Variable], Options) -> holofn::Result<Space>,
    ) -> Result<Space> {
        let given = self.configure(variables)?;
        let build = |usual| build(&given, self.options(usual));
        let space = match (build(usual), self.sampling) {
            // Joint sampling may not suit the user's --dim. The dimension is then kept, and the
            // sampling changes.
            (Err(error), None) if usual == Sampling::Joint && self.random.dim.is_some() => {
                build(Sampling::Orthogonal).inspect(|_| {
                    note(format_args!(
                        "warning: {error}. The sampling is orthogonal instead, which is noisy"
                    ))
                })
            }
            // There may be too many cells for a table of anchors, and joint sampling needs no such
            // table.
            (Err(holofn::Error::Limit { .. }), None)
                if usual != Sampling::Joint && self.random.dim.is_none() =>
            {
                build(Sampling::Joint)
            }
            (space, _) => space,
        };
        let space = space.map_err(|error| {
            if matches!(error, holofn::Error::Range) { error.into() } else { usage(error) }
        })?;
        self.report(&space, &given);
        if let Some(overload) = space.overload() {
            let (joint, dim) = overload.cures();
            let joint = joint.then(|| "--sampling joint".to_owned());
            let flags: Vec<String> =
                joint.into_iter().chain(dim.map(|dim| format!("--dim {dim}"))).collect();
            let flags =
                if flags.is_empty() { "--length-scale".into() } else { flags.join(", or ") };
            note(format_args!("warning: {overload} ({flags})"));
        }
        Ok(space)
    }

    /// Describes a space, and says what was chosen for the `given` variables.
    pub fn report(&self, space: &Space, given: &[Variable]) {
        let is_unusual = space.options().sampling() == Sampling::Joint
            || space.options().dim() != Options::default().dim();
        describe(space, self.random.dim.is_none() && is_unusual, |index| {
            given[index].length_scale().is_none()
        });
        for (given, chosen) in given.iter().zip(space.variables()) {
            if given.scale() == Scale::Linear && chosen.scale() != Scale::Linear {
                let name = chosen.name();
                let scale = chosen.scale();
                note(format_args!(
                    "even cells cannot resolve {name}, so it has the scale {scale} (chosen; --scale sets it)"
                ));
            }
        }
    }
}

fn build(
    given: &[Variable],
    options: Options,
    cells: impl Fn(usize, f64, Sampling) -> f64,
) -> holofn::Result<Space> {
    let first = Space::new(given.to_vec(), options)?;
    let sampling = first.options().sampling();
    if given.iter().all(|variable| variable.length_scale().is_some())
        || sampling != options.sampling()
    {
        return Ok(first);
    }
    let choose = |(index, (given, usual)): (usize, (&Variable, &Variable))| {
        let wanted = cells(index, usual.cells().unwrap_or(1.0), sampling).max(2.0);
        let length = match given.length_scale() {
            Some(length) => length,
            None if sampling == Sampling::Joint => fitting_length(given, wanted),
            None if given.is_periodic() => given.measure() / wanted.round(),
            None => round_to_digits(given.span() / wanted, 2),
        };
        given.clone().with_length_scale(length)
    };
    Space::new(given.iter().zip(first.variables()).enumerate().map(choose), options)
}

/// A rounded length scale for about `wanted` cells. It errs on the long side, because one more cell
/// could double the size of a group of components.
fn fitting_length(variable: &Variable, wanted: f64) -> f64 {
    let fit = variable.fitting_cells(wanted);
    let cells =
        if (fit / wanted).max(wanted / fit) <= MAX_CELL_ADJUSTMENT { fit } else { wanted.round() };
    let length = variable.span() / cells;
    if variable.is_periodic() {
        return length;
    }
    let mut near = ROUND_UP_FACTORS.into_iter().map(|stretch| round_to_digits(stretch * length, 3));
    near.find(|&near| near >= length).unwrap_or(length)
}

pub fn describe(space: &Space, chose_dim: bool, was_chosen: impl Fn(usize) -> bool) {
    for (index, variable) in space.variables().iter().enumerate() {
        let name = variable.name();
        let domain = coordinates::domain(variable);
        let (Some(length), Some(cells), None) =
            (variable.length_scale(), variable.cells(), variable.labels())
        else {
            note(format_args!("{name}: {domain}"));
            continue;
        };
        if let Some(pieces) = space.graded_pieces(index) {
            let breaks: Vec<String> = variable
                .breaks()
                .iter()
                .take(MAX_BREAKS_SHOWN)
                .map(|&x| coordinates::show(variable, x))
                .collect();
            let more = if variable.breaks().len() > breaks.len() { " and more" } else { "" };
            let breaks = if breaks.is_empty() {
                String::new()
            } else {
                format!(", with breaks at {}{more}", breaks.join(", "))
            };
            note(format_args!("{name}: {domain}, smooth, in {pieces} uneven pieces{breaks}"));
            continue;
        }
        let unit = match (variable.scale(), variable.unit()) {
            (Scale::Linear, Unit::Date) => " days".into(),
            (Scale::Linear, _) => String::new(),
            (scale, _) => format!(" on the scale {scale}"),
        };
        let chosen = if was_chosen(index) { " (chosen; --length-scale sets it)" } else { "" };
        note(format_args!(
            "{name}: {domain}, {}, length scale {}{unit}{chosen}, {:.0} cells",
            variable.shape(),
            exact(length),
            cells.ceil()
        ));
    }
    let options = space.options();
    note(format_args!(
        "dimension {}{}, {} sampling, seed {}, back end {}",
        options.dim(),
        if chose_dim { " (chosen; --dim sets it)" } else { "" },
        options.sampling(),
        options.seed(),
        Backend::active()
    ));
}
