//! A program against the first release's Rust interface. It is never changed.

use holofn::bits::{
    BitMatrix, BitOrder, BitVector, Permutation, Random, bundle, codebook, record, sequence,
};
use holofn::learn::{Density, Fit, Kind, Learner, Model, Table, Task, Value};
use holofn::solve::{Bound, Equation, Method, Problem, Relation, Report, Settings, Solution, Term};
use holofn::{
    Backend, Cause, Complex64, ComplexFunction, Document, Encoding, Error, Function, Functional,
    Options, Probe, Result, Sampling, Shape, Space, Stored, Unit, Variable,
};

/// The checksum at the end of its file.
fn checksum(value: &impl Stored) -> u32 {
    u32::from_le_bytes(*value.to_bytes().last_chunk().unwrap())
}

#[track_caller]
fn near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

fn unit(name: &str) -> Variable {
    Variable::interval(name, 0.0..=1.0)
}

#[test]
fn seeds_keep_their_bits() -> Result<()> {
    let mut random = Random::new(3);
    let rows: BitMatrix = codebook::random(6, 200, &mut random)?;
    let [a, b] = [(); 2].map(|()| BitVector::random(200, &mut random).unwrap());
    let mut all = BitMatrix::from_packed(&rows.to_packed(BitOrder::Faiss), 200, BitOrder::Faiss)?;
    for vector in [
        a.bind(&b)?.rotate(5).negate(),
        bundle(rows.rows(), 9)?,
        record([(&a, &b), (&b, &b)], 1)?,
        sequence([&a, &b, &a], 1)?,
        Permutation::random(200, &mut random)?.permute(&a)?,
    ] {
        all.push(&vector)?;
    }
    assert_eq!(checksum(&all), 3448071190);
    assert_eq!(all.top_k(rows.row(4), 2)?[0].index, 4);
    assert!(Backend::available().contains(&Backend::active()));
    Ok(())
}

#[test]
fn recipes_keep_their_files() -> Result<()> {
    let day = unit("day").with_unit(Unit::Date).with_length_scale(0.1).with_breaks([0.5]);
    let line = Space::new([day], Options::default())?;
    let variables =
        [unit("x").with_length_scale(0.25).periodic(), Variable::set("site", ["a", "b"])];
    let plane = Space::new(
        variables,
        Options::default().with_dim(4096).with_seed(2).with_sampling(Sampling::Independent),
    )?;
    let mut density = Density::new(&plane);
    density.update(&[0.1, 0.0, 0.7, 1.0])?;
    let square = Function::transform(&line, |p| p[0] * p[0])?;
    let files = [
        checksum(&square),
        checksum(&square.to_bipolar(2)?),
        checksum(&Function::from_samples(&line, &[0.0, 0.4, 0.6, 1.0], &[1.0, 2.0, 0.0, 5.0])?),
        checksum(&Function::transform(&plane, |p| p[0] + p[1])?.eliminate(1, Probe::At(1.0))?),
        checksum(&density),
    ];
    assert_eq!(files, [2227313035, 3540608781, 1769132667, 1397518790, 1239981977]);
    assert!(matches!(Document::from_bytes(&square.to_bytes())?, Document::Function(_)));
    Ok(())
}

#[test]
fn functions_answer_questions() -> Result<()> {
    let space = Space::new([unit("x").with_shape(Shape::SMOOTH)], Options::default())?;
    let f = Function::transform(&space, |p| p[0].sin())?;
    near(f.derivative(&[0.5], &[1])?, 0.5f64.cos(), 1e-3);
    near(
        f.apply(&(Functional::value(&[0.5]) - Functional::integral(&[0.0..=1.0])))?,
        0.5f64.sin() - 1.0 + 1f64.cos(),
        1e-3,
    );
    near(f.combine(2.0, &f, -1.0)?.inner(&f)?, 0.5 - 2f64.sin() / 4.0, 1e-3);
    near(
        ComplexFunction::transform(&space, |p| Complex64::new(1.0, p[0]))?.integral()?.im,
        0.5,
        1e-6,
    );
    assert_eq!((space.dim(), f.evaluate_batch(&[0.1, 0.2])?.len()), (10_240, 2));
    assert!(matches!(f.evaluate(&[2.0]), Err(Error::OutsideDomain { value: 2.0, .. })));
    Ok(())
}

#[test]
fn equations_are_solved() -> Result<()> {
    let growth = Equation::new(
        [unit("x")],
        Relation::new([Term::derivative(&[1]), Term::value().times_fn(|_| -1.0)]),
    );
    assert!(matches!(
        growth.solve(Settings::default()),
        Err(Error::Unsolved { cause: Cause::TooFewConditions, .. })
    ));
    let whole = Term::value().integrated(0, Bound::At(0.0), Bound::At(1.0));
    let settings =
        Settings::default().with_options(Options::default().with_dim(5000)).with_tolerance(1e-6);
    let Solution { function, report: Report { error, .. }, .. } =
        growth.given(Relation::new([whole]).equals(1f64.exp() - 1.0)).solve(settings)?;
    near(function.evaluate(&[1.0])?, 1f64.exp(), 1e-6);
    assert!(error < 1e-6 && function.vector().len() == 5000);

    let mut problem = Problem::new(function.encoding()).with_method(Method::Direct);
    problem.require(Functional::value(&[0.5]), 2.0);
    near(problem.solve()?.evaluate(&[0.5])?, 2.0, 1e-9);
    Ok(())
}

#[test]
fn models_are_fitted() -> Result<()> {
    let x: Vec<f64> = (0..60).map(f64::from).collect();
    let table = Table::new()
        .with_numbers("x", x.clone())?
        .with_labels("side", x.iter().map(|&x| Some(if x < 30.0 { "low" } else { "high" })))?;
    let fit = Fit::default().with_task(Task::Classify).with_progress(|_| {});
    for model in [
        Model::fit(&table, "side", &fit)?.to_bipolar(2)?,
        Learner::fit(&table, "side", &fit)?.to_model()?,
    ] {
        let model = Model::from_bytes(&model.to_bytes())?;
        assert_eq!(model.columns().collect::<Vec<_>>(), [("x", Kind::Numbers)]);
        assert_eq!(model.predict(&[Value::Number(50.0)])?, Value::Label("high"));
        near(model.score(&table)?, 1.0, 0.05);
    }
    Ok(())
}
