//! Samples that an equation regularizes.

use crate::Variable;
use crate::error::{Result, check_finite, check_len, ensure};
use crate::numeric::weighted_mean;
use crate::solve::series::Point;

/// Samples in one variable are averaged down to this many. They are then so close together that
/// curvature between them cannot matter.
const MAX_SAMPLES: usize = 2048;

#[derive(Clone, Debug)]
pub(in crate::solve) struct Data {
    pub points: Vec<f64>,
    pub values: Vec<f64>,
    /// The share of the data that each sample stands for.
    pub shares: Vec<f64>,
    /// The weight of the equation against the data.
    pub weight: f64,
}

impl Data {
    pub fn new(points: &[f64], values: &[f64], weight: f64) -> Self {
        let shares = vec![1.0 / values.len() as f64; values.len()];
        Self { points: points.to_vec(), values: values.to_vec(), shares, weight }
    }

    pub fn samples(&self) -> impl Iterator<Item = (Point, f64)> {
        let point = |at: &[f64]| std::array::from_fn(|axis| at.get(axis).copied().unwrap_or(0.0));
        let arity = self.points.len() / self.values.len();
        self.points.chunks(arity).map(point).zip(self.values.clone())
    }

    pub fn mean(&self) -> f64 {
        weighted_mean(self.values.iter().copied().zip(self.shares.iter().copied()))
    }

    /// Checks the samples, and thins them if there are very many.
    pub fn checked(mut self, variables: &[Variable]) -> Result<Self> {
        check_len("coordinates", self.values.len() * variables.len(), self.points.len())?;
        ensure!(!self.values.is_empty(), "there are no samples");
        check_finite("value", &self.values)?;
        let is_positive = self.weight > 0.0 && self.weight.is_finite();
        ensure!(is_positive, "the equation's weight must be positive, not {:?}", self.weight);
        let mut coordinates = self.points.iter().zip(variables.iter().cycle());
        if let Some((&x, variable)) = coordinates.find(|(x, along)| !along.domain().contains(x)) {
            return Err(variable.outside(x));
        }
        if variables.len() == 1 && self.values.len() > MAX_SAMPLES {
            self.average_neighbours(&variables[0]);
        }
        Ok(self)
    }

    fn average_neighbours(&mut self, variable: &Variable) {
        let mut bins = vec![Vec::new(); MAX_SAMPLES + 1];
        for (index, x) in self.points.iter().enumerate() {
            bins[((x - variable.start) / variable.measure() * MAX_SAMPLES as f64) as usize]
                .push(index);
        }
        bins.retain(|bin| !bin.is_empty());
        let means = |of: &[f64]| -> Vec<f64> {
            let mean = |bin: &Vec<usize>| weighted_mean(bin.iter().map(|&index| (of[index], 1.0)));
            bins.iter().map(mean).collect()
        };
        self.shares = bins.iter().map(|bin| bin.len() as f64 / self.values.len() as f64).collect();
        let inside = |x: f64| x.clamp(variable.start, variable.end);
        self.points = means(&self.points).into_iter().map(inside).collect();
        self.values = means(&self.values);
    }
}
