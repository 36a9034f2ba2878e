//! The table of a smooth axis: values at evenly spaced nodes, with local Lagrange interpolation
//! between them.
//!
//! The encoding is analytic, so interpolation from eight nodes τ/16 apart reproduces it to about
//! 1e-12, and a point costs eight weights instead of hundreds of sigmoids.

use super::band::Band;
use super::layout::Piece;
use super::sigmoids::{Sigmoids, clip};
use crate::numeric::{Scratch, add_scaled, dot};

/// The number of nodes that one interpolation uses.
const SUPPORT: usize = 8;
/// Nodes before the start of a piece, so that a point is always between the middle two.
const LEAD: usize = SUPPORT / 2 - 1;
/// The least number of nodes in a sigmoid's width τ, for an interpolation error of about 1e-12.
pub(super) const NODES_PER_WIDTH: f64 = 16.0;

pub(crate) struct Lattice {
    /// The weights of the windows at each node of one tick. They are the same in every tick.
    stencils: Vec<Vec<f64>>,
    /// Where each piece's nodes start, and where the last one's end.
    starts: Vec<usize>,
    /// 1/n at each node.
    reciprocals: Vec<f64>,
}

pub(super) fn nodes_per_tick(sigmoids: &Sigmoids) -> usize {
    (NODES_PER_WIDTH / (sigmoids.width * sigmoids.phases as f64)).ceil() as usize
}

impl Lattice {
    pub(super) fn new(pieces: &[Piece], sigmoids: &Sigmoids) -> Self {
        let per_tick = nodes_per_tick(sigmoids);
        let per_cell = (per_tick * sigmoids.phases) as f64;
        // Pieces start in the middle of a tick, so fractions run from 1/2 to 3/2.
        let stencil =
            |node: usize| sigmoids.stencil(0.5 + node as f64 / per_tick as f64, 0).to_vec();
        let mut starts = vec![0];
        let mut reciprocals = Vec::new();
        for alike in pieces.chunk_by(|a, b| a.cells == b.cells) {
            let nodes = 0..(alike[0].cells * per_cell) as usize + SUPPORT + 1;
            let in_cells: Vec<f64> = nodes
                .map(|node| alike[0].reciprocal((node as f64 - LEAD as f64) / per_cell))
                .collect();
            for piece in alike {
                reciprocals.extend(in_cells.iter().map(|reciprocal| piece.amplitude * reciprocal));
                starts.push(reciprocals.len());
            }
        }
        Self { stencils: (0..per_tick).map(stencil).collect(), starts, reciprocals }
    }

    pub(super) fn len(&self) -> usize {
        self.reciprocals.len()
    }

    /// The first of the nodes around `x`, which lies in piece `index`, and their Lagrange weights.
    #[inline(always)]
    pub(super) fn around(&self, pieces: &[Piece], index: usize, x: f64) -> (usize, [f64; SUPPORT]) {
        /// The barycentric weights 1/∏(j − k) of the nodes 0 to 7.
        const BARYCENTRIC: [f64; SUPPORT] = [
            -1. / 5040.,
            1. / 720.,
            -1. / 240.,
            1. / 144.,
            -1. / 144.,
            1. / 240.,
            -1. / 720.,
            1. / 5040.,
        ];
        let piece = &pieces[index];
        let position =
            piece.ruler.offset(x) * piece.ruler.ticks_per_cell * self.stencils.len() as f64;
        let first = position as i32;
        let at = position - f64::from(first) + LEAD as f64;
        let mut weights = BARYCENTRIC;
        let mut from_left = 1.0;
        let mut from_right = 1.0;
        for left in 0..SUPPORT {
            let right = SUPPORT - 1 - left;
            weights[left] *= from_left;
            weights[right] *= from_right;
            from_left *= at - left as f64;
            from_right *= at - right as f64;
        }
        (self.starts[index] + first as usize, weights)
    }

    /// Calls `visit(node, first_window, weights)` with φ at each node.
    fn for_each_node(
        &self,
        pieces: &[Piece],
        sigmoids: &Sigmoids,
        mut visit: impl FnMut(usize, usize, &[f64]),
    ) {
        let per_tick = self.stencils.len() as i64;
        for (piece, nodes) in pieces.iter().zip(self.starts.windows(2)) {
            for (node, from_start) in (nodes[0]..nodes[1]).zip(-(LEAD as i64)..) {
                let stencil = &self.stencils[from_start.rem_euclid(per_tick) as usize];
                let tick = piece.tick(0.0) as i64 + from_start.div_euclid(per_tick);
                let (first, part) =
                    clip(sigmoids.first_window(tick), stencil.len(), piece.windows.clone());
                visit(node, first, &stencil[part]);
            }
        }
    }

    /// Σ mass·Δφ(node).
    pub(super) fn band(&self, pieces: &[Piece], sigmoids: &Sigmoids, masses: &[f64]) -> Band {
        let mut weights = Scratch::zeros(pieces.last().map_or(0, |piece| piece.windows.end));
        self.for_each_node(pieces, sigmoids, |node, first, stencil| {
            if masses[node] != 0.0 {
                add_scaled(&mut weights[first..], masses[node] * self.reciprocals[node], stencil);
            }
        });
        Band { first: 0, weights }
    }

    /// The back-transform at each node.
    pub(super) fn values(
        &self,
        pieces: &[Piece],
        sigmoids: &Sigmoids,
        windows: &[f64],
    ) -> Vec<f64> {
        let mut values = self.reciprocals.clone();
        self.for_each_node(pieces, sigmoids, |node, first, stencil| {
            values[node] *= dot(stencil, &windows[first..]);
        });
        values
    }
}
