//! A structured QR factorization of the system of multiple shooting, in time linear in the pieces.
//!
//! Each joint ties two neighbouring states, and the conditions may tie any:
//!
//! ```text
//! joints      −Γ₀  I
//!                 −Γ₁  I
//! conditions   B₀  B₁  B₂
//! ```
//!
//! Givens rotations remove one state after another, so no growing solution is ever multiplied out.
//! The rows that are carried along stay combinations of the conditions in all later columns, and
//! only the weights of that combination are kept. It follows Wright's *Stable Parallel Algorithms
//! for Two-Point Boundary Value Problems*.

use crate::numeric::{add_scaled, dot};

pub(super) struct AlmostBlockDiagonal {
    size: usize,
    /// For each state, its block B of the conditions, row by row.
    borders: Vec<Vec<f64>>,
    /// For each state, its block row of R: a triangle, the next state's block, and the weights.
    block_rows: Vec<Vec<f64>>,
    /// For each state, its Givens rotations: the pivot row, the other row, a cosine and a sine.
    rotations: Vec<Vec<(usize, usize, f64, f64)>>,
    /// Whether a pivot was exactly zero.
    pub(super) is_singular: bool,
}

impl AlmostBlockDiagonal {
    /// `transfers` holds each Γ, which maps a piece's first state to its last, row by row.
    pub(super) fn new(size: usize, transfers: &[Vec<f64>], borders: Vec<Vec<f64>>) -> Self {
        let mut is_singular = false;
        let mut block_rows = Vec::new();
        let mut rotations = Vec::new();
        // A step leaves the rows to carry on in the lower half. The next one swaps them up, and
        // fills the lower half from its joint.
        let mut rows = vec![vec![0.0; 3 * size]; 2 * size];
        for (index, row) in rows[size..].iter_mut().enumerate() {
            row[size..2 * size].copy_from_slice(&borders[0][index * size..][..size]);
            row[2 * size + index] = 1.0;
        }
        for state in 0..borders.len() {
            let (carried, fresh) = rows.split_at_mut(size);
            for (index, (carried, fresh)) in carried.iter_mut().zip(fresh).enumerate() {
                std::mem::swap(carried, fresh);
                carried.copy_within(size..2 * size, 0);
                let (next, weights) = carried[size..].split_at_mut(size);
                next.fill(0.0);
                fresh.fill(0.0);
                if let Some(transfer) = transfers.get(state) {
                    for (&weight, condition) in weights.iter().zip(borders[state + 1].chunks(size))
                    {
                        add_scaled(next, weight, condition);
                    }
                    add_scaled(&mut fresh[..size], -1.0, &transfer[index * size..]);
                    fresh[size + index] = 1.0;
                }
            }
            let mut givens = Vec::new();
            for pivot in 0..size {
                let (upper, lower) = rows.split_at_mut(pivot + 1);
                let top = &mut upper[pivot];
                for (index, other) in
                    (pivot + 1..).zip(lower).filter(|(_, other)| other[pivot] != 0.0)
                {
                    let length = top[pivot].hypot(other[pivot]);
                    let cos = top[pivot] / length;
                    let sin = other[pivot] / length;
                    for (a, b) in top.iter_mut().zip(other).skip(pivot) {
                        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                    }
                    givens.push((pivot, index, cos, sin));
                }
                if top[pivot] == 0.0 {
                    top[pivot] = f64::EPSILON;
                    is_singular = true;
                }
            }
            block_rows.push(rows[..size].concat());
            rotations.push(givens);
        }
        Self { size, borders, block_rows, rotations, is_singular }
    }

    /// The states, for right-hand sides of the conditions and then of each joint. One more block
    /// of `size` entries follows them, which is only padding.
    pub(super) fn solve(&self, mut sides: Vec<f64>) -> Vec<f64> {
        let size = self.size;
        sides.resize((self.block_rows.len() + 1) * size, 0.0);
        for (state, givens) in self.rotations.iter().enumerate() {
            let x = &mut sides[state * size..];
            for &(a, b, cos, sin) in givens {
                (x[a], x[b]) = (cos * x[a] + sin * x[b], cos * x[b] - sin * x[a]);
            }
        }
        // The sum of Bₖ·xₖ over the states past the next one.
        let mut beyond = vec![0.0; size];
        for (state, block_row) in self.block_rows.iter().enumerate().rev() {
            let x = &mut sides[state * size..][..2 * size];
            for pivot in (0..size).rev() {
                let row = &block_row[pivot * 3 * size..][..3 * size];
                x[pivot] = (x[pivot]
                    - dot(&x[pivot + 1..], &row[pivot + 1..])
                    - dot(&beyond, &row[2 * size..]))
                    / row[pivot];
            }
            if let Some(border) = self.borders.get(state + 1) {
                (0..size).for_each(|row| beyond[row] += dot(&x[size..], &border[row * size..]));
            }
        }
        sides
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mode_that_grows_past_the_floats_is_never_multiplied_out() {
        // With uₖ₊₁ = 10·uₖ and vₖ₊₁ = vₖ/10 over 400 joints, v₀ = 2 and u₄₀₀ + v₀ = 5.
        let mut borders = vec![vec![0.0; 4]; 401];
        borders[0] = vec![0.0, 1.0, 0.0, 1.0];
        borders[400][2] = 1.0;
        let system = AlmostBlockDiagonal::new(2, &vec![vec![10.0, 0.0, 0.0, 0.1]; 400], borders);
        let states = system.solve(vec![2.0, 5.0]);
        for (index, expected) in [(1, 2.0), (3, 0.2), (798, 0.3), (800, 3.0), (400, 0.0)] {
            assert!((states[index] - expected).abs() < 1e-14, "{index}: {}", states[index]);
        }
    }
}
