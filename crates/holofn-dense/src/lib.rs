//! The few dense factorizations that holofn needs, on plain slices.
//!
//! This crate is internal. It instantiates faer's generics once, so that they are not compiled
//! again with every change to the float layer. Everything runs on the calling thread, which keeps
//! results independent of the number of threads.
#![forbid(unsafe_code)]

mod eigenvalues;
mod products;

pub use eigenvalues::eigenvalues;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::householder;
use faer::linalg::lu::partial_pivoting::factor as lu;
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Conj, Mat, MatMut, MatRef, Par};
use holofn_kernels::parallel::{abandonable, checkpoint};
pub use products::{add_gram, combinations, gram, lower_products, products};

/// This many inverse iterations find a least singular value that stands apart from the rest, and
/// come near one that does not.
const INVERSE_ITERATIONS: usize = 4;
/// The least damping, in units of ε times the height of the matrix times its longest column. It
/// keeps faer's QR from dropping a column as dependent.
const MIN_DAMPING: f64 = 20.0;
/// Cholesky takes about size³ divided by this many nanoseconds. The estimate only decides whether
/// the factorization is long enough to be made interruptible.
const CHOLESKY_WORK_PER_NANOSECOND: usize = 60;
/// QR takes about height·width² divided by this many nanoseconds, which decides the same for it.
const QR_WORK_PER_NANOSECOND: usize = 10;

/// The Cholesky factor of a symmetric matrix with a ridge on its diagonal.
pub struct Cholesky {
    lower: Vec<f64>,
    size: usize,
}

impl Cholesky {
    /// Factors `matrix` + `ridge`·I. It reads only the entries `[i * size + j]` with `j >= i`.
    /// Returns `None` unless the sum is positive definite.
    pub fn new(matrix: Vec<f64>, size: usize, ridge: f64) -> Option<Self> {
        abandonable(size.pow(3) / CHOLESKY_WORK_PER_NANOSECOND, move || {
            Self::factor(matrix, size, ridge)
        })
    }

    fn factor(mut matrix: Vec<f64>, size: usize, ridge: f64) -> Option<Self> {
        matrix.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal += ridge);
        let scratch =
            llt::factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        llt::factor::cholesky_in_place(
            MatMut::from_column_major_slice_mut(&mut matrix, size, size),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .ok()?;
        Some(Self { lower: matrix, size })
    }

    fn lower(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.lower, self.size, self.size)
    }

    /// The rows of the lower triangular factor, whose inner products are the matrix.
    pub fn lower_rows(&self) -> Vec<f64> {
        let lower = self.lower();
        let entry = |row, column| if column <= row { lower[(row, column)] } else { 0.0 };
        (0..self.size * self.size).map(|at| entry(at / self.size, at % self.size)).collect()
    }

    /// Solves in place for one or more right-hand sides, stored one after another.
    pub fn solve(&self, sides: &mut [f64]) {
        let count = sides.len() / self.size;
        let mut sides = MatMut::from_column_major_slice_mut(sides, self.size, count);
        solve_lower_triangular_in_place(self.lower(), sides.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.lower().transpose(), sides, Par::Seq);
    }

    /// The diagonal of the inverse, from which leave-one-out errors follow.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        checkpoint();
        let mut inverse = Mat::zeros(self.size, self.size);
        invert_lower_triangular(inverse.as_mut(), self.lower(), Par::Seq);
        (0..self.size).map(|j| inverse.col_as_slice(j)[j..].iter().map(|x| x * x).sum()).collect()
    }

    /// The logarithm of the determinant.
    pub fn log_determinant(&self) -> f64 {
        2.0 * self.lower.iter().step_by(self.size + 1).map(|pivot| pivot.ln()).sum::<f64>()
    }
}

/// The LU factors of a square matrix, with row equilibration and partial pivoting.
pub struct Lu {
    factors: Mat<f64>,
    order: Vec<usize>,
    scales: Vec<f64>,
}

