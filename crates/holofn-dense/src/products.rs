//! Products of matrices whose rows lie one after another.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use holofn_kernels::parallel::checkpoint;

fn of_rows(rows: &[f64], len: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(rows, rows.len() / len, len)
}

/// The transpose of a matrix with rows of `len` entries.
fn transposed(rows: &mut [f64], len: usize) -> MatMut<'_, f64> {
    let count = rows.len().checked_div(len).unwrap_or(0);
    MatMut::from_column_major_slice_mut(rows, len, count)
}

fn write_triangle(out: MatMut<f64>, half: BlockStructure, accumulation: Accum, rows: MatRef<f64>) {
    checkpoint();
    let whole = BlockStructure::Rectangular;
    triangular::matmul(
        out,
        half,
        accumulation,
        rows,
        whole,
        rows.transpose(),
        whole,
        1.0,
        Par::Seq,
    );
}

/// The inner products of all pairs of `rows`, each of which has `len` entries. Only the entries
/// `[i * count + j]` with `j >= i` are filled.
pub fn gram(rows: &[f64], len: usize) -> Vec<f64> {
    let count = rows.len() / len;
    let mut gram = vec![0.0; count * count];
    write_triangle(
        transposed(&mut gram, count),
        BlockStructure::TriangularLower,
        Accum::Replace,
        of_rows(rows, len),
    );
    gram
}

/// Adds the inner products of all pairs of `rows` to `gram`, in the entries that [`gram()`] fills.
pub fn add_gram(gram: &mut [f64], rows: &[f64], len: usize) {
    write_triangle(
        transposed(gram, rows.len() / len),
        BlockStructure::TriangularLower,
        Accum::Add,
        of_rows(rows, len),
    );
}

/// Writes the inner product of row `i` with column `j` to `out[i * stride + j]`.
pub fn products(out: &mut [f64], stride: usize, rows: &[f64], columns: &[f64], len: usize) {
    let out = transposed(out, stride).subrows_mut(0, columns.len() / len);
    matmul(
        out,
        Accum::Replace,
        of_rows(columns, len),
        of_rows(rows, len).transpose(),
        1.0,
        Par::Seq,
    );
}

/// Writes a band of the lower triangle of the Gram matrix, laid out as in [`products()`]. Each of
/// the last `rows`, as many as `out` has room for, is multiplied with itself and with all rows
/// before it.
pub fn lower_products(out: &mut [f64], stride: usize, rows: &[f64], len: usize) {
    let count = out.len() / stride;
    let (earlier, last) = rows.split_at(rows.len() - count * len);
    products(out, stride, last, earlier, len);
    let corner = transposed(out, stride).subrows_mut(earlier.len() / len, count);
    write_triangle(corner, BlockStructure::TriangularUpper, Accum::Replace, of_rows(last, len));
}

/// For each row of `coefficients`, writes that combination of the `rows`, which have `len` entries.
pub fn combinations(out: &mut [f64], coefficients: &[f64], rows: &[f64], len: usize) {
    let coefficients = of_rows(coefficients, rows.len() / len);
    matmul(
        transposed(out, len),
        Accum::Replace,
        of_rows(rows, len).transpose(),
        coefficients.transpose(),
        1.0,
        Par::Seq,
    );
}
