//! Seeded inputs. Each is made when a case first asks for it, and then lives as long as the command.

use std::collections::HashMap;

use anyhow::Result;
use holofn::bits::{BitMatrix, Random};
use holofn::learn::Table;
use holofn::{Function, Options, Space, Variable};

pub(super) const POINTS: usize = 1_000_000;
pub(super) const COLUMNS: usize = 60;

pub(super) struct Inputs {
    pub(super) options: Options,
    matrices: HashMap<(usize, usize), &'static BitMatrix>,
    uniforms: Option<&'static [f64]>,
    function: Option<&'static Function>,
}

fn leaked<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

impl Inputs {
    pub(super) fn new(options: Options) -> Self {
        Self { options, matrices: HashMap::new(), uniforms: None, function: None }
    }

    pub(super) fn dim(&self) -> usize {
        self.options.dim()
    }

    pub(super) fn random(&self, stream: usize) -> Random {
        Random::stream(self.options.seed(), stream as u64)
    }

    pub(super) fn matrix(&mut self, len: usize, dim: usize) -> Result<&'static BitMatrix> {
        if !self.matrices.contains_key(&(len, dim)) {
            self.matrices.insert((len, dim), leaked(self.random(len).matrix(len, dim)?));
        }
        Ok(self.matrices[&(len, dim)])
    }

    /// Rows of the run's dimension.
    pub(super) fn rows(&mut self, len: usize) -> Result<&'static BitMatrix> {
        self.matrix(len, self.dim())
    }

    /// Points in the unit interval, and as many weights.
    pub(super) fn points(&mut self) -> (&'static [f64], &'static [f64]) {
        let mut random = self.random(0);
        let draw = || &*Vec::leak((0..2 * POINTS).map(|_| random.uniform()).collect());
        self.uniforms.get_or_insert_with(draw).split_at(POINTS)
    }

    pub(super) fn function(&mut self) -> Result<&'static Function> {
        if let Some(function) = self.function {
            return Ok(function);
        }
        let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.05);
        let space = Space::new([x], self.options)?;
        let function = Function::transform(&space, |x| x[0] * (10.0 * x[0]).sin())?;
        Ok(*self.function.insert(leaked(function)))
    }

    /// Columns of noise, and a target that follows the first.
    pub(super) fn table(&self, rows: usize) -> Result<Table> {
        let mut random = self.random(rows);
        let mut draw = || (0..rows).map(|_| random.uniform()).collect::<Vec<f64>>();
        let first = draw();
        let table = Table::new().with_numbers("y", first.clone())?.with_numbers("x0", first)?;
        (1..COLUMNS)
            .try_fold(table, |table, index| Ok(table.with_numbers(format!("x{index}"), draw())?))
    }
}