impl Lu {
    /// Factors the matrix whose `rows` have `size` entries each. If it is singular, the solutions
    /// are not finite.
    pub fn new(rows: &[f64], size: usize) -> Self {
        let scale = |row: &[f64]| 1.0 / row.iter().map(|entry| entry.abs()).sum::<f64>();
        let scales: Vec<f64> = rows.chunks(size.max(1)).map(scale).collect();
        let mut factors = Mat::from_fn(size, size, |i, j| scales[i] * rows[i * size + j]);
        let mut order = vec![0usize; size];
        let mut inverse = vec![0usize; size];
        let scratch =
            lu::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default());
        lu::lu_in_place(
            factors.as_mut(),
            &mut order,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        Self { factors, order, scales }
    }

    /// The solution for the right-hand side `b`.
    pub fn solve(&self, b: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = self.order.iter().map(|&row| self.scales[row] * b[row]).collect();
        // faer's own substitution takes longer to set up than this takes on small systems.
        for j in 0..x.len() {
            let known = x[j];
            let column = self.factors.col_as_slice(j);
            x[j + 1..].iter_mut().zip(&column[j + 1..]).for_each(|(x, entry)| *x -= known * entry);
        }
        for j in (0..x.len()).rev() {
            let column = self.factors.col_as_slice(j);
            let known = x[j] / column[j];
            x[j] = known;
            x[..j].iter_mut().zip(column).for_each(|(x, entry)| *x -= known * entry);
        }
        x
    }
}

/// Minimizes ‖Ax − b‖² + damping²·‖x‖² by QR, which unlike a Gram matrix does not square the
/// condition number. The cost is quadratic in the shorter side of A.
pub struct DampedLeastSquares {
    /// The QR factors of A or Aᵀ, whichever is tall, with damping·I below it.
    factors: Mat<f64>,
    reflectors: Mat<f64>,
    unknowns: usize,
    transposed: bool,
    damping: f64,
}

impl DampedLeastSquares {
    /// Factors the matrix whose `rows` have `unknowns` entries each. The damping is raised, if
    /// need be, to the level below which faer would take a column for dependent and drop it.
    pub fn new(rows: &[f64], unknowns: usize, damping: f64) -> Self {
        let matrix = MatRef::from_row_major_slice(rows, rows.len() / unknowns, unknowns);
        let transposed = matrix.nrows() <= unknowns;
        let tall = if transposed { matrix.transpose() } else { matrix };
        let (long, short) = tall.shape();
        let mut factors = Mat::zeros(long + short, short);
        factors.subrows_mut(0, long).copy_from(tall);
        let longest = (0..short).map(|j| factors.col(j).norm_l2()).fold(0.0, f64::max);
        let damping = damping.max(MIN_DAMPING * f64::EPSILON * (long + short) as f64 * longest);
        (0..short).for_each(|i| factors[(long + i, i)] = damping);
        abandonable((long + short) * short * short / QR_WORK_PER_NANOSECOND, move || {
            Self::factor(factors, unknowns, transposed, damping)
        })
    }

