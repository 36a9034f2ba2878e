//! Which path a space takes for each job: a sweep in one variable, the stack of joint sampling, or
//! the direct path of one vector per point.

use std::sync::Arc;

use holofn_bits::Aligned;

use super::interface::{Encoding, Engine, Integrand};
use super::plain;
use super::space::Space;
use crate::axis::{Axis, Table};
use crate::error::{Result, check_len, check_limit};
use crate::limits;
use crate::numeric::{GAUSS_8, Scratch, add_scaled, composite, for_each_index, volume};
use crate::product::{Ticks, drawn_grid, joint_grid};
use crate::recipe::{Probe, Variable};

/// Quadrature nodes in a cell of a step axis of a product, as many as [`GAUSS_8`] gives a smooth
/// one.
const NODES_PER_STEP_CELL: f64 = 8.0;
/// Up to this many packed points are added directly under joint sampling, because expanding a stack
/// has a fixed cost of about that many.
const DIRECT_JOINT_POINTS: usize = 16;
/// Up to this many packed points of one variable are added directly, because expanding a band has a
/// fixed cost of about that many.
const DIRECT_PACKED_POINTS: usize = 100;
/// Up to this many points of one smooth variable are added directly. Each costs much more than a
/// packed point.
const DIRECT_SMOOTH_POINTS: usize = 4;
/// The fixed cost of adding a point to a stack, as a number of layers.
const OVERHEAD_IN_LAYERS: usize = 16;

impl Space {
    /// The transform of the multilinear function through a grid, less its mean, and that mean.
    pub(crate) fn integrate_grid(
        &self,
        coordinates: &[&[f64]],
        values: &[f64],
    ) -> Result<(Aligned<f64>, f64)> {
        self.check_unit_gains()?;
        match self.stack() {
            Some(stack) => joint_grid::of_samples(stack, coordinates, values),
            None => drawn_grid::of_samples(self.axes(), coordinates, values),
        }
    }

    /// Nodes in u and weights for each variable. Their tensor product integrates a product of
    /// back-transforms.
    pub(crate) fn quadrature_rules(&self) -> Result<Vec<(Vec<f64>, Vec<f64>)>> {
        let rule = |axis: &Arc<Axis>| match (self.arity(), &axis.sigmoids) {
            (1, _) => axis.quadrature(axis.variable.start, axis.variable.end),
            (_, None) => Ok(axis.coarse_quadrature(NODES_PER_STEP_CELL)),
            _ => {
                let pieces = axis.pieces.iter();
                Ok(pieces
                    .flat_map(|piece| {
                        let panels = piece.cells.ceil() as usize;
                        composite(&GAUSS_8, piece.ruler.start, piece.ruler.end, panels)
                    })
                    .unzip())
            }
        };
        let rules = self.axes().iter().map(rule).collect::<Result<Vec<_>>>()?;
        check_limit(
            "grid points",
            volume(rules.iter().map(|(nodes, _)| nodes.len())),
            limits::GRID_POINTS,
        )?;
        Ok(rules)
    }

    /// The answer to one probe per variable, if the table can give it.
    pub(crate) fn answer(&self, table: &Table, probes: &[Probe]) -> Option<Result<f64>> {
        if let Table::Windows { windows, values } = table {
            return Some(match self.unscaled() {
                Some(_) => self.band(0, probes[0]).map(|band| band.dot(windows)),
                None => self.axes()[0].answer(windows, values.as_deref(), probes[0]),
            });
        }
        let (stack, layers) = self.stack().zip(table.layers())?;
        let bands = probes.iter().enumerate().map(|(index, &probe)| self.band(index, probe));
        Some(stack.answer(layers, bands))
    }

    pub(crate) fn add_directly(
        &self,
        points: &[f64],
        weights: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        if let Some(unscaled) = self.unscaled() {
            return unscaled.add_directly(&self.unscaled_points(points)?, weights, sum);
        }
        self.check_unit_gains()?;
        if self.is_packed() {
            return self.add_packed(points, weights, sum);
        }
        plain::add_points(self, points, weights, sum)
    }

    #[inline(never)]
    fn invert_scaled(
        &self,
        unscaled: &Self,
        vector: &[f64],
        table: &Table,
        point: &[f64],
    ) -> Result<f64> {
        let (place, factor) = self.unscaled_point(point)?;
        Ok(factor * unscaled.invert(vector, table, &place[..point.len()])?)
    }

