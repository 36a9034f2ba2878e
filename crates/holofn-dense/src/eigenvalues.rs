//! The eigenvalues of a small real matrix.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::{MatRef, Par};

/// The number of sweeps of balancing, which converges fast and need only be rough.
const BALANCING_SWEEPS: usize = 6;

/// The real and imaginary part of each eigenvalue of the matrix whose `rows` have `size` entries
/// each. It is `None` if an entry is not finite, or the QR iteration does not converge.
pub fn eigenvalues(mut rows: Vec<f64>, size: usize) -> Option<Vec<[f64; 2]>> {
    rows.iter().all(|entry| entry.is_finite()).then_some(())?;
    match rows[..] {
        [] => return Some(Vec::new()),
        [only] => return Some(vec![[only, 0.0]]),
        [a, b, c, d] => return Some(of_two_rows(a, b, c, d).to_vec()),
        _ => balance(&mut rows, size),
    }
    let mut real = Diag::zeros(size);
    let mut imaginary = Diag::zeros(size);
    let no = ComputeEigenvectors::No;
    let mut memory = MemBuffer::new(evd_scratch::<f64>(size, no, no, Par::Seq, Default::default()));
    evd_real(
        MatRef::from_column_major_slice(&rows, size, size),
        real.as_mut(),
        imaginary.as_mut(),
        None,
        None,
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .ok()?;
    Some((0..size).map(|index| [real[index], imaginary[index]]).collect())
}

/// The eigenvalues of [[a, b], [c, d]]. The smaller real one comes from the determinant, since the
/// quadratic formula would lose it to cancellation.
fn of_two_rows(a: f64, b: f64, c: f64, d: f64) -> [[f64; 2]; 2] {
    let mean = a.midpoint(d);
    let discriminant = (a - mean).powi(2) + b * c;
    if discriminant <= 0.0 {
        let frequency = (-discriminant).sqrt();
        return [[mean, frequency], [mean, -frequency]];
    }
    let larger = mean + discriminant.sqrt().copysign(mean);
    [[larger, 0.0], [(a * d - b * c) / larger, 0.0]]
}

/// Osborne's balancing, which faer leaves to its caller. Without it, unknowns in very different
/// units would drown the small eigenvalues in rounding.
fn balance(rows: &mut [f64], size: usize) {
    for index in (0..size).cycle().take(BALANCING_SWEEPS * size) {
        let others = || (0..size).filter(|&other| other != index);
        let row: f64 = others().map(|other| rows[index * size + other].abs()).sum();
        let column: f64 = others().map(|other| rows[other * size + index].abs()).sum();
        let factor = column.sqrt() / row.sqrt();
        for other in others() {
            // If the row or the column is zero off the diagonal, the matrix is block triangular.
            // The other then does not affect the eigenvalues, and is zeroed too.
            let across = if factor.is_normal() { factor } else { 0.0 };
            let down = if factor.is_normal() { 1.0 / factor } else { 0.0 };
            rows[index * size + other] *= across;
            rows[other * size + index] *= down;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn companion_matrices_give_their_roots_in_any_units() {
        // These are (s + 10⁹)(s − 1), and (s − 2)(s² + 9) with its unknowns 10¹² apart.
        let stiff = vec![0.0, 1.0, 1e9, 1.0 - 1e9];
        let uneven = vec![0.0, 1e-12, 0.0, 0.0, 0.0, 1e-12, 18e24, -9e12, 2.0];
        for (rows, roots) in [
            (stiff, vec![[-1e9, 0.0], [1.0, 0.0]]),
            (uneven, vec![[2.0, 0.0], [0.0, 3.0], [0.0, -3.0]]),
        ] {
            let found = eigenvalues(rows, roots.len()).unwrap();
            for [real, imaginary] in roots {
                let gap = |root: &[f64; 2]| (root[0] - real).hypot(root[1] - imaginary);
                let bound = 1e-12 * f64::hypot(real, imaginary);
                assert!(found.iter().any(|root| gap(root) < bound), "{found:?}");
            }
        }
        assert_eq!(eigenvalues(vec![f64::NAN], 1), None);
    }
}
