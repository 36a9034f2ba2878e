//! Building many functions, and the linear questions that they answer.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use holofn_bits::room::check_room;
use holofn_kernels::parallel;

use super::hats::Hats;
use crate::encoding::{count_points, of_functions};
use crate::error::{Error, Result, check_len, count_rows, ensure};
use crate::numeric::add_scaled;
use crate::transform::{check_same, try_in_chunks};
use crate::{Encoding, Function, FunctionKind, Space};

/// Roughly the time to build or to tabulate one function, in nanoseconds.
const NANOS_PER_FUNCTION: usize = 300_000;
/// Roughly the time to check and centre one sample of a curve, in nanoseconds.
const NANOS_PER_SAMPLE: usize = 5;
/// The rows of a matrix product that one thread takes at once. Larger blocks multiply more
/// efficiently, and smaller ones spread more evenly over the threads.
pub(super) const ROWS_PER_BLOCK: usize = 256;
/// About how many multiplications of a matrix product are done in a nanosecond.
pub(super) const PRODUCTS_PER_NANOSECOND: usize = 20;

/// Many functions of one space. Every matrix of answers has a row for each function.
///
/// ```
/// use holofn::{Functions, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("t", 0.0..=4.0)], Options::default())?;
/// let levels = Functions::from_samples(&space, &[0.0, 4.0], &[1.0, 1.0, 4.0, 4.0])?;
/// assert_eq!(levels.evaluate(&[2.0])?, [1.0, 4.0]);
/// assert!((levels.distances(&levels)?[1] - 6.0).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Functions {
    space: Space,
    pub(super) storage: Storage,
}

#[derive(Clone)]
pub(super) enum Storage {
    /// Separate functions. They are kept without their tables, which are larger than their vectors.
    Listed(Vec<Arc<Function>>),
    /// A basis of hats, and a row of coefficients for each function.
    OnGrid(Arc<Hats>, Vec<f64>),
}

/// Names the function that an error is about.
fn of_function(index: usize, error: Error) -> Error {
    match error {
        Error::Bits(holofn_bits::Error::Memory(_)) => error,
        _ => Error::Invalid(format!("function {index}: {error}")),
    }
}

