//! Results whose values are integrals, by Gauss–Legendre quadrature between the cells' edges.

use holofn_kernels::parallel;

use super::panels::edges;
use super::rebuild::{fit_adaptively, rebuild};
use crate::encoding::of_functions;
use crate::error::{Result, check_limit, ensure};
use crate::numeric::{GAUSS_8, dot, multiply, on_panel};
use crate::transform::{check_same, try_in_chunks};
use crate::{Function, Options, Scale, Shape, Space, Variable};

/// A panel is half a cell, which the eight nodes of its Gauss rule resolve for any shape.
const PANELS_PER_CELL: f64 = 2.0;
/// A convolution takes time in proportion to the square of its cells, which is some seconds for
/// this many.
const MOST_CONVOLVED_CELLS: usize = 4096;
/// A convolution is sampled this many times in each cell. Linear interpolation then adds under 1%
/// to the variance of its blur.
const VALUES_PER_CELL: f64 = 12.0;
/// Roughly the time that one panel adds to a value of a convolution, in nanoseconds.
const NANOS_PER_PANEL: usize = 100;

/// The nodes and weights on the panels between ascending `edges`.
fn rule(edges: &[f64]) -> (Vec<f64>, Vec<f64>) {
    edges.windows(2).flat_map(|ends| on_panel(&GAUSS_8, ends[0], ends[1])).unzip()
}

/// The options of a new space like this one.
fn options_like(space: &Space) -> Options {
    let options = space.options();
    match options.sampling() {
        // The dimension of a jointly sampled space suits only its cells, so it is not copied.
        crate::Sampling::Joint => {
            Options::default().with_seed(options.seed()).with_sampling(options.sampling())
        }
        _ => options,
    }
}

impl Function {
    /// The running integral from the start of the domain. It is blurred or fitted as a
    /// [`product`](Self::product) is, and the noise comes through times the domain's length at
    /// most. The integral of a periodic function need not be periodic, so the variable of the
    /// result is not.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=3.0)], Options::default())?;
    /// let sine = Function::transform(&space, |p| p[0].cos())?.cumulative()?;
    /// assert!((sine.evaluate(&[1.0])? - 1f64.sin()).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless the function has one variable, an interval.
    pub fn cumulative(&self) -> Result<Self> {
        let variable = self.interval("a running integral")?;
        let edges = edges(self.encoding(), 0, PANELS_PER_CELL);
        let integral = |from: f64, to: f64| -> Result<f64> {
            on_panel(&GAUSS_8, from, to).map(|(x, weight)| Ok(weight * self.evaluate(&[x])?)).sum()
        };
        let mut before = vec![0.0];
        for ends in edges.windows(2) {
            before.push(before[before.len() - 1] + integral(ends[0], ends[1])?);
        }
        let values = &mut |points: &[f64]| {
            let value = |(index, &x): (usize, &f64)| {
                parallel::checkpoint_every(index, 1 << 10);
                let panel = edges.partition_point(|&edge| edge <= x).max(1) - 1;
                Ok(before[panel] + integral(edges[panel], x)?)
            };
            points.iter().enumerate().map(value).collect()
        };
        let opened = Variable { periodic: false, ..variable.clone() };
        let result =
            match (variable.is_periodic(), self.is_sharp() && variable.shape() != Shape::Step) {
                (false, _) => rebuild(self.encoding(), self.is_sharp(), values),
                (true, true) => fit_adaptively(&opened, self.encoding().options(), values),
                (true, false) => {
                    rebuild(&Space::new([opened], options_like(self.encoding()))?, false, values)
                }
            };
        result?.with_more_noise(self.noise() * variable.measure())
    }

