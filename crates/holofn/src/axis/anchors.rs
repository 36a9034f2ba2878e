//! The random part of an axis: one phase per component, and one sign per component and cell.
//!
//! Phases lie on a lattice of P *slots*. A cell is P *ticks* long, and *window* j is the P ticks
//! that end with tick j. A component in slot q keeps the sign of anchor k over window k·P + q.
//! Every linear question about an axis is thus a weight per window, which `expand` turns into a
//! vector. `contract` is its adjoint.

use holofn_kernels::Block;

use super::band::Band;
use super::drawn::Drawn;
use super::hadamard;
use super::joint::Joint;
use crate::numeric::Scratch;

pub(crate) struct Anchors {
    pub(crate) dim: usize,
    /// The number of anchors.
    pub(crate) count: usize,
    pub(crate) phases: usize,
    /// The number of components outside the Hadamard groups.
    pub(crate) independent: usize,
    pub(crate) signs: Signs,
}

pub(crate) enum Signs {
    Drawn(Drawn),
    Joint(Joint),
}

impl Anchors {
    pub(super) fn new(dim: usize, count: usize, signs: Signs) -> Self {
        let (phases, independent) = match &signs {
            Signs::Drawn(drawn) => (drawn.phases, drawn.independent),
            Signs::Joint(joint) => (joint.seat.phases, 0),
        };
        Self { dim, count, phases, independent, signs }
    }

    pub(crate) fn windows(&self) -> usize {
        self.count * self.phases
    }

    #[inline(always)]
    pub(crate) fn joint(&self) -> Option<&Joint> {
        if let Signs::Joint(joint) = &self.signs { Some(joint) } else { None }
    }

    /// Binds `out` with the blocks of φ at `tick` that start at block `first`.
    #[inline]
    pub(crate) fn bind_tick(&self, tick: u32, first: usize, out: &mut [Block]) {
        match &self.signs {
            Signs::Drawn(drawn) => drawn.bind_tick(tick, first, out),
            Signs::Joint(joint) => joint.bind_tick(tick, first, out),
        }
    }

    /// Gives each component the signed sum of its own windows' weights.
    pub(crate) fn expand(&self, band: &Band, out: &mut [f64]) {
        match &self.signs {
            Signs::Drawn(drawn) => drawn.expand(band, out),
            Signs::Joint(joint) => {
                let mut layers = Scratch::zeros(self.phases * joint.bins);
                joint.add_to_layers(band, &mut layers);
                hadamard::expand(&[joint], &layers, out);
            }
        }
    }

    /// The coefficients c with ⟨vector, expand(w)⟩ = Σ c·w.
    pub(crate) fn contract(&self, vector: &[f64]) -> Vec<f64> {
        match &self.signs {
            Signs::Drawn(drawn) => drawn.contract(vector),
            Signs::Joint(joint) => {
                let mut windows = vec![0.0; self.windows()];
                joint.add_to_windows(
                    &hadamard::contract(&[joint], self.phases, vector),
                    &mut windows,
                );
                windows
            }
        }
    }
}