impl Functions {
    /// Collects functions that exist already.
    ///
    /// # Errors
    /// It fails if there are none, or their spaces differ.
    pub fn new<'a>(functions: impl IntoIterator<Item = &'a Function>) -> Result<Self> {
        let functions: Vec<&Function> = functions.into_iter().collect();
        ensure!(!functions.is_empty(), "there are no functions");
        let space = functions[0].encoding();
        functions.iter().try_for_each(|other| check_same(space, other.encoding()))?;
        Self::listed(space, functions.len(), |index| Ok(functions[index].clone()))
    }

    fn listed(
        space: &Space,
        count: usize,
        build: impl Fn(usize) -> Result<Function> + Sync,
    ) -> Result<Self> {
        check_room(count, space.dim() * size_of::<f64>(), count)?;
        let each = |index: usize| match build(index) {
            Ok(function) => Ok(Arc::new(function.without_table())),
            Err(error) => Err(of_function(index, error)),
        };
        let functions = parallel::map(count, count.saturating_mul(NANOS_PER_FUNCTION), each);
        let functions: Vec<Arc<Function>> = functions.into_iter().collect::<Result<_>>()?;
        let space = functions.first().map_or(space, |first| first.encoding()).clone();
        Ok(Self { space, storage: Storage::Listed(functions) })
    }

    /// [`Function::from_samples`] for each row of `values`, which has a value for each of the
    /// `points`. NaN is a missing one.
    ///
    /// # Errors
    /// It fails if `values` does not make whole rows, or [`Function::from_samples`] fails for a
    /// row.
    pub fn from_samples(space: &Space, points: &[f64], values: &[f64]) -> Result<Self> {
        let width = count_points(space, points)?;
        ensure!(width > 0, "there are no samples");
        let count = count_rows(values, width)?;
        let samples = |index: usize| &values[index * width..][..width];
        let Some(hats) = Hats::new(space, points, count)? else {
            return Self::listed(space, count, |index| of_present(space, points, samples(index)));
        };
        check_room(count, (width + 1) * size_of::<f64>(), count)?;
        let mut coefficients = vec![0.0; count * (width + 1)];
        let mut rows: Vec<&mut [f64]> = coefficients.chunks_mut(width + 1).collect();
        try_in_chunks(&mut rows, NANOS_PER_SAMPLE * width, |start, rows| {
            (start..).zip(rows).try_for_each(|(index, row)| {
                hats.write_row(samples(index), row).map_err(|error| of_function(index, error))
            })
        })?;
        Ok(Self { space: space.clone(), storage: Storage::OnGrid(Arc::new(hats), coefficients) })
    }

    /// [`from_samples`](Self::from_samples) for curves that each have their own points and values.
    ///
    /// # Errors
    /// It fails, and names the curve, if [`Function::from_samples`] fails for one.
    pub fn from_curves(space: &Space, curves: &[(&[f64], &[f64])]) -> Result<Self> {
        Self::listed(&of_functions(space), curves.len(), |index| {
            of_present(space, curves[index].0, curves[index].1)
        })
    }

    /// [`Function::empirical`] for each of the `samples` of points: their densities.
    ///
    /// # Errors
    /// It fails if a sample is empty, or has a point outside the domain.
    pub fn empirical(space: &Space, samples: &[&[f64]]) -> Result<Self> {
        Self::listed(space, samples.len(), |index| Function::empirical(space, samples[index]))
    }

    /// The space.
    pub fn encoding(&self) -> &Space {
        &self.space
    }

    /// The number of functions.
    pub fn len(&self) -> usize {
        match &self.storage {
            Storage::Listed(functions) => functions.len(),
            Storage::OnGrid(hats, coefficients) => coefficients.len() / hats.basis.len(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(super) fn are_transforms(&self) -> bool {
        match &self.storage {
            Storage::Listed(all) => all.iter().all(|f| f.kind() == FunctionKind::Transform),
            Storage::OnGrid(..) => true,
        }
    }

    /// The function at `index`.
    ///
    /// # Errors
    /// It fails if the index is out of range.
    pub fn get(&self, index: usize) -> Result<Function> {
        match self.select(&[index])?.storage {
            Storage::Listed(only) => Ok(only[0].with_table()),
            Storage::OnGrid(hats, row) => hats.function(&row),
        }
    }

    /// The functions at these `indices`, in that order.
    ///
    /// # Errors
    /// It fails if an index is out of range.
    pub fn select(&self, indices: &[usize]) -> Result<Self> {
        let len = self.len();
        if let Some(&index) = indices.iter().find(|&&index| index >= len) {
            return Err(holofn_bits::Error::Index { index, len }.into());
        }
        let storage = match &self.storage {
            Storage::Listed(all) => {
                Storage::Listed(indices.iter().map(|&index| all[index].clone()).collect())
            }
            Storage::OnGrid(hats, coefficients) => {
                let width = hats.basis.len();
                check_room(indices.len(), width * size_of::<f64>(), indices.len())?;
                let rows = indices.iter().flat_map(|index| &coefficients[index * width..][..width]);
                Storage::OnGrid(hats.clone(), rows.copied().collect())
            }
        };
        Ok(Self { space: self.space.clone(), storage })
    }

    /// The mean function.
    ///
    /// ```
    /// use holofn::{Functions, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("t", 0.0..=4.0)], Options::default())?;
    /// let levels = Functions::from_samples(&space, &[0.0, 4.0], &[1.0, 1.0, 4.0, 4.0])?;
    /// assert!((levels.mean()?.evaluate(&[2.0])? - 2.5).abs() < 1e-9);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if there are none.
    pub fn mean(&self) -> Result<Function> {
        ensure!(!self.is_empty(), "no functions have no mean");
        let share = 1.0 / self.len() as f64;
        match &self.storage {
            Storage::Listed(all) => all[1..].iter().try_fold(all[0].scale(share)?, |sum, next| {
                parallel::checkpoint();
                sum.combine(1.0, next, share)
            }),
            Storage::OnGrid(hats, coefficients) => {
                let mut mean = vec![0.0; hats.basis.len()];
                coefficients.chunks(mean.len()).for_each(|row| add_scaled(&mut mean, share, row));
                hats.function(&mean)
            }
        }
    }

    /// The values at `points`.
    ///
    /// # Errors
    /// It fails if a point is outside the domain.
    pub fn evaluate(&self, points: &[f64]) -> Result<Vec<f64>> {
        self.derivative(points, &vec![0; self.space.arity()])
    }

    /// A derivative at `points`, with one order for each variable.
    ///
    /// # Errors
    /// It fails as [`Function::derivative`] does.
    pub fn derivative(&self, points: &[f64], orders: &[usize]) -> Result<Vec<f64>> {
        self.map_linearly(count_points(&self.space, points)?, |function, out| {
            function
                .with_table()
                .derivative_batch(points, orders)
                .map(|values| out.copy_from_slice(&values))
        })
    }

    /// The integrals over a box, with one range for each variable.
    ///
    /// # Errors
    /// It fails as [`Function::integral_over`] does.
    pub fn integral_over(&self, ranges: &[RangeInclusive<f64>]) -> Result<Vec<f64>> {
        let functional = crate::Functional::integral(ranges);
        let vector = functional.vector(&self.space)?;
        let volume = functional.on_constant(&self.space)?;
        let integrals = self.map_linearly(1, |function, out| {
            out[0] = function.inner_vector(&vector) + function.offset() * volume;
            Ok(())
        })?;
        integrals.into_iter().map(crate::error::in_range).collect()
    }

    /// Applies a `linear_map` to every function, which gives a row of `width` numbers for each. On
    /// a grid it is applied only to the basis, and the rows are combinations of those results.
    pub(super) fn map_linearly(
        &self,
        width: usize,
        linear_map: impl LinearMap,
    ) -> Result<Vec<f64>> {
        match &self.storage {
            Storage::Listed(all) => {
                apply_to_each(&Vec::from_iter(all.iter().map(Arc::as_ref)), width, linear_map)
            }
            Storage::OnGrid(hats, coefficients) => combine(
                coefficients,
                &apply_to_each(&Vec::from_iter(&hats.basis), width, linear_map)?,
                width,
            ),
        }
    }
}

/// A map that is linear in the function, and writes its results to a row.
pub(super) trait LinearMap: Fn(&Function, &mut [f64]) -> Result<()> + Sync {}
impl<F: Fn(&Function, &mut [f64]) -> Result<()> + Sync> LinearMap for F {}

/// A matrix of zeros. It gets huge pages, since its first writing would be mostly page faults.
pub(super) fn zeros(rows: usize, width: usize) -> Result<Vec<f64>> {
    check_room(rows, width.saturating_mul(size_of::<f64>()), rows)?;
    let mut matrix = vec![0.0; rows * width];
    holofn_kernels::hints::prefer_huge_pages(&mut matrix);
    Ok(matrix)
}

/// The matrix whose rows are the `width` results of a `linear_map` for each function.
pub(super) fn apply_to_each(
    functions: &[&Function],
    width: usize,
    linear_map: impl LinearMap,
) -> Result<Vec<f64>> {
    let mut results = zeros(functions.len(), width)?;
    let mut rows: Vec<&mut [f64]> = results.chunks_mut(width.max(1)).collect();
    try_in_chunks(&mut rows, NANOS_PER_FUNCTION, |start, rows| {
        functions[start..]
            .iter()
            .zip(rows)
            .try_for_each(|(function, row)| linear_map(function, row))
    })?;
    Ok(results)
}

/// For each row of `coefficients`, that combination of the `rows`, which have `width` entries.
pub(super) fn combine(coefficients: &[f64], rows: &[f64], width: usize) -> Result<Vec<f64>> {
    let Some(terms) = rows.len().checked_div(width) else { return Ok(Vec::new()) };
    let mut sums = zeros(coefficients.len() / terms, width)?;
    let nanos = sums.len().saturating_mul(terms) / PRODUCTS_PER_NANOSECOND;
    parallel::for_each_chunk(&mut sums, ROWS_PER_BLOCK * width, nanos, |start, sums| {
        let coefficients = &coefficients[start / width * terms..][..sums.len() / width * terms];
        holofn_dense::combinations(sums, coefficients, rows, width);
    });
    Ok(sums)
}

/// The transform of the samples that have a value and all their coordinates.
fn of_present(space: &Space, points: &[f64], values: &[f64]) -> Result<Function> {
    check_len("values", count_points(space, points)?, values.len())?;
    let samples = points.chunks(space.arity()).zip(values);
    let present =
        samples.filter(|(point, value)| !(value.is_nan() || point.iter().any(|x| x.is_nan())));
    let points: Vec<f64> = present.clone().flat_map(|sample| sample.0).copied().collect();
    Function::from_samples(space, &points, &Vec::from_iter(present.map(|sample| *sample.1)))
}

impl fmt::Debug for Functions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Functions({} on {:?})", self.len(), self.space)
    }
}
