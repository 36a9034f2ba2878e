use std::fmt;
use std::sync::Arc;

use holofn_bits::Aligned;

use super::capacity::default_cells;
use super::interface::{Encoding, Engine, Integrand};
use super::plain;
use crate::axis::{Axis, Layout, Table};
use crate::error::{Error, Result, check_len, check_limit, ensure};
use crate::limits;
use crate::numeric::{Scratch, add_scaled, multiply};
use crate::product::grid;
use crate::recipe::{Options, Probe, Variable};

/// The product encoding of one or more [`Variable`]s. A point has one `f64` per variable.
///
/// Cloning is cheap. Two spaces are equal if they were built from the same recipe.
///
/// ```
/// use holofn::{Encoding, Options, Space, Variable};
///
/// let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.25);
/// let space = Space::new([x], Options::default())?;
/// assert!((space.normalization(&[0.0])? - 0.3033).abs() < 1e-4);
/// assert!(space.encode_bits(&[1.5]).is_err());
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Space(Arc<Parts>);

struct Parts {
    axes: Vec<Arc<Axis>>,
    variables: Vec<Variable>,
    options: Options,
}

impl Space {
    /// Checks the variables and draws their encodings.
    ///
    /// An interval without a length scale gets 100 cells if it is alone and sampled
    /// orthogonally. Otherwise the intervals share about D/100 cells.
    pub fn new(variables: impl IntoIterator<Item = Variable>, options: Options) -> Result<Self> {
        let variables: Vec<Variable> = variables.into_iter().collect();
        let streams: Vec<u64> = (0..variables.len() as u64).collect();
        Self::from_recipe(variables, &streams, options)
    }

    pub(crate) fn from_recipe(
        mut variables: Vec<Variable>,
        streams: &[u64],
        options: Options,
    ) -> Result<Self> {
        options.check()?;
        ensure!(!variables.is_empty(), "a space needs at least one variable");
        check_limit("variables", variables.len(), limits::VARIABLES)?;
        check_limit("breaks", variables.iter().map(|v| v.breaks.len()).sum(), limits::BREAKS)?;
        for (index, variable) in variables.iter().enumerate() {
            variable.check_domain()?;
            let repeated = variables[..index].iter().any(|other| other.name == variable.name);
            ensure!(!repeated, "two variables are called {}", variable.name);
        }
        let cells = default_cells(&variables, options);
        variables.iter_mut().try_for_each(|variable| variable.settle_length_scale(cells))?;
        let scales: Vec<f64> = variables.iter().filter_map(Variable::length_scale).collect();

        // Weights multiply over any subset of the axes, and must stay far from over- and underflow.
        let exponents = scales.iter().map(|scale| libm::log10(*scale).abs());
        if exponents.sum::<f64>() > 290.0 {
            return Err(Error::Range);
        }
        let anchors =
            variables.iter().zip(&scales).map(|(v, &scale)| Layout::new(v, scale).anchors());
        let anchors: usize = anchors.map(|count| count.next_multiple_of(64)).sum();
        check_limit(
            "anchor bits (cells times the dimension)",
            anchors.saturating_mul(options.dim()),
            limits::ANCHOR_BITS,
        )?;

        let axes =
            variables.into_iter().zip(scales).zip(streams).map(|((variable, scale), &stream)| {
                Axis::new(variable, scale, stream, options).map(Arc::new)
            });
        Ok(Self::of_axes(axes.collect::<Result<_>>()?, options))
    }

    fn of_axes(axes: Vec<Arc<Axis>>, options: Options) -> Self {
        let variables = axes.iter().map(|axis| axis.variable.clone()).collect();
        Self(Arc::new(Parts { axes, variables, options }))
    }

    /// The variables, each with its length scale.
    pub fn variables(&self) -> &[Variable] {
        &self.0.variables
    }

    /// The dimension, seed and sampling.
    pub fn options(&self) -> Options {
        self.0.options
    }

