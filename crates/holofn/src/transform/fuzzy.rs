//! Perfilieva's fuzzy transform (F-transform), from *Fuzzy transforms: Theory and applications*.

use std::ops::RangeInclusive;

use crate::error::{Result, check_limit, ensure};
use crate::numeric::{GAUSS_8, composite, spaced};
use crate::{Variable, limits};

/// The domain gets about this many quadrature panels even if it has few nodes.
const MIN_PANELS: usize = 256;

/// The fuzzy transform on a uniform triangular partition: the paper's point of comparison.
///
/// Away from the ends, its components are the hyperdimensional back-transform at the nodes, for
/// a length scale of one node spacing. Between the nodes it interpolates linearly.
///
/// ```
/// let line = holofn::FuzzyTransform::new(0.0..=5.0, 6, |x| 2.0 * x)?;
/// assert!((line.components()[2] - 4.0).abs() < 1e-12);
/// assert!((line.evaluate(2.5)? - 5.0).abs() < 1e-12);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct FuzzyTransform {
    domain: Variable,
    components: Vec<f64>,
}

impl FuzzyTransform {
    /// The weighted means of `f` around `nodes` evenly spaced points, both ends among them.
    ///
    /// # Errors
    /// It fails if the domain is not a valid interval, `nodes` is not from 2 to [`limits::CELLS`],
    /// or a value of `f` is not finite.
    pub fn new(
        domain: RangeInclusive<f64>,
        nodes: usize,
        mut f: impl FnMut(f64) -> f64,
    ) -> Result<Self> {
        let domain = Variable::interval("x", domain);
        domain.check_domain()?;
        ensure!(nodes >= 2, "a fuzzy partition needs at least two nodes");
        check_limit("nodes", nodes, limits::CELLS)?;
        let node = |index: usize| spaced(domain.start, domain.end, index, nodes);
        let mut components = vec![0.0; nodes];
        for left in 0..nodes - 1 {
            for (share, weight) in composite(&GAUSS_8, 0.0, 1.0, MIN_PANELS.div_ceil(nodes)) {
                let x = node(left) + share * (node(left + 1) - node(left));
                let value = f(x);
                ensure!(value.is_finite(), "the function is {value} at {x:?}");
                components[left] += weight * (1.0 - share) * value;
                components[left + 1] += weight * share * value;
            }
        }
        // The outermost basis functions are half triangles.
        components[0] *= 2.0;
        components[nodes - 1] *= 2.0;
        Ok(Self { domain, components })
    }

    /// One weighted mean per node.
    pub fn components(&self) -> &[f64] {
        &self.components
    }

    /// The basis function of `node` at `x`.
    ///
    /// # Errors
    /// It fails if there is no such node, or `x` is outside the domain.
    pub fn membership(&self, node: usize, x: f64) -> Result<f64> {
        ensure!(node < self.components.len(), "there is no node {node}");
        Ok((1.0 - (self.position(x)? - node as f64).abs()).max(0.0))
    }

    /// The inverse fuzzy transform at `x`.
    ///
    /// # Errors
    /// It fails if `x` is outside the domain.
    pub fn evaluate(&self, x: f64) -> Result<f64> {
        let left = (self.position(x)? as usize).min(self.components.len() - 2);
        (left..left + 2).map(|node| Ok(self.components[node] * self.membership(node, x)?)).sum()
    }

    fn position(&self, x: f64) -> Result<f64> {
        if !self.domain.domain().contains(&x) {
            return Err(self.domain.outside(x));
        }
        Ok((x - self.domain.start) / self.domain.measure() * (self.components.len() - 1) as f64)
    }
}
