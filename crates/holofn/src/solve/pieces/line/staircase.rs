//! The states of all pieces at once, in time that is linear in their number.
//!
//! Each joint ties two neighbouring states, and the conditions may tie any:
//!
//! ```text
//! joints      −Γ₀  I
//!                 −Γ₁  I
//! conditions   B₀  B₁  B₂
//! ```
//!
//! Rotations remove one state after another, so no growing solution is ever multiplied out. The rows
//! that are carried along stay combinations of the conditions in all later columns, and only the
//! weights of that combination are kept.

use crate::numeric::{add_scaled, dot};

pub(super) struct Staircase {
    size: usize,
    /// For each state, the part of every condition that reads it, row by row.
    borders: Vec<Vec<f64>>,
    /// For each state, the rows that give it: its triangle, the next state, and the weights.
    steps: Vec<Vec<f64>>,
    /// Two rows, a cosine and a sine.
    rotations: Vec<Vec<(usize, usize, f64, f64)>>,
    /// Whether a pivot was exactly zero.
    pub(super) is_singular: bool,
}

impl Staircase {
    /// `joints` holds each Γ, row by row.
    pub(super) fn new(size: usize, joints: &[Vec<f64>], borders: Vec<Vec<f64>>) -> Self {
        let (width, mut is_singular) = (3 * size, false);
        let (mut steps, mut rotations) = (Vec::new(), Vec::new());
        // Between two steps, the carried rows are the lower half, and their state is the next one.
        let mut rows = vec![vec![0.0; width]; 2 * size];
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
                if let Some(joint) = joints.get(state) {
                    weights
                        .iter()
                        .zip(borders[state + 1].chunks(size))
                        .for_each(|(&weight, own)| add_scaled(next, weight, own));
                    add_scaled(&mut fresh[..size], -1.0, &joint[index * size..]);
                    fresh[size + index] = 1.0;
                }
            }
            let mut turns = Vec::new();
            for pivot in 0..size {
                let (upper, lower) = rows.split_at_mut(pivot + 1);
                let own = &mut upper[pivot];
                for (index, other) in
                    (pivot + 1..).zip(lower).filter(|(_, other)| other[pivot] != 0.0)
                {
                    let length = own[pivot].hypot(other[pivot]);
                    let (cos, sin) = (own[pivot] / length, other[pivot] / length);
                    own.iter_mut()
                        .zip(other)
                        .skip(pivot)
                        .for_each(|(a, b)| (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a));
                    turns.push((pivot, index, cos, sin));
                }
                if own[pivot] == 0.0 {
                    (own[pivot], is_singular) = (f64::EPSILON, true);
                }
            }
            steps.push(rows[..size].concat());
            rotations.push(turns);
        }
        Self { size, borders, steps, rotations, is_singular }
    }

    /// The states, for right-hand sides of the conditions and then of each joint.
    pub(super) fn solve(&self, mut sides: Vec<f64>) -> Vec<f64> {
        let size = self.size;
        sides.resize((self.steps.len() + 1) * size, 0.0);
        for (state, turns) in self.rotations.iter().enumerate() {
            let own = &mut sides[state * size..];
            for &(a, b, cos, sin) in turns {
                (own[a], own[b]) = (cos * own[a] + sin * own[b], cos * own[b] - sin * own[a]);
            }
        }
        // What the conditions read of the states past the next one.
        let mut beyond = vec![0.0; size];
        for (state, step) in self.steps.iter().enumerate().rev() {
            let own = &mut sides[state * size..][..2 * size];
            for pivot in (0..size).rev() {
                let row = &step[pivot * 3 * size..][..3 * size];
                own[pivot] = (own[pivot]
                    - dot(&own[pivot + 1..], &row[pivot + 1..])
                    - dot(&beyond, &row[2 * size..]))
                    / row[pivot];
            }
            if let Some(border) = self.borders.get(state + 1) {
                beyond
                    .iter_mut()
                    .enumerate()
                    .for_each(|(row, sum)| *sum += dot(&own[size..], &border[row * size..]));
            }
        }
        sides
    }
}
