/// A linear question about one variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Probe {
    /// The value at a point.
    At(f64),
    /// The derivative at a point, of the given order.
    ///
    /// It is exact on a smooth variable. On a step variable it is a finite difference of second
    /// order over steps of about λ/4, central except where that would leave the domain.
    Derivative(f64, usize),
    /// The integral from one point to another. On a set, the sum over those indices.
    Integral(f64, f64),
}