    /// ∫ f(t)·g(x − t) dt, such as the density of a sum. Periodic functions of one space give the
    /// circular convolution there. Any others count as zero outside their domains, and the result
    /// has a new space, whose domain is the sum of theirs.
    ///
    /// It has the blur of both, and that of its own transform unless both are smooth fits. Each
    /// one's noise comes through times the integral of the other's size at most.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let uniform = Function::transform(&space, |_| 1.0)?;
    /// let triangle = uniform.convolve(&uniform)?;
    /// assert!((triangle.evaluate(&[1.5])? - 0.5).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless both have one linear interval, of at most 4,096 cells together.
    pub fn convolve(&self, other: &Self) -> Result<Self> {
        let first = self.interval("a convolution")?;
        let second = other.interval("a convolution")?;
        ensure!(
            first.scale() == Scale::Linear && second.scale() == Scale::Linear,
            "a convolution takes variables on the linear scale"
        );
        let is_circular = first.is_periodic() || second.is_periodic();
        if is_circular {
            check_same(self.encoding(), other.encoding())?;
        }
        let cells = [first, second].map(|variable| variable.cells().unwrap_or(1.0));
        check_limit(
            "cells of a convolution",
            (cells[0] + cells[1]) as usize,
            MOST_CONVOLVED_CELLS,
        )?;
        let panel_edges =
            [self, other].map(|function| edges(function.encoding(), 0, PANELS_PER_CELL));
        let value = |x: f64| {
            let reflected = panel_edges[1].iter().map(|edge| first.wrap(x - edge));
            let is_shared = |t: &f64| {
                is_circular
                    || first.domain().contains(t) && (x - second.end..=x - second.start).contains(t)
            };
            let mut edges: Vec<f64> =
                panel_edges[0].iter().copied().chain(reflected).filter(is_shared).collect();
            edges.sort_by(f64::total_cmp);
            let (nodes, mut weights) = rule(&edges);
            let partners = nodes.iter().map(|t| second.wrap(x - t).clamp(second.start, second.end));
            multiply(&mut weights, &other.evaluate_batch(&Vec::from_iter(partners))?);
            Ok(dot(&weights, &self.evaluate_batch(&nodes)?))
        };
        let values = &mut |points: &[f64]| {
            let mut values = points.to_vec();
            try_in_chunks(
                &mut values,
                NANOS_PER_PANEL * (panel_edges[0].len() + panel_edges[1].len()),
                |_, chunk| chunk.iter_mut().try_for_each(|x| value(*x).map(|found| *x = found)),
            )?;
            Ok(values)
        };
        let is_smooth_fit = |f: &Self| {
            f.is_constant() || f.is_sharp() && f.encoding().variables()[0].shape() != Shape::Step
        };
        let is_sharp =
            is_smooth_fit(self) && is_smooth_fit(other) && (self.is_sharp() || other.is_sharp());
        let result = match (is_circular, is_sharp) {
            (true, true) => rebuild(self.encoding(), true, values)?,
            (false, true) => {
                fit_adaptively(&sum_with_kinks(first, second), self.encoding().options(), values)?
            }
            (_, false) => {
                let space = match is_circular {
                    true => of_functions(self.encoding()),
                    false => Space::new([sum_of(first, second)], options_like(self.encoding()))?,
                };
                let points = edges(&space, 0, VALUES_PER_CELL);
                Self::from_samples(&space, &points, &values(&points)?)?
            }
        };
        let inherited = self.noise() * other.size()? * second.measure()
            + other.noise() * self.size()? * first.measure();
        result.with_more_noise(inherited)
    }
}

/// The variable of a sum of two. A convolution is as smooth as the smoother of its operands, so it
/// needs no finer cells than that has.
fn sum_of(a: &Variable, b: &Variable) -> Variable {
    let sum = Variable::interval(a.name(), a.start + b.start..=a.end + b.end);
    let length_scale = [a, b].into_iter().filter_map(Variable::length_scale).fold(0.0, f64::max);
    let unit = if a.unit() == b.unit() { crate::Unit::Number } else { crate::Unit::Date };
    sum.with_length_scale(length_scale).with_shape(a.shape()).with_unit(unit)
}

/// [`sum_of`] with a break wherever an end or a break of one operand meets one of the other.
fn sum_with_kinks(a: &Variable, b: &Variable) -> Variable {
    /// Kinks that are nearer to each other than this share of the domain are merged.
    const APART: f64 = 1e-5;
    let sum = sum_of(a, b);
    let gap = APART * sum.measure();
    let mut kinks: Vec<f64> =
        a.edges().iter().flat_map(|x| b.edges().into_iter().map(move |y| x + y)).collect();
    kinks.retain(|&x| sum.start + gap < x && x < sum.end - gap);
    kinks.sort_by(f64::total_cmp);
    kinks.dedup_by(|later, earlier| *later - *earlier < gap);
    sum.with_breaks(kinks)
}