    #[inline(never)]
    fn invert_elsewhere(&self, vector: &[f64], table: &Table, point: &[f64]) -> Result<f64> {
        check_len("coordinates", self.arity(), point.len())?;
        match (self.stack(), table) {
            (Some(_), Table::Windows { windows, values }) => {
                self.axes()[0].answer(windows, values.as_deref(), Probe::At(point[0]))
            }
            (Some(stack), Table::Layers { values: Some(values), .. }) => {
                Ticks::of_tabulated(stack).place(point).map(|place| values[place])
            }
            (Some(stack), Table::Layers { layers, values: None }) => stack.value(layers, point),
            _ if self.is_packed() => self.invert_packed(vector, point),
            _ => plain::invert(self, vector, point),
        }
    }
}

impl Encoding for Space {
    type Coordinate = f64;

    #[inline]
    fn dim(&self) -> usize {
        self.options().dim()
    }

    #[inline]
    fn arity(&self) -> usize {
        self.axes().len()
    }

    fn encode_into(&self, point: &[f64], out: &mut [f64]) -> Result<()> {
        check_len("components", self.dim(), out.len())?;
        if !self.is_packed() {
            out.fill(self.normalization(point)?);
            return self.bind_probes(point.iter().map(|&x| Probe::At(x)), out);
        }
        out.fill(0.0);
        self.visit_bits(point, |first, bits| {
            let out = &mut out[first * holofn_kernels::BLOCK_BITS..];
            let len = out.len().min(bits.len() * holofn_kernels::BLOCK_BITS);
            holofn_kernels::Kernels::active().accumulate_f64(
                &mut out[..len],
                bytemuck::cast_slice(bits),
                1.0,
            );
        })?;
        Ok(())
    }

    fn normalization(&self, point: &[f64]) -> Result<f64> {
        check_len("coordinates", self.arity(), point.len())?;
        if let Some(unscaled) = self.unscaled() {
            let (place, factor) = self.unscaled_point(point)?;
            return Ok(unscaled.normalization(&place[..point.len()])? / factor);
        }
        self.axes().iter().zip(point).map(|(axis, &x)| axis.normalization(x)).product()
    }

    fn measure(&self) -> f64 {
        self.variables().iter().map(Variable::measure).product()
    }
}

impl Engine<f64> for Space {
    fn difference(&self, other: &Self) -> Option<String> {
        self.contrast(other)
    }

    fn with_weight(&self, points: &[f64], weights: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        super::without_zero_weights(points, weights)
    }

