//! Transforms of values on a tensor-product grid.

use super::function::check_resolvable;
use crate::error::{Result, check_finite, check_len, ensure};
use crate::numeric::{largest_magnitude, volume};
use crate::{Encoding, Function, Space};

impl Function {
    /// The transform of values on a grid. Each variable has its ascending `coordinates`, and
    /// `values` runs through their combinations with the last variable fastest. Between the
    /// coordinates the function is multilinear.
    ///
    /// ```
    /// use holofn::{Function, Options, Sampling, Space, Variable};
    ///
    /// let axis = |name| Variable::interval(name, 0.0..=1.0).with_length_scale(0.25);
    /// let joint = Options::default().with_sampling(Sampling::Joint);
    /// let space = Space::new([axis("x"), axis("y")], joint)?;
    /// let corners = [0.0, 1.0];
    /// let f = Function::from_grid(&space, &[&corners, &corners], &[0.0, 0.0, 0.0, 4.0])?;
    /// assert!((f.evaluate(&[0.5, 0.5])? - 1.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless each list ascends within its domain and has every label of a set, and there
    /// is one finite value for each combination.
    pub fn from_grid(space: &Space, coordinates: &[&[f64]], values: &[f64]) -> Result<Self> {
        check_len("coordinate lists", space.arity(), coordinates.len())?;
        check_len("values", volume(coordinates.iter().map(|list| list.len())), values.len())?;
        ensure!(!values.is_empty(), "there are no samples");
        check_finite("value", values)?;
        if let Some(unscaled) = space.unscaled() {
            let lists = coordinates.iter().zip(space.variables().iter().zip(unscaled.variables()));
            let lists = lists.map(|(list, (scaled, unscaled))| {
                list.iter().map(|&x| scaled.apply_scale(x, unscaled)).collect()
            });
            let lists: Vec<Vec<f64>> = lists.collect::<Result<_>>()?;
            let lists: Vec<&[f64]> = lists.iter().map(Vec::as_slice).collect();
            return Self::from_grid(unscaled, &lists, values)?.into_scaled(space);
        }
        check_resolvable(space, largest_magnitude(values))?;
        for (axis, list) in space.axes().iter().zip(coordinates) {
            let name = &axis.variable.name;
            list.iter().try_for_each(|&x| axis.piece_of(x).map(drop))?;
            ensure!(list.is_sorted_by(|a, b| a < b), "the coordinates of {name} must ascend");
            let is_complete = !axis.is_set() || list.len() as f64 == axis.variable.measure();
            ensure!(is_complete, "a grid needs every label of {name}");
        }
        if space.arity() == 1 && !space.axes()[0].is_set() {
            return Self::from_samples(space, coordinates[0], values);
        }
        let (vector, mean) = space.integrate_grid(coordinates, values)?;
        Self::new(space, vector, mean)
    }
}
