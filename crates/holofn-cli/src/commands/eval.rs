use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{ArgGroup, Args, ValueHint};
use holofn::{Function, Variable};
use holofn_plot::Subject;

use crate::coordinates;
use crate::destination::{draw, draw_system};
use crate::failure::usage;
use crate::functions::Functions;
use crate::options::{TableOptions, svg_file};
use crate::output::{Csv, check_outputs, note};
use crate::source::Source;

#[derive(Args)]
#[command(group = ArgGroup::new("points").args(["grid", "at", "input"]))]
#[command(group = ArgGroup::new("work").args(["grid", "at", "input", "plot"]).required(true).multiple(true))]
pub struct Eval {
    /// A function, a density or a solution. A system gets a column for each unknown
    #[arg(value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Evenly spaced points per variable, both ends included
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = clap::value_parser!(u32).range(2..=holofn::limits::GRID_POINTS as i64))]
    grid: Option<u32>,
    /// One point, as x=0.3,y=1. Repeat it for more
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    at: Vec<String>,
    /// A table of points, whose columns are matched by name
    #[arg(long, value_name = "TABLE", value_hint = ValueHint::FilePath)]
    input: Option<PathBuf>,
    /// Differentiate by these variables: x,x for the second derivative
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    derivative: Vec<String>,
    /// Take this unknown of a system, and no other
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
    /// Draw it over the whole domain
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: TableOptions,
}

impl Eval {
    pub fn run(&self) -> Result<()> {
        [Some(&self.file), self.input.as_ref()].into_iter().try_for_each(|input| {
            check_outputs(&[self.plot.as_deref()], input.map(PathBuf::as_path))
        })?;
        let functions = &Functions::load(&self.file, self.only.as_deref())?;
        let function = &functions.all[0];
        let bounded = functions.variables();
        let is_density = functions.is_density;
        let variables =
            &if is_density { coordinates::unbounded(bounded) } else { bounded.to_vec() };
        let mut orders = vec![0; variables.len()];
        for name in &self.derivative {
            orders[coordinates::position(variables, name)?] += 1;
        }
        let answer = if self.derivative.is_empty() { "value" } else { "derivative" };
        let mut rows = Rows {
            variables,
            answers: functions.headings(answer).collect(),
            csv: None,
            derivative: Some((function, &orders)),
        };
        if let Some(count) = self.grid {
            on_grid(functions, &orders, count as usize, &mut rows)?;
        } else if let Some(path) = &self.input {
            self.on_table(functions, &orders, path, &mut rows)?;
        } else if !self.at.is_empty() {
            let points = self
                .at
                .iter()
                .map(|text| point(variables, text))
                .collect::<Result<Vec<_>>>()?
                .concat();
            let columns =
                functions.ask(|function| function.derivative_batch_or_zero(&points, &orders))?;
            points
                .chunks(variables.len())
                .enumerate()
                .try_for_each(|(row, point)| rows.write(point, &columns, Some(row)))?;
        }
        if self.plot.is_some() {
            rows.warn_of_blur(
                &bounded.iter().map(|variable| *variable.domain().start()).collect::<Vec<_>>(),
            );
        }
        rows.csv.map_or(Ok(()), Csv::finish)?;
        let subject = match (self.derivative.is_empty(), is_density) {
            (false, _) => Subject::Derivative(&orders),
            (true, true) => Subject::Density(None),
            (true, false) => Subject::Values(answer, None),
        };
        self.plot.as_ref().map_or(Ok(()), |path| match functions.to_system() {
            Some(system) => draw_system(path, &system, &orders),
            None => draw(path, function, subject),
        })
    }

