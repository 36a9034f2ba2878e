//! What an index takes: rows of floats, or functions.

use std::borrow::Cow;

use crate::encoding::Engine;
use crate::error::{Result, ensure};
use crate::numeric::add_scaled;
use crate::{Function, FunctionKind};

/// Rows or queries for an [`Index`](super::Index), one after another. A slice of `f32` converts to
/// these, and so do [functions](Self::of_functions).
///
/// ```
/// use holofn::search::{Id, Index, Metric, Vectors};
///
/// let two_rows: [f32; 6] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0];
/// let mut index = Index::new(3, 4, Metric::Cosine)?;
/// index.add(&[1, 2].map(Id::from), Vectors::from(&two_rows))?;
/// assert_eq!(index.len(), 2);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Vectors<'a> {
    pub(crate) values: Cow<'a, [f32]>,
    /// A checksum of the space, if they are functions.
    pub(crate) space: Option<u32>,
}

impl<'a, T: AsRef<[f32]> + ?Sized> From<&'a T> for Vectors<'a> {
    fn from(values: &'a T) -> Self {
        Self { values: values.as_ref().into(), space: None }
    }
}

/// Appends a vector whose inner products with others of its space are integrals of products.
pub(crate) fn push_function(values: &mut Vec<f32>, function: &Function) -> Result<()> {
    let mut function = function.to_even();
    // The vector of a fit compensates for the blur, so its inner products are not integrals. Such a
    // function is transformed again first.
    if function.kind() != FunctionKind::Transform {
        function = Function::transform(function.encoding(), |at| {
            function.evaluate(at).unwrap_or(f64::NAN)
        })?;
    }
    let mut vector = function.vector().to_vec();
    if function.offset() != 0.0 {
        add_scaled(&mut vector, function.offset(), &function.encoding().ones()?);
    }
    let root = (vector.len() as f64).sqrt();
    ensure!(
        vector.iter().all(|value| value.abs() / root <= f32::MAX.into()),
        "a function is too large for an index; rescale it"
    );
    values.extend(vector.iter().map(|value| (value / root) as f32));
    Ok(())
}
