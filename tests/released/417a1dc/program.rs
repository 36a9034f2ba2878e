//! A program against the second release's Rust interface. It is never changed.

use holofn::hdc::{Memory, NGrams};
use holofn::solve::{Equations, Report, Settings, Solution, approximate};
use holofn::{
    Cause, Error, Function, Options, Result, Sampling, Scale, Space, Stored, System, Variable,
};

#[track_caller]
fn near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

fn unit(name: &str) -> Variable {
    Variable::interval(name, 0.0..=1.0)
}

#[test]
fn typed_equations_are_solved_or_refused() -> Result<()> {
    let swing = Equations::new([unit("t")], ["x' = v", "v' = -k*x"]).define("k = 4");
    let Solution { functions, report: Report { error, residual, points, .. }, .. } =
        swing.given("x(0) = 1").given("v(0) = 0").solve(Settings::default())?;
    let system = System::from_bytes(&functions.to_bytes())?;
    near(system.get("v")?.evaluate(&[1.0])?, -2.0 * 2f64.sin(), 1e-7);
    assert!(error < 1e-7 && residual < 1e-7 && points > 0);
    let pole =
        Equations::new([unit("t")], ["y' = y^2"]).given("y(0) = 2").solve(Settings::default());
    assert!(matches!(pole, Err(Error::Unsolved { cause: Cause::BlowUp, .. })));

    let pinned = Equations::new([unit("t").with_length_scale(0.25)], ["y' = y"]).given("y(0) = 1");
    let growth = pinned.solve_unchecked(Settings::default().with_points(80))?;
    near(growth.evaluate(&[1.0])?, 1f64.exp(), 1e-4);
    near(growth.inner(&growth)?, (2f64.exp() - 1.0) / 2.0, 1e-4);
    let found = approximate(&unit("x"), Settings::default(), f64::sin)?;
    near(found.function.derivative(&[1.0], &[1])?, 1f64.cos(), 1e-4);
    Ok(())
}

#[test]
fn transforms_keep_their_inner_products() -> Result<()> {
    let joint = Options::default().with_sampling(Sampling::Joint);
    let plane = Space::new([unit("x"), unit("y")], joint)?;
    let f = Function::transform(&plane, |p| p[0] * p[1])?;
    let at = [0.3, 0.6];
    near(f.inner(&Function::dirac(&plane, &at)?)?, f.evaluate(&at)?, 1e-9);
    let copy = Function::from_vector(&plane, f.vector(), f.offset())?;
    assert_eq!((copy.evaluate(&at)?, copy.noise()), (f.evaluate(&at)?, f.noise()));
    assert!(copy.end_blur(&[0.0, 0.5], &[1, 0]).is_some());
    near(copy.inner(&f)?, 1.0 / 9.0, 2e-3);

    let wide = Variable::interval("x", 1.0..=1e6).with_scale(Scale::Log);
    let logarithm = Function::transform(&Space::new([wide], Options::default())?, |p| p[0].ln())?;
    near(logarithm.evaluate(&[1e3])?, 1e3f64.ln(), 1e-2);
    Ok(())
}

#[test]
fn texts_are_found_in_a_memory() -> Result<()> {
    let encoder = NGrams::new(3, Options::default())?;
    let mut memory = Memory::new(10_240)?;
    let words = ["transform", "integral", "hypervector"];
    memory.add(&words.map(Into::into), &encoder.encode(&words)?)?;
    let memory = Memory::from_bytes(&memory.to_bytes())?;
    assert_eq!(memory.len(), 3);
    Ok(())
}