    fn factor(mut factors: Mat<f64>, unknowns: usize, transposed: bool, damping: f64) -> Self {
        let long = factors.nrows() - factors.ncols();
        let short = factors.ncols();
        let block = qr::recommended_block_size::<f64>(long + short, short);
        let mut reflectors = Mat::zeros(block, short);
        let scratch = qr::qr_in_place_scratch::<f64>(
            long + short,
            short,
            block,
            Par::Seq,
            Default::default(),
        );
        qr::qr_in_place(
            factors.as_mut(),
            reflectors.as_mut(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        Self { factors, reflectors, unknowns, transposed, damping }
    }

    /// The damping that was used.
    pub fn damping(&self) -> f64 {
        self.damping
    }

    /// The smallest singular value of the damped matrix, roughly, by inverse iteration.
    pub fn least_singular_value(&self) -> f64 {
        let short = self.factors.ncols();
        let upper = self.factors.as_ref().subrows(0, short);
        // The start has no pattern, so it is unlikely to be orthogonal to the singular vector.
        let mut x = Mat::from_fn(short, 1, |i, _| ((i * i) as f64 + 1.0).sin());
        let mut gain = 1.0;
        for _ in 0..INVERSE_ITERATIONS {
            let length = x.col(0).norm_l2();
            x.col_as_slice_mut(0).iter_mut().for_each(|entry| *entry /= length);
            solve_lower_triangular_in_place(upper.transpose(), x.as_mut(), Par::Seq);
            solve_upper_triangular_in_place(upper, x.as_mut(), Par::Seq);
            gain = x.col(0).norm_l2();
        }
        1.0 / gain.sqrt()
    }

    /// The minimizer for the right-hand side `b`.
    pub fn solve(&self, b: &[f64]) -> Vec<f64> {
        let (height, short) = self.factors.shape();
        let basis = self.factors.as_ref();
        let reflectors = self.reflectors.as_ref();
        let upper = basis.subrows(0, short);
        let mut x = b.to_vec();
        x.resize(height, 0.0);
        let mut column = MatMut::from_column_major_slice_mut(&mut x, height, 1);
        let mut memory = MemBuffer::new(
            householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(
                height,
                reflectors.nrows(),
                1,
            ),
        );
        let stack = MemStack::new(&mut memory);
        if self.transposed {
            solve_lower_triangular_in_place(
                upper.transpose(),
                column.as_mut().subrows_mut(0, short),
                Par::Seq,
            );
            householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
                basis,
                reflectors,
                Conj::No,
                column,
                Par::Seq,
                stack,
            );
        } else {
            householder::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj(
                basis,
                reflectors,
                Conj::No,
                column.as_mut(),
                Par::Seq,
                stack,
            );
            solve_upper_triangular_in_place(upper, column.subrows_mut(0, short), Par::Seq);
        }
        x.truncate(self.unknowns);
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: &[f64], expected: &[f64]) {
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
    }

    #[test]
    fn cholesky_matches_a_known_inverse() {
        // [[2, 1], [1, 3]] has the inverse [[3, -1], [-1, 2]] / 5.
        let factors = Cholesky::new(gram(&[1.0, 0.0, 1.0, 1.0], 2), 2, 1.0).unwrap();
        let mut sides = [5.0, 0.0, 0.0, 5.0];
        factors.solve(&mut sides);
        assert_close(&sides, &[3.0, -1.0, -1.0, 2.0]);
        assert_close(&factors.inverse_diagonal(), &[0.6, 0.4]);
        assert_close(&[factors.log_determinant()], &[5f64.ln()]);
        assert!(Cholesky::new(vec![1.0, 2.0, 2.0, 1.0], 2, 0.0).is_none());
    }

    #[test]
    fn lu_pivots_and_shows_a_singular_matrix() {
        let rows = [0.0, 2.0, 1.0, 0.0, 0.0, 1e9, 3.0, 1.0, 0.0];
        assert_close(&Lu::new(&rows, 3).solve(&[7.0, 3e9, 5.0]), &[1.0, 2.0, 3.0]);
        assert!(!Lu::new(&[1.0, 1.0, 2.0, 2.0], 2).solve(&[1.0, 0.0])[0].is_finite());
    }

    #[test]
    fn a_nearly_singular_matrix_shows_its_least_singular_value() {
        // The rows are orthogonal, so their lengths are the singular values.
        let rows = [3.0, 4.0, -4e-6, 3e-6, 0.0, 0.0];
        assert_close(&[DampedLeastSquares::new(&rows, 2, 0.0).least_singular_value()], &[5e-6]);
    }

    #[test]
    fn least_squares_handles_wide_and_tall_systems() {
        assert_close(&DampedLeastSquares::new(&[3.0, 4.0], 2, 5.0).solve(&[50.0]), &[3.0, 4.0]);
        assert_close(&DampedLeastSquares::new(&[3.0, 4.0], 1, 5.0).solve(&[6.0, 8.0]), &[1.0]);
    }
}