    /// The index of the variable called `name`.
    pub fn position(&self, name: &str) -> Result<usize> {
        self.variables().iter().position(|variable| variable.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.variables().iter().map(Variable::name).collect();
            Error::Invalid(format!("there is no variable {name}, only {}", names.join(", ")))
        })
    }

    /// The same encoding less one variable: the space of a marginal or a conditional.
    pub fn without(&self, variable: usize) -> Result<Self> {
        let name = &self.axis(variable)?.variable.name;
        ensure!(self.arity() > 1, "{name} is the only variable, so nothing would be left");
        let mut axes = self.0.axes.clone();
        axes.remove(variable);
        Ok(Self::of_axes(axes, self.options()))
    }

    #[inline]
    pub(crate) fn axes(&self) -> &[Arc<Axis>] {
        &self.0.axes
    }

    pub(crate) fn axis(&self, index: usize) -> Result<&Axis> {
        let len = self.arity();
        Ok(self.axes().get(index).ok_or(holofn_bits::Error::Index { index, len })?)
    }

    /// The probes that integrate over the whole domain.
    pub(crate) fn everywhere(&self) -> Vec<Probe> {
        self.variables().iter().map(|v| Probe::Integral(v.start, v.end)).collect()
    }

    /// Multiplies `product` by one probe of Δφ per axis.
    pub(crate) fn bind_probes(
        &self,
        probes: impl Iterator<Item = Probe>,
        product: &mut [f64],
    ) -> Result<()> {
        let mut factor = Scratch::zeros(self.dim());
        for (axis, probe) in self.axes().iter().zip(probes) {
            axis.probe_into(probe, &mut factor)?;
            multiply(product, &factor);
        }
        Ok(())
    }

    pub(crate) fn add_directly(
        &self,
        points: &[f64],
        weights: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        if self.is_packed() {
            return self.add_packed(points, weights, sum);
        }
        plain::add_points(self, points, weights, sum)
    }

    #[inline(never)]
    fn invert_directly(&self, vector: &[f64], point: &[f64]) -> Result<f64> {
        if self.is_packed() {
            self.invert_packed(vector, point)
        } else {
            plain::invert(self, vector, point)
        }
    }
}

impl Encoding for Space {
    type Coordinate = f64;

    #[inline]
    fn dim(&self) -> usize {
        self.0.options.dim()
    }

    #[inline]
    fn arity(&self) -> usize {
        self.0.axes.len()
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
        self.axes().iter().zip(point).map(|(axis, &x)| axis.normalization(x)).product()
    }

    fn measure(&self) -> f64 {
        self.variables().iter().map(Variable::measure).product()
    }
}

impl Engine<f64> for Space {
    fn difference(&self, other: &Self) -> Option<String> {
        let mut pairs = self.axes().iter().zip(other.axes());
        self.options().difference(&other.options()).or_else(|| {
            if self.arity() != other.arity() {
                return Some(format!("{} variables against {}", self.arity(), other.arity()));
            }
            let (a, b) = pairs.find(|(a, b)| a.variable != b.variable || a.stream != b.stream)?;
            Some(if a.variable == b.variable {
                format!(
                    "{} was variable {} of one space and {} of the other",
                    a.variable.name,
                    a.stream + 1,
                    b.stream + 1
                )
            } else {
                format!("{} against {}", a.variable, b.variable)
            })
        })
    }

    fn integrate(&self, f: Integrand<f64>) -> Result<(Aligned<f64>, f64)> {
        let [axis] = self.axes() else { return grid::of_formula(self.axes(), f) };
        let (nodes, weights) = axis.quadrature(axis.variable.start, axis.variable.end)?;
        plain::integrate(self, &nodes, &weights, f)
    }

    fn ones(&self) -> Result<Aligned<f64>> {
        let mut product = Aligned::zeros(self.dim());
        product.fill(1.0);
        self.bind_probes(self.everywhere().into_iter(), &mut product)?;
        Ok(product)
    }

    fn add_points(&self, points: &[f64], weights: &[f64], sum: &mut [f64]) -> Result<()> {
        match self.axes() {
            // A sweep has a fixed cost of about a hundred packed points.
            [axis] if points.len() > if self.is_packed() { 100 } else { 4 } => {
                let mut vector = Scratch::zeros(self.dim());
                axis.anchors.expand(&axis.sweep(points, weights)?, &mut vector);
                add_scaled(sum, 1.0, &vector);
                Ok(())
            }
            _ => self.add_directly(points, weights, sum),
        }
    }

    fn tabulate(&self, vector: &[f64]) -> Table {
        if let [axis] = self.axes() { axis.tabulate(vector) } else { Table::default() }
    }

    #[inline(always)]
    fn invert(&self, vector: &[f64], table: &Table, point: &[f64]) -> Result<f64> {
        match (self.axes(), point) {
            ([axis], &[x]) if !table.values.is_empty() => axis.look_up(&table.values, x),
            _ => self.invert_directly(vector, point),
        }
    }

    fn invert_all(&self, table: &Table, points: &[f64], out: &mut [f64]) -> Option<Result<()>> {
        (!table.values.is_empty()).then(|| self.axes()[0].look_up_all(&table.values, points, out))
    }

    fn noise(&self, vector: &[f64], table: &Table) -> f64 {
        self.expected_noise(vector, table)
    }
}

impl PartialEq for Space {
    fn eq(&self, other: &Self) -> bool {
        self.difference(other).is_none()
    }
}

impl fmt::Debug for Space {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Space")
            .field("variables", &self.0.variables)
            .field("options", &self.0.options)
            .finish()
    }
}
