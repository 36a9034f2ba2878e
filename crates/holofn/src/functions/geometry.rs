//! Functions as points whose inner products are integrals.
//!
//! A transform's vector is such a point once its offset is put back in. The vector of a fit is not,
//! because it compensates for the blur, and neither is a vector on a scaled variable. Those
//! functions are represented by their values at the nodes of a quadrature, times the square roots
//! of the weights.

use holofn_bits::Aligned;
use holofn_dense::Cholesky;
use holofn_kernels::parallel;

use super::collection::{
    Functions, PRODUCTS_PER_NANOSECOND, ROWS_PER_BLOCK, Storage, apply_to_each, combine, zeros,
};
use crate::encoding::{Engine, of_functions};
use crate::error::{Error, Result, in_range};
use crate::numeric::{add_scaled, dot, for_each_index, largest_magnitude, multiply, scale};
use crate::transform::check_same;
use crate::{Function, Space};

/// The hats add up to the constant, so their Gram matrix is singular. This share of each diagonal
/// entry is added as a ridge: enough to outweigh rounding, and too little to show in a distance.
const RIDGE: f64 = 1e-12;
/// A squared distance below this share of the two squared lengths has lost half its digits in their
/// difference, and is summed directly.
const CANCELLATION: f64 = 1e-8;
/// Rows a multiple of 4 kB apart would share their cache sets, so they get one more cache line.
const PADDING: usize = 8;
/// Coordinates of this size can be squared and summed without overflow or underflow.
const SAFE_TO_SQUARE: std::ops::Range<f64> = 1e-100..1e100;

/// How a function becomes a point.
enum Embedding {
    /// By its vector, with the offset put back in. This holds the transform of the constant 1.
    Vectors(Aligned<f64>),
    /// By its weighted values. This holds the quadrature nodes of each variable, and the square
    /// root of the weight of each combination of nodes.
    Values(Vec<Vec<f64>>, Vec<f64>),
}

impl Embedding {
    fn new(space: &Space, are_transforms: bool) -> Result<Self> {
        if are_transforms && space.unscaled().is_none() {
            return Ok(Self::Vectors(space.ones()?));
        }
        let (mut nodes, mut weights): (Vec<_>, Vec<_>) =
            space.quadrature_rules()?.into_iter().unzip();
        for ((nodes, weights), variable) in
            nodes.iter_mut().zip(&mut weights).zip(space.variables())
        {
            for (node, weight) in nodes.iter_mut().zip(weights) {
                *node = variable.invert_scale(*node);
                *weight /= variable.scale().slope(*node);
            }
        }
        let mut roots = Vec::new();
        for_each_index(&Vec::from_iter(nodes.iter().map(Vec::len)), |index| -> Result<()> {
            roots.push(weights.iter().zip(index).map(|(rule, &at)| rule[at].sqrt()).product());
            Ok(())
        })?;
        Ok(Self::Values(nodes, roots))
    }

    fn width(&self) -> usize {
        match self {
            Self::Vectors(ones) => ones.len(),
            Self::Values(_, roots) => roots.len(),
        }
    }

    fn write(&self, function: &Function, out: &mut [f64]) -> Result<()> {
        match self {
            Self::Vectors(ones) => {
                let factor = 1.0 / (ones.len() as f64).sqrt();
                for (out, (component, one)) in
                    out.iter_mut().zip(function.vector().iter().zip(&**ones))
                {
                    *out = factor * (component + function.offset() * one);
                }
            }
            Self::Values(nodes, roots) => {
                let nodes: Vec<&[f64]> = nodes.iter().map(Vec::as_slice).collect();
                out[..roots.len()].copy_from_slice(
                    &function.with_table().evaluate_grid(&nodes, &vec![0; nodes.len()])?,
                );
                multiply(out, roots);
            }
        }
        Ok(())
    }

    /// The point of each function, padded with zeros to `width` numbers.
    fn points(&self, functions: &Functions, width: usize) -> Result<Vec<f64>> {
        functions.map_linearly(width, |function, out| self.write(function, out))
    }
}

/// The points of two collections. `right` is `None` if both are the same collection.
struct Points {
    left: Vec<f64>,
    right: Option<Vec<f64>>,
    width: usize,
}

impl Points {
    fn new(left: &Functions, right: &Functions) -> Result<Self> {
        check_same(&of_functions(left.encoding()), &of_functions(right.encoding()))?;
        let embedding =
            Embedding::new(left.encoding(), left.are_transforms() && right.are_transforms())?;
        let is_other = !std::ptr::eq(left, right);
        match (&left.storage, &right.storage) {
            // The curves span no more dimensions than they have samples, and a Cholesky factor of
            // the hats' Gram matrix gives coordinates there.
            (Storage::OnGrid(hats, a), Storage::OnGrid(others, b))
                if hats.points == others.points =>
            {
                let width = hats.basis.len();
                let basis =
                    apply_to_each(&Vec::from_iter(&hats.basis), embedding.width(), |hat, out| {
                        embedding.write(hat, out)
                    })?;
                let mut gram = holofn_dense::gram(&basis, embedding.width());
                gram.iter_mut().step_by(width + 1).for_each(|square| *square *= 1.0 + RIDGE);
                let factor =
                    Cholesky::new(gram, width, f64::MIN_POSITIVE).ok_or(Error::Range)?.lower_rows();
                let right = is_other.then(|| combine(b, &factor, width)).transpose()?;
                Ok(Self { left: combine(a, &factor, width)?, right, width })
            }
            _ => {
                let width = embedding.width() + PADDING;
                let right = is_other.then(|| embedding.points(right, width)).transpose()?;
                Ok(Self { left: embedding.points(left, width)?, right, width })
            }
        }
    }