    fn on_table(
        &self,
        functions: &Functions,
        orders: &[usize],
        path: &Path,
        rows: &mut Rows,
    ) -> Result<()> {
        let variables = rows.variables;
        let names: Vec<&str> = variables.iter().map(Variable::name).collect();
        let labels: Vec<&str> =
            variables.iter().filter_map(Variable::labels).flatten().map(String::as_str).collect();
        let mut source = Source::open_with_labels(path, &self.format, &names, &labels)?;
        source.select_known(
            &variables
                .iter()
                .map(|v| (v.name(), coordinates::want(v), v.labels().unwrap_or_default()))
                .collect::<Vec<_>>(),
        )?;
        let is_complete = |point: &&[f64]| point.iter().all(|x| !x.is_nan());
        let mut incomplete = 0;
        while let Some(mut batch) = source.next_batch()? {
            let points = coordinates::points(&source, variables, &mut batch)?;
            let complete: Vec<f64> =
                points.chunks(variables.len()).filter(is_complete).flatten().copied().collect();
            let columns =
                functions.ask(|function| function.derivative_batch_or_zero(&complete, orders))?;
            let mut answered = 0..columns[0].len();
            incomplete += batch.lines.len() - answered.len();
            for point in points.chunks(variables.len()) {
                rows.write(
                    point,
                    &columns,
                    is_complete(&point).then(|| answered.next()).flatten(),
                )?;
            }
        }
        if incomplete > 0 {
            note(format_args!("{incomplete} row(s) have a missing value, and so no answer"));
        }
        rows.started().map(drop)
    }
}

fn point(variables: &[Variable], text: &str) -> Result<Vec<f64>> {
    let values = coordinates::assignments(variables, &[text], coordinates::inside)?;
    let given = |(value, variable): (Option<f64>, &Variable)| {
        value.ok_or_else(|| usage(format!("--at {text} gives no value for {}", variable.name())))
    };
    values.into_iter().zip(variables).map(given).collect()
}

fn on_grid(functions: &Functions, orders: &[usize], count: usize, rows: &mut Rows) -> Result<()> {
    let sizes =
        rows.variables.iter().map(|variable| variable.labels().map_or(count, <[String]>::len));
    if sizes.fold(1, usize::saturating_mul) > holofn::limits::GRID_POINTS {
        return Err(usage(format!(
            "--grid {count} makes more points than the limit of {}",
            holofn::limits::GRID_POINTS
        )));
    }
    let grids: Vec<Vec<f64>> =
        functions.variables().iter().map(|variable| variable.grid(count)).collect();
    let columns = functions.ask(|function| {
        function.evaluate_grid(&grids.iter().map(Vec::as_slice).collect::<Vec<_>>(), orders)
    })?;
    let mut point = vec![0.0; grids.len()];
    for row in 0..columns[0].len() {
        let mut index = row;
        for (x, grid) in point.iter_mut().zip(&grids).rev() {
            (*x, index) = (grid[index % grid.len()], index / grid.len());
        }
        rows.write(&point, &columns, Some(row))?;
    }
    Ok(())
}

/// The CSV output. Its header is written with the first row, so that an early error prints nothing.
struct Rows<'a> {
    variables: &'a [Variable],
    answers: Vec<&'a str>,
    csv: Option<Csv>,
    /// The function and the orders of its derivative. It becomes `None` once the warning about blur
    /// near the ends of the domain has been shown.
    derivative: Option<(&'a Function, &'a [usize])>,
}

impl Rows<'_> {
    fn started(&mut self) -> Result<&mut Csv> {
        match &mut self.csv {
            Some(csv) => Ok(csv),
            empty => Ok(empty.insert(Csv::new(
                self.variables.iter().map(Variable::name).chain(self.answers.iter().copied()),
            )?)),
        }
    }

    fn warn_of_blur(&mut self, point: &[f64]) {
        if let Some(blur) =
            self.derivative.and_then(|(function, orders)| function.end_blur(point, orders))
        {
            let cure = if point.len() == 1 { "--tolerance 1e-6, or " } else { "" };
            note(format_args!(
                "warning: {blur} (transform with {cure}--shape smooth --method least-squares)"
            ));
            self.derivative = None;
        }
    }

    /// Writes a point with the values in that `row` of the `columns`, or with empty fields if it
    /// has no row.
    fn write(&mut self, point: &[f64], columns: &[Vec<f64>], row: Option<usize>) -> Result<()> {
        self.warn_of_blur(point);
        let variables = self.variables;
        let csv = self.started()?;
        variables
            .iter()
            .zip(point)
            .try_for_each(|(variable, &x)| coordinates::write(csv, variable, x))?;
        columns
            .iter()
            .try_for_each(|column| csv.number(row.map_or(f64::NAN, |row| column[row])))?;
        csv.end_row()
    }
}
