//! Evidence about a solution that does not come from the points it was fitted at.

use holofn_bits::Random;

use super::collocation::{Grid, for_each_point, free_values, right_side, term_size};
use crate::encoding::plain;
use crate::numeric::{add_scaled, largest_magnitude, rms};
use crate::solve::conditions::Factored;
use crate::solve::equation::Equation;
use crate::solve::probes;
use crate::solve::relation::Relation;
use crate::{Encoding, Function, Result, Space, Variable};

/// The function on a fixed grid, for comparing solutions of different resolutions.
pub(super) fn snapshot(function: &Function) -> Result<Vec<f64>> {
    let variables = function.encoding.variables();
    let count = [4001, 41, 13][variables.len() - 1];
    let grids: Vec<Vec<f64>> = variables.iter().map(|variable| variable.grid(count)).collect();
    function
        .evaluate_grid(&grids.iter().map(Vec::as_slice).collect::<Vec<_>>(), &vec![0; grids.len()])
}

/// The largest difference, relative to the largest value.
pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let mut difference = a.to_vec();
    add_scaled(&mut difference, -1.0, b);
    largest_magnitude(&difference)
        / largest_magnitude(a).max(largest_magnitude(b)).max(f64::MIN_POSITIVE)
}

/// Makes up a function, hands the system what the conditions say about it, and returns how far
/// the answer is from it. That is the part which the conditions cannot see.
pub(super) fn ambiguity(space: &Space, system: &dyn Factored) -> Result<f64> {
    let centres =
        |variable: &Variable| variable.grid((variable.cells().unwrap_or(1.0) * 2.0) as usize + 2);
    let (mut random, mut points, mut masses) = (Random::new(1), Vec::new(), Vec::new());
    for_each_point(&space.variables().iter().map(centres).collect::<Vec<_>>(), |point| {
        points.extend(point);
        masses.push((random.uniform() - 0.25) * space.normalization(point)?);
        Ok(())
    })?;
    let made_up = plain::sum(space, &points, &masses)?;
    let found = system.solve(&system.apply(&made_up)?)?;
    let [made_up, found] =
        [made_up, found].map(|vector| snapshot(&Function::fitted(space, vector, 0.0)?));
    Ok(distance(&made_up?, &found?))
}

/// Residuals of one function, whose largest value is `size`.
pub(super) struct Residuals<'a> {
    equation: &'a Equation,
    grid: Grid,
    function: &'a Function,
    size: f64,
    /// Points that lie between the nodes, and where the right-hand side has its extremes.
    points: Vec<Vec<f64>>,
}

impl<'a> Residuals<'a> {
    pub(super) fn new(
        equation: &'a Equation,
        grid: &Grid,
        function: &'a Function,
        size: f64,
    ) -> Self {
        let has_integral = equation.law.terms.iter().any(|term| term.integral.is_some());
        let count = [if has_integral { 509 } else { 4093 }, 23, 7][equation.variables.len() - 1];
        let mut points = probes::spread(&equation.variables, count);
        let mut extremes = [(f64::NEG_INFINITY, Vec::new()), (f64::NEG_INFINITY, Vec::new())];
        let _ = for_each_point(&probes::for_sources(&equation.variables), |point| {
            let value = equation.law.right.0(point);
            for (extreme, value) in extremes
                .iter_mut()
                .zip([value, -value])
                .filter(|(extreme, value)| *value > extreme.0)
            {
                *extreme = (value, point.to_vec());
            }
            Ok(())
        });
        extremes.iter().for_each(|(_, point)| {
            points.iter_mut().zip(point).for_each(|(list, &x)| list.push(x))
        });
        Self { equation, grid: grid.off_nodes(), function, size, points }
    }

    pub(super) fn of_law(&self) -> Result<f64> {
        self.relative(&self.equation.law, &self.points)
    }

    pub(super) fn of_condition(&self, condition: &Relation) -> Result<f64> {
        self.relative(condition, &free_values(condition, &self.points))
    }

    pub(super) fn worst_condition(&self) -> Result<f64> {
        self.equation
            .conditions
            .iter()
            .try_fold(0.0, |worst: f64, condition| Ok(worst.max(self.of_condition(condition)?)))
    }

    /// The solution's size over what the right-hand sides would lead one to expect. It is huge
    /// when they push against a null function.
    pub(super) fn magnification(&self) -> Result<f64> {
        let mut expected = f64::MIN_POSITIVE;
        for relation in self.equation.conditions.iter().chain([&self.equation.law]) {
            for_each_point(&free_values(relation, &self.points), |point| {
                let sizes = relation
                    .terms
                    .iter()
                    .map(|term| term_size(term, &self.equation.variables, point, 1.0));
                expected = expected.max(right_side(relation, point)?.abs() / sizes.sum::<f64>());
                Ok(())
            })?;
        }
        let data = self.equation.data.as_ref().map_or(0.0, |data| largest_magnitude(&data.values));
        Ok(self.size / expected.max(data))
    }

    /// The root mean square residual over that of the terms' sizes.
    fn relative(&self, relation: &Relation, points: &[Vec<f64>]) -> Result<f64> {
        let (mut residuals, mut sizes) = (Vec::new(), Vec::new());
        // A derivative is as large as the finest detail that the solution may hold.
        let share = 1.0 / self.grid.space.cells().powf(1.0 / points.len() as f64);
        let share = if std::ptr::eq(relation, &self.equation.law) { 1.0 } else { share };
        for_each_point(points, |point| {
            let mut residual = -right_side(relation, point)?;
            let mut size = residual.abs();
            for term in &relation.terms {
                let value = self.function.apply(&self.grid.term(term, point)?)?;
                // The second part gives a scale to equations such as f″ = 0, whose terms vanish.
                let typical = self.size * term_size(term, &self.equation.variables, point, share);
                residual += value;
                size += value.abs() + if typical.is_finite() { typical } else { 0.0 };
            }
            residuals.push(residual);
            sizes.push(size);
            Ok(())
        })?;
        Ok(rms(&residuals) / rms(&sizes).max(f64::MIN_POSITIVE))
    }
}
