//! Linear combinations of functions.

use holofn_bits::Aligned;

use super::function::{Function, KindData, check_same};
use crate::Encoding;
use crate::error::{Result, check_finite, in_range};
use crate::numeric::{add_scaled, scale};

impl<E: Encoding> Function<E> {
    /// This function times a number.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// assert!((line.scale(4.0)?.evaluate(&[0.5])? - 2.0).abs() < 0.05);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the factor is not finite, or the result overflows.
    pub fn scale(&self, factor: f64) -> Result<Self> {
        self.combine(factor, self, 0.0)
    }

    /// This function plus a number. That changes only the offset, and so neither blur nor noise.
    ///
    /// # Errors
    /// It fails if the sum is not finite.
    pub fn add_constant(&self, constant: f64) -> Result<Self> {
        check_finite("constant", &[constant])?;
        Ok(Self { offset: in_range(self.offset + constant)?, ..self.clone() })
    }

    /// `factor`·self + `other_factor`·other. Both must have the same encoding.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
    /// let line = Function::transform(&space, |p| p[0])?;
    /// let square = Function::transform(&space, |p| p[0] * p[0])?;
    /// assert!((line.combine(2.0, &square, -1.0)?.evaluate(&[0.5])? - 0.75).abs() < 0.01);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the encodings differ, a factor is not finite, or the result overflows.
    pub fn combine(&self, factor: f64, other: &Self, other_factor: f64) -> Result<Self> {
        check_same(&self.encoding, &other.encoding)?;
        check_finite("factor", &[factor, other_factor])?;
        let mut vector = self.vector.clone();
        scale(&mut vector, factor);
        add_scaled(&mut vector, other_factor, &other.vector);
        let noise = factor.abs() * self.noise + other_factor.abs() * other.noise;
        let offset = factor * self.offset + other_factor * other.offset;
        let kind_data = Self::kind_of_sum([(factor, self), (other_factor, other)]);
        Ok(Self { kind_data, ..Self::with_noise(&self.encoding, vector, offset, noise)? })
    }

    /// The kind of a weighted sum. A constant is of every kind, so a sum with one has the kind of
    /// the other term.
    fn kind_of_sum(terms: [(f64, &Self); 2]) -> KindData {
        let contributes = |&(factor, term): &(f64, &Self)| factor != 0.0 && !term.is_constant();
        let [a, b] = match terms.each_ref().map(contributes) {
            [true, true] => terms.map(|term| term.1),
            [false, true] => [terms[1].1; 2],
            _ => [terms[0].1; 2],
        };
        match (&a.kind_data, &b.kind_data) {
            (KindData::Transform, KindData::Transform) => KindData::Transform,
            (KindData::Fit, KindData::Fit) => KindData::Fit,
            (KindData::Fit | KindData::Unknown, KindData::Fit | KindData::Unknown) => {
                KindData::Unknown
            }
            _ => {
                let mut sum = Aligned::zeros(a.vector.len());
                for (factor, term) in terms {
                    add_scaled(&mut sum, factor, term.transformed_part().unwrap_or_default());
                }
                KindData::Mixed(sum)
            }
        }
    }
}
