/// A linear question about one variable.
///
/// ```
/// use holofn::{Function, Functional, Options, Probe, Sampling, Space, Variable};
///
/// let axis = |name| Variable::interval(name, 0.0..=2.0).with_length_scale(0.5);
/// let joint = Options::default().with_sampling(Sampling::Joint);
/// let space = Space::new([axis("x"), axis("y")], joint)?;
/// let f = Function::transform(&space, |p| p[0] + p[1])?;
/// // The integral over y, at x = 1.
/// let along_y = Functional::product([Probe::At(1.0), Probe::Integral(0.0, 2.0)]);
/// assert!((f.apply(&along_y)? - 4.0).abs() < 0.05);
/// # Ok::<(), holofn::Error>(())
/// ```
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
