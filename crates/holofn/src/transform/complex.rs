use std::fmt::Debug;

use num_complex::Complex64;

use crate::{Encoding, Function, Result, Space};

/// A transformed complex-valued function: one [`Function`] for each part.
///
/// ```
/// use holofn::{Complex64, ComplexFunction, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("t", 0.0..=1.0)], Options::default())?;
/// let wave = ComplexFunction::transform(&space, |t| Complex64::new(t[0].cos(), t[0].sin()))?;
/// assert!((wave.evaluate(&[0.5])?.norm_sqr() - 1.0).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ComplexFunction<E: Encoding = Space> {
    real: Function<E>,
    imaginary: Function<E>,
}

impl<E: Encoding> ComplexFunction<E> {
    /// The transform of `f`, which is called once per quadrature node.
    ///
    /// # Errors
    /// It fails if a value of `f` is not finite, or the values are too large or too small to sum.
    pub fn transform(encoding: &E, mut f: impl FnMut(&[E::Coordinate]) -> Complex64) -> Result<Self>
    where
        E::Coordinate: Debug,
    {
        let mut imaginary_parts = Vec::new();
        let real = Function::transform(encoding, |point| {
            let value = f(point);
            imaginary_parts.push(value.im);
            value.re
        })?;
        // The second pass visits the same nodes in the same order.
        let mut imaginary_parts = imaginary_parts.into_iter();
        let imaginary =
            Function::transform(encoding, |_| imaginary_parts.next().unwrap_or(f64::NAN))?;
        Ok(Self { real, imaginary })
    }

    /// The real part, with all the calculus of a real function.
    pub fn real(&self) -> &Function<E> {
        &self.real
    }

    /// The imaginary part.
    pub fn imaginary(&self) -> &Function<E> {
        &self.imaginary
    }

    /// The back-transform at a point.
    ///
    /// # Errors
    /// It fails if the point has the wrong number of coordinates or is outside the domain, or if
    /// the value overflows.
    pub fn evaluate(&self, point: &[E::Coordinate]) -> Result<Complex64> {
        Ok(Complex64::new(self.real.evaluate(point)?, self.imaginary.evaluate(point)?))
    }

    /// ∫ f̃ over the whole universe.
    ///
    /// # Errors
    /// It fails if the integral overflows, or the universe has too many points to sum over.
    pub fn integral(&self) -> Result<Complex64> {
        Ok(Complex64::new(self.real.integral()?, self.imaginary.integral()?))
    }

    /// The integral of this times the conjugate of `other`, in the sense of [`Function::inner`].
    ///
    /// # Errors
    /// It fails if the encodings differ, or the integral overflows.
    pub fn inner(&self, other: &Self) -> Result<Complex64> {
        Ok(Complex64::new(
            self.real.inner(&other.real)? + self.imaginary.inner(&other.imaginary)?,
            self.imaginary.inner(&other.real)? - self.real.inner(&other.imaginary)?,
        ))
    }

    /// `a`·self + `b`·other. Both must have the same encoding.
    ///
    /// # Errors
    /// It fails if the encodings differ, a factor is not finite, or the result overflows.
    pub fn combine(&self, a: Complex64, other: &Self, b: Complex64) -> Result<Self> {
        let part = |f: &Self, of_real: f64, of_imaginary: f64| {
            f.real.combine(of_real, &f.imaginary, of_imaginary)
        };
        Ok(Self {
            real: part(self, a.re, -a.im)?.combine(1.0, &part(other, b.re, -b.im)?, 1.0)?,
            imaginary: part(self, a.im, a.re)?.combine(1.0, &part(other, b.im, b.re)?, 1.0)?,
        })
    }
}