    fn in_space<'a>(&self, points: &'a [f64]) -> Option<&'a [f64]> {
        Some(points)
    }

    fn for_densities(&self, is_of_density: bool) -> Option<Self> {
        let unscaled = self.unscaled()?.clone();
        let marked = |variable: &Variable| Variable { is_of_density, ..variable.clone() };
        Some(unscaled.scaled_like(&self.variables().iter().map(marked).collect::<Vec<_>>()))
    }

    fn integrate_unevenly(&self, f: Integrand<f64>) -> Option<Result<f64>> {
        let unscaled = self.unscaled()?;
        let by_u = unscaled.integrate(&mut self.as_function_of_u(|x| Ok(f(x)? * self.stretch(x))));
        Some(by_u.map(|(_, mean)| mean * unscaled.measure()))
    }

    fn integrate_directly(&self, f: Integrand<f64>, _: f64) -> Result<f64> {
        let rules = self.quadrature_rules()?;
        let shape: Vec<usize> = rules.iter().map(|(nodes, _)| nodes.len()).collect();
        let mut sum = 0.0;
        for_each_index(&shape, |index| {
            let (point, weights): (Vec<f64>, Vec<f64>) =
                rules.iter().zip(index).map(|(rule, &at)| (rule.0[at], rule.1[at])).unzip();
            f(&point).map(|value| sum += value * weights.iter().product::<f64>())
        })?;
        Ok(sum)
    }

    fn integrate_tables(&self, [first, second]: [&Table; 2]) -> Option<Result<f64>> {
        let stack = self.stack().filter(|_| self.unscaled().is_none())?;
        let layers = [first.layers()?, second.layers()?];
        Some(self.quadrature_rules().and_then(|rules| stack.integrate_product(layers, &rules)))
    }

    fn integrate(&self, f: Integrand<f64>) -> Result<(Aligned<f64>, f64)> {
        if let Some(unscaled) = self.unscaled() {
            return self.recentred(unscaled.integrate(&mut self.as_function_of_u(f))?);
        }
        self.check_unit_gains()?;
        match (self.axes(), self.stack()) {
            ([axis], _) => {
                let (nodes, weights) = axis.quadrature(axis.variable.start, axis.variable.end)?;
                plain::integrate(self, &nodes, &weights, f)
            }
            (_, Some(stack)) => joint_grid::of_formula(stack, f),
            (axes, None) => drawn_grid::of_formula(axes, f),
        }
    }

    fn ones(&self) -> Result<Aligned<f64>> {
        let mut product = Aligned::zeros(self.dim());
        product.fill(1.0);
        self.bind_probes(self.everywhere().into_iter(), &mut product)?;
        Ok(product)
    }

    fn add_points(&self, points: &[f64], weights: &[f64], sum: &mut [f64]) -> Result<()> {
        if let Some(unscaled) = self.unscaled() {
            return unscaled.add_points(&self.unscaled_points(points)?, weights, sum);
        }
        self.check_unit_gains()?;
        let most_direct = match (self.stack(), self.is_packed()) {
            (Some(_), true) => DIRECT_JOINT_POINTS,
            (Some(_), false) => 0,
            (None, _) if self.arity() > 1 => usize::MAX,
            (None, true) => DIRECT_PACKED_POINTS,
            (None, false) => DIRECT_SMOOTH_POINTS,
        };
        if weights.len() <= most_direct {
            return self.add_directly(points, weights, sum);
        }
        let mut vector = Scratch::zeros(self.dim());
        match self.stack().filter(|_| self.arity() > 1) {
            Some(stack) => {
                let steps_per_point = stack.depth + OVERHEAD_IN_LAYERS;
                let pays = |ticks: &Ticks| ticks.steps() < weights.len() * steps_per_point;
                let layers = match Ticks::new(stack).filter(pays) {
                    Some(ticks) => ticks.layers_of_points(points, weights)?,
                    None => stack.of_points(points, weights)?,
                };
                stack.expand(&layers, &mut vector);
            }
            None => {
                let axis = &self.axes()[0];
                axis.anchors.expand(&axis.sweep(points, weights)?, &mut vector);
            }
        }
        add_scaled(sum, 1.0, &vector);
        Ok(())
    }

    fn tabulate(&self, vector: &[f64]) -> Table {
        match (self.axes(), self.stack()) {
            ([axis], _) => axis.tabulate(vector),
            (_, Some(stack)) => {
                let layers = stack.contract(vector);
                let values = Ticks::new(stack).map(|ticks| ticks.tabulate(&layers));
                Table::Layers { layers, values }
            }
            (_, None) => Table::None,
        }
    }

    #[inline(always)]
    fn invert(&self, vector: &[f64], table: &Table, point: &[f64]) -> Result<f64> {
        if let Some(unscaled) = self.unscaled() {
            return self.invert_scaled(unscaled, vector, table, point);
        }
        match (self.axes(), point, table) {
            ([axis], &[x], Table::Windows { values: Some(values), .. }) => axis.look_up(values, x),
            _ => self.invert_elsewhere(vector, table, point),
        }
    }

    fn invert_all(&self, table: &Table, points: &[f64], offset: f64, out: &mut [f64]) -> bool {
        let Some(values) = table.values().filter(|_| self.unscaled().is_none()) else {
            return false;
        };
        match (self.axes(), self.stack()) {
            ([axis], _) => axis.look_up_all(values, points, offset, out),
            (_, Some(stack)) => Ticks::of_tabulated(stack).look_up_all(values, points, offset, out),
            (_, None) => false,
        }
    }

    fn nanos_per_point(&self, table: &Table) -> usize {
        match self.stack() {
            _ if table.values().is_some() => {
                self.arity() * if self.unscaled().is_some() { 20 } else { 2 }
            }
            Some(stack) => 2 * stack.bins_per_point() + 20,
            None => self.dim() / 5 + 50,
        }
    }

    fn noise(&self, vector: &[f64], table: &Table) -> f64 {
        self.unscaled().unwrap_or(self).expected_noise(vector, table)
    }

    fn keeps_measures_positive(&self) -> bool {
        self.stack().is_some()
    }
}
