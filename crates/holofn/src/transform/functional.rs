//! Linear functionals, as weighted sums of tensor products of probes.

use std::ops::{Add, Mul, Neg, RangeInclusive, Sub};

use crate::error::{Result, check_len, ensure};
use crate::numeric::{Scratch, add_scaled};
use crate::{Encoding, Probe, Space};

/// A linear question about a function: a weighted sum of values, derivatives and integrals.
///
/// In a given space it is a [`vector`](Self::vector) to take an inner product with. Functions
/// answer it with [`apply`](crate::Function::apply), and solvers impose it as a condition.
///
/// ```
/// use holofn::{Function, Functional, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let f = Function::transform(&space, |p| p[0] * p[0])?;
/// let rise = Functional::value(&[0.75]) - Functional::value(&[0.25]);
/// assert!((f.apply(&(rise * 2.0))? - 1.0).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Functional {
    pub(crate) coefficients: Vec<f64>,
    /// The probes of each term, one term after another.
    probes: Vec<Probe>,
    /// Whether terms with different numbers of probes were added, which no space can answer.
    ragged: bool,
}

impl Functional {
    /// One probe per variable, for example a value in x and an integral over y.
    pub fn product(probes: impl IntoIterator<Item = Probe>) -> Self {
        Self { coefficients: vec![1.0], probes: probes.into_iter().collect(), ragged: false }
    }

    /// The value at a point.
    pub fn value(point: &[f64]) -> Self {
        Self::product(point.iter().map(|&x| Probe::At(x)))
    }

    /// A derivative at a point, with one order per variable.
    pub fn derivative(point: &[f64], orders: &[usize]) -> Self {
        let probes = point.iter().zip(orders).map(|(&x, &order)| Probe::Derivative(x, order));
        Self { ragged: point.len() != orders.len(), ..Self::product(probes) }
    }

    /// The integral over a box, with one range per variable.
    pub fn integral(ranges: &[RangeInclusive<f64>]) -> Self {
        Self::product(ranges.iter().map(|range| Probe::Integral(*range.start(), *range.end())))
    }

    /// The vector V for which ⟨F, V⟩ is the answer, if the function has no offset.
    ///
    /// # Errors
    /// It fails if a term does not have one probe for each variable, or a probe is outside the
    /// domain or does not suit its variable.
    pub fn vector(&self, space: &Space) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; space.dim()];
        for (coefficient, probes) in self.terms(space)? {
            let mut product = Scratch::filled(space.dim(), 1.0);
            space.bind_probes(probes.iter().copied(), &mut product)?;
            add_scaled(&mut sum, coefficient, &product);
        }
        Ok(sum)
    }

    /// The answer for the constant 1.
    pub(crate) fn on_constant(&self, space: &Space) -> Result<f64> {
        let term = |(coefficient, probes): (f64, &[Probe])| {
            let factors =
                space.axes().iter().zip(probes).map(|(axis, &probe)| axis.on_constant(probe));
            coefficient * factors.product::<f64>()
        };
        Ok(self.terms(space)?.map(term).sum())
    }

    pub(crate) fn terms(
        &self,
        space: &Space,
    ) -> Result<impl Iterator<Item = (f64, &[Probe])> + Clone + use<'_>> {
        ensure!(!self.ragged, "the parts of a functional have different numbers of variables");
        if !self.coefficients.is_empty() {
            check_len("variables", space.arity(), self.arity())?;
        }
        Ok(self.coefficients.iter().copied().zip(self.probes.chunks(space.arity())))
    }

    pub(crate) fn push(&mut self, coefficient: f64, probes: &[Probe]) {
        self.ragged |= !self.coefficients.is_empty() && self.arity() != probes.len();
        self.coefficients.push(coefficient);
        self.probes.extend(probes);
    }

    fn arity(&self) -> usize {
        self.probes.len() / self.coefficients.len().max(1)
    }
}

impl Add for Functional {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.ragged |= other.ragged;
        let arity = other.arity();
        for (term, &coefficient) in other.coefficients.iter().enumerate() {
            self.push(coefficient, &other.probes[term * arity..][..arity]);
        }
        self
    }
}

impl Mul<f64> for Functional {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        crate::numeric::scale(&mut self.coefficients, factor);
        self
    }
}

impl Neg for Functional {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Functional {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
