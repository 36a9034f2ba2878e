//! What a vector stands for, and the inner product that follows from it.
//!
//! A transform's back-transform is the mean of many shifted histograms of its function, and ⟨F, G⟩
//! is the mean of the integrals of their products. A fit stands for its own values at every shift.
//! So one inner product serves both: the mean over the shifts of the integral of the product. It is
//! ∫ f̃·g̃, plus what the mean has blurred away from the two transformed parts. Being a mean of L²
//! inner products, it is symmetric and bilinear, and no square is negative.

use std::fmt;
use std::str::FromStr;

use holofn_bits::Aligned;

use super::function::{Function, KindData, check_same};
use crate::Encoding;
use crate::encoding::of_functions;
use crate::error::{Error, Result, ensure, in_range};
use crate::numeric::dot;

/// What the vector of a [`Function`] stands for.
///
/// ```
/// use holofn::{Function, FunctionKind, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let line = Function::transform(&space, |p| p[0])?;
/// assert_eq!(line.kind(), FunctionKind::Transform);
/// let bare = Function::from_vector(&space, line.vector(), line.offset())?;
/// assert_eq!(bare.kind(), FunctionKind::Unknown);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FunctionKind {
    /// An integral transform, whose values are those of its function, blurred.
    Transform,
    /// A function that was fitted or solved for, whose values are not blurred.
    Fit,
    /// A sum of a transform and something else. It remembers the transform.
    Mixed,
    /// A bare vector. It stands for its values, as a fit does, but these may be blurred.
    Unknown,
}

impl fmt::Display for FunctionKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Transform => "transform",
            Self::Fit => "fit",
            Self::Mixed => "mixed",
            Self::Unknown => "unknown",
        })
    }
}

impl FromStr for FunctionKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let mut all = [Self::Transform, Self::Fit, Self::Mixed, Self::Unknown].into_iter();
        let refusal = || Error::Invalid(format!("the kind is transform or fit, not {name:?}"));
        all.find(|kind| kind.to_string() == name).ok_or_else(refusal)
    }
}

impl<E: Encoding> Function<E> {
    /// What the vector stands for.
    pub fn kind(&self) -> FunctionKind {
        match self.kind_data {
            KindData::Transform => FunctionKind::Transform,
            KindData::Fit => FunctionKind::Fit,
            KindData::Mixed(_) => FunctionKind::Mixed,
            KindData::Unknown => FunctionKind::Unknown,
        }
    }

    /// Declares the `kind` of this function, which [`from_vector`](Self::from_vector) cannot know.
    ///
    /// ```
    /// use holofn::{Function, FunctionKind, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let f = Function::transform(&space, |p| p[0])?;
    /// let copy = Function::from_vector(&space, f.vector(), f.offset())?.with_kind(f.kind())?;
    /// assert_eq!((copy.kind(), copy.inner(&f)?), (FunctionKind::Transform, f.inner(&f)?));
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`FunctionKind::Mixed`] is refused, since one vector does not give its two parts.
    pub fn with_kind(self, kind: FunctionKind) -> Result<Self> {
        ensure!(
            kind != FunctionKind::Mixed,
            "one vector does not give the parts of a mixed function; add its transform to its fit"
        );
        if kind == FunctionKind::Fit {
            return Ok(Self { kind_data: KindData::Fit, noise: 0.0, ..self });
        }
        let kind_data =
            if kind == FunctionKind::Transform { KindData::Transform } else { KindData::Unknown };
        Ok(Self { kind_data, ..Self::new(&self.encoding, self.vector, self.offset)? })
    }

    /// The integral of the product, as an inner product: it is symmetric and bilinear over every
    /// mix of [kinds](FunctionKind), and no function's square is negative.
    ///
    /// For two transforms it is ∫ f̃·g, which without offsets and scales is ⟨F, G⟩. If either is a
    /// fit or a bare vector, it is ∫ f̃·g̃, by a quadrature of their values. A sum of several kinds
    /// counts as its parts.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.inner(&line)? - 1.0 / 3.0).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the encodings differ, or a quadrature would take too many points.
    pub fn inner(&self, other: &Self) -> Result<f64> {
        self.with_offsets(other, || {
            let parts = self.transformed_part().zip(other.transformed_part());
            let transformed = parts.map_or(0.0, |(a, b)| dot(a, b) / a.len() as f64);
            let is_transform = |f: &Self| matches!(f.kind_data, KindData::Transform);
            if is_transform(self) && is_transform(other)
                || self.is_constant()
                || other.is_constant()
            {
                return Ok(transformed);
            }
            let part = |vector: &[f64]| Self::fitted(&self.encoding, Aligned::from(vector), 0.0);
            let blurred = parts.map(|(a, b)| part(a)?.quadrature(&part(b)?)).transpose()?;
            Ok(self.quadrature(other)? + transformed - blurred.unwrap_or(0.0))
        })
    }

    /// ∫ f̃·g, where `transform` is the transform of g and f is of any kind. This is the paper's
    /// Theorem 4: g is not blurred, and without scales it takes one pass over the vectors.
    ///
    /// # Errors
    /// It fails if the encodings differ, or `transform` is of another kind.
    pub fn integral_against(&self, transform: &Self) -> Result<f64> {
        let kind = transform.kind();
        ensure!(
            kind == FunctionKind::Transform,
            "this takes a transform, not a function of the kind {kind}"
        );
        self.with_offsets(transform, || Ok(self.inner_vector(&transform.vector)))
    }

    /// The integral of the product. `of_vectors` computes it as if both offsets were zero.
    fn with_offsets(&self, other: &Self, of_vectors: impl FnOnce() -> Result<f64>) -> Result<f64> {
        check_same(&of_functions(&self.encoding), &of_functions(&other.encoding))?;
        let product =
            &mut |point: &[E::Coordinate]| Ok(self.evaluate(point)? * other.evaluate(point)?);
        if let Some(integral) = self.encoding.integrate_unevenly(product) {
            return in_range(integral?);
        }
        let mut sum = of_vectors()?;
        if self.offset != 0.0 || other.offset != 0.0 {
            let ones = self.encoding.ones()?;
            sum +=
                self.offset * other.inner_vector(&ones) + other.offset * self.inner_vector(&ones);
            sum += self.offset * other.offset * self.encoding.measure();
        }
        in_range(sum)
    }

    /// ∫ f̃·g̃ without the offsets.
    fn quadrature(&self, other: &Self) -> Result<f64> {
        let value =
            |f: &Self, point: &[E::Coordinate]| f.encoding.invert(&f.vector, &f.table, point);
        let product = &mut |point: &[E::Coordinate]| Ok(value(self, point)? * value(other, point)?);
        let from_tables = self.encoding.integrate_tables([&self.table, &other.table]);
        let directly = || self.encoding.integrate_directly(product, self.encoding.measure());
        from_tables.unwrap_or_else(directly).map_err(|error| match error {
            Error::Limit { .. } => Error::Invalid(format!(
                "only two transforms have an inner product without a quadrature, and that has \
                 {error}. Give a bare vector its kind, or take the integral against a transform"
            )),
            other => other,
        })
    }
}