    fn columns(&self) -> &[f64] {
        self.right.as_ref().unwrap_or(&self.left)
    }

    /// Moves the origin to the mean, so that the distances are not lost to cancellation.
    fn centre(&mut self) {
        let mut mean = vec![0.0; self.width];
        let share = self.width as f64 / self.left.len() as f64;
        self.left.chunks(self.width).for_each(|point| add_scaled(&mut mean, share, point));
        let all = self
            .left
            .chunks_mut(self.width)
            .chain(self.right.iter_mut().flat_map(|points| points.chunks_mut(self.width)));
        all.for_each(|point| add_scaled(point, -1.0, &mean));
    }

    /// The matrix of `finish(row, column, inner product)`. One collection needs only half of it.
    fn products(&self, finish: impl Fn(usize, usize, f64) -> f64 + Sync) -> Result<Vec<f64>> {
        let width = self.width;
        let count = self.columns().len() / width;
        let mut products = zeros(self.left.len() / width, count)?;
        let nanos = products.len().saturating_mul(width) / PRODUCTS_PER_NANOSECOND;
        let block = ROWS_PER_BLOCK * count.max(1);
        parallel::for_each_chunk(&mut products, block, nanos, |start, band| {
            let first_row = start / count;
            let rows = &self.left[first_row * width..][..band.len() / count * width];
            match &self.right {
                Some(columns) => holofn_dense::products(band, count, rows, columns, width),
                None => holofn_dense::lower_products(
                    band,
                    count,
                    &self.left[..first_row * width + rows.len()],
                    width,
                ),
            }
            for (row, products) in (first_row..).zip(band.chunks_mut(count)) {
                let filled = if self.right.is_some() { count } else { row + 1 };
                for (column, product) in products[..filled].iter_mut().enumerate() {
                    *product = finish(row, column, *product);
                }
            }
        });
        if self.right.is_none() {
            mirror(&mut products, count);
        }
        if products.iter().all(|value| value.is_finite()) {
            Ok(products)
        } else {
            Err(Error::Range)
        }
    }
}

/// Copies the lower triangle to the upper one, in tiles that stay in the cache.
fn mirror(matrix: &mut [f64], size: usize) {
    /// The side of a tile, in entries.
    const TILE: usize = 16;
    for first in (0..size).step_by(TILE) {
        for column in first..size {
            for row in first..column.min(first + TILE) {
                matrix[row * size + column] = matrix[column * size + row];
            }
        }
    }
}

impl Functions {
    /// A row for each function, such that inner products of rows are [those](Self::inner) of the
    /// functions. A row of transforms has D numbers. If any function is of another kind, or a
    /// variable has a scale, it has one for each node of a quadrature instead.
    ///
    /// # Errors
    /// It fails if they do not fit in memory.
    pub fn vectors(&self) -> Result<Vec<f64>> {
        let embedding = Embedding::new(self.encoding(), self.are_transforms())?;
        embedding.points(self, embedding.width())
    }

    /// The integral of each function's product with each of the `others`. For transforms, one of
    /// the two is blurred in it, as in [`Function::inner`]. Otherwise it is that of their values.
    ///
    /// # Errors
    /// It fails if the spaces differ.
    pub fn inner(&self, others: &Self) -> Result<Vec<f64>> {
        Points::new(self, others)?.products(|_, _, product| product)
    }

    /// The L² distance of each function from each of the `others`, under that inner product.
    ///
    /// # Errors
    /// It fails if the spaces differ.
    pub fn distances(&self, others: &Self) -> Result<Vec<f64>> {
        let mut points = Points::new(self, others)?;
        points.centre();
        // At unit size, no square overflows or vanishes.
        let size = in_range(
            largest_magnitude(&points.left)
                .max(points.right.as_deref().map_or(0.0, largest_magnitude)),
        )?;
        let unit = if size == 0.0 || SAFE_TO_SQUARE.contains(&size) { 1.0 } else { size };
        if unit != 1.0 {
            points
                .right
                .iter_mut()
                .chain([&mut points.left])
                .for_each(|coordinates| scale(coordinates, 1.0 / unit));
        }
        let width = points.width;
        let squares_of =
            |all: &[f64]| Vec::from_iter(all.chunks(width).map(|point| dot(point, point)));
        let squares = squares_of(&points.left);
        let right_squares = points.right.as_deref().map_or_else(|| squares.clone(), squares_of);
        points.products(|row, column, product| {
            let both = squares[row] + right_squares[column];
            let mut square = both - 2.0 * product;
            if square < CANCELLATION * both {
                let pairs = points.left[row * width..][..width]
                    .iter()
                    .zip(&points.columns()[column * width..]);
                square = pairs.map(|(a, b)| (a - b) * (a - b)).sum();
            }
            unit * square.sqrt()
        })
    }
}
