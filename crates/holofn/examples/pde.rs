//! Poisson's equation and the heat equation on a rectangle.

use std::f64::consts::PI;

use holofn::solve::{Equation, Relation, Settings, Term};
use holofn::{Options, Sampling, Variable};

/// f is zero where `variable` has `value`.
fn edge(variable: usize, value: f64) -> Relation {
    Relation::new([Term::value().at(variable, value)])
}

/// Solves an equation with f = 0 at both ends of x, and prints one value beside the exact one.
fn show(name: &str, equation: Equation, point: [f64; 2], exact: f64) -> holofn::Result<()> {
    let joint = Settings::default().with_options(Options::default().with_sampling(Sampling::Joint));
    let solution = equation.given(edge(0, 0.0)).given(edge(0, 1.0)).solve(joint)?;
    let value = solution.function.evaluate(&point)?;
    println!("{name}: f{point:?} = {value:.9}, exactly {exact:.9}; {:?}", solution.report);
    Ok(())
}

fn main() -> holofn::Result<()> {
    let unit = |name| Variable::interval(name, 0.0..=1.0);
    let laplacian = Relation::new([Term::derivative(&[2, 0]), Term::derivative(&[0, 2])]);
    let law = laplacian.equals_fn(|p| -2.0 * PI * PI * (PI * p[0]).sin() * (PI * p[1]).sin());
    show(
        "Poisson",
        Equation::new([unit("x"), unit("y")], law).given(edge(1, 0.0)).given(edge(1, 1.0)),
        [0.5, 0.5],
        1.0,
    )?;

    let law = Relation::new([Term::derivative(&[0, 1]), Term::derivative(&[2, 0]).times(-0.1)]);
    let start = edge(1, 0.0).equals_fn(|p| (PI * p[0]).sin());
    show(
        "heat",
        Equation::new([unit("x"), unit("t")], law).given(start),
        [0.5, 1.0],
        (-0.1 * PI * PI).exp(),
    )
}
