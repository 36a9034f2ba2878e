use std::f64::consts::{PI, TAU};

use holofn::bits::Random;
use holofn::solve::{self, Bound, Equation, Method, Problem, Relation, Settings, Term};
use holofn::{Cause, Error, Function, Functional, Options, Shape, Space, Variable};

use crate::common::*;

type Exact = fn(f64) -> f64;

fn d(order: usize) -> Term {
    Term::derivative(&[order])
}

/// An ODE on `start..end`, whose conditions are (order, point, value).
fn ode(start: f64, end: f64, law: Relation, given: &[(usize, f64, f64)]) -> Equation {
    given.iter().fold(
        Equation::new([Variable::interval("x", start..=end)], law),
        |equation, &(order, x, value)| {
            equation.given(Relation::new([d(order).at(0, x)]).equals(value))
        },
    )
}

/// Constant coefficients, from the lowest order up.
fn constant(coefficients: &[f64]) -> Relation {
    Relation::new(
        coefficients.iter().enumerate().map(|(order, &coefficient)| d(order).times(coefficient)),
    )
}

fn whole() -> Term {
    Term::value().integrated(0, Bound::At(0.0), Bound::At(1.0))
}

fn so_far() -> Term {
    Term::value().integrated(0, Bound::At(0.0), Bound::Variable)
}

fn check(name: &str, equation: Equation, exact: Exact, bound: f64) {
    let solution =
        equation.solve(Settings::default()).unwrap_or_else(|error| panic!("{name}: {error}"));
    let size =
        largest(solution.function.encoding().variables()[0].grid(997).into_iter().map(exact));
    at_most(name, largest(errors(&solution.function, 997, exact)) / size, bound);
}

fn cause(equation: Equation) -> Cause {
    match equation.solve(Settings::default()) {
        Err(Error::Unsolved { cause, .. }) => cause,
        other => panic!("expected a diagnosis, but got {other:?}"),
    }
}

fn papers_three(x: Variable) -> [(Equation, Exact); 3] {
    let start =
        |law| Equation::new([x.clone()], law).given(Relation::new([d(0).at(0, 0.0)]).equals(1.0));
    let at_rest = |law| start(law).given(Relation::new([d(1).at(0, 0.0)]));
    let damped: Exact = |x| {
        let omega = 96f64.sqrt();
        (-2.0 * x).exp() * ((omega * x).cos() + 2.0 / omega * (omega * x).sin())
    };
    [
        (start(constant(&[10.0, 1.0])), |x| (-10.0 * x).exp()),
        (at_rest(constant(&[100.0, 0.0, 1.0])), |x| (10.0 * x).cos()),
        (at_rest(constant(&[100.0, 4.0, 1.0])), damped),
    ]
}

#[test]
fn the_papers_equations_with_its_settings() {
    for (equation, exact) in papers_three(unit("x", 0.05)) {
        for options in [Options::default(), independent()] {
            let error = |seed| {
                let options = options.with_dim(5000).with_seed(seed);
                let settings = Settings::default()
                    .with_shape(Shape::Step)
                    .with_points(500)
                    .with_options(options);
                largest(errors(&equation.solve(settings).unwrap().function, 2001, exact))
            };
            at_most(
                &format!("ten seeds, {}", options.sampling()),
                largest((0..10).map(error)),
                0.03,
            );
        }
    }
}

#[test]
fn the_papers_equations_with_the_defaults() {
    for (equation, exact) in papers_three(Variable::interval("x", 0.0..=1.0)) {
        check("defaults", equation, exact, 1e-7);
    }
}

#[test]
fn textbook_problems() {
    let x = |p: &[f64]| p[0];
    let problems: Vec<(&str, Equation, Exact)> = vec![
        (
            "Gaussian",
            ode(-2.0, 3.0, Relation::new([d(1), d(0).times_fn(x).times(2.0)]), &[(0, 0.0, 1.0)]),
            |x| (-x * x).exp(),
        ),
        (
            "Cauchy–Euler",
            ode(
                1.0,
                10.0,
                Relation::new([d(2).times_fn(|p| p[0] * p[0]), d(1).times_fn(x), d(0).times(4.0)]),
                &[(0, 1.0, 1.0), (1, 1.0, 0.0)],
            ),
            |x| (2.0 * x.ln()).cos(),
        ),
        (
            "Legendre, singular at both ends",
            ode(
                -1.0,
                1.0,
                Relation::new([
                    d(2).times_fn(|p| 1.0 - p[0] * p[0]),
                    d(1).times_fn(x).times(-2.0),
                    d(0).times(12.0),
                ]),
                &[(0, 1.0, 1.0)],
            ),
            |x| (5.0 * x.powi(3) - 3.0 * x) / 2.0,
        ),
        (
            "Lane–Emden",
            ode(
                0.0,
                10.0,
                Relation::new([d(2), d(1).times_fn(|p| 2.0 / p[0]), d(0)]),
                &[(0, 0.0, 1.0), (1, 0.0, 0.0)],
            ),
            |x| if x == 0.0 { 1.0 } else { x.sin() / x },
        ),
        (
            "boundary layer",
            ode(0.0, 1.0, constant(&[0.0, 1.0, 0.01]), &[(0, 0.0, 0.0), (0, 1.0, 1.0)]),
            |x| 1.0 - (-100.0 * x).exp(),
        ),
        (
            "clamped beam",
            ode(
                0.0,
                1.0,
                Relation::new([d(4)]).equals(24.0),
                &[(0, 0.0, 0.0), (1, 0.0, 0.0), (0, 1.0, 0.0), (1, 1.0, 0.0)],
            ),
            |x| (x * (1.0 - x)).powi(2),
        ),
        (
            "beam on a foundation",
            ode(
                0.0,
                5.0,
                constant(&[4.0, 0.0, 0.0, 0.0, 1.0]),
                &[
                    (0, 0.0, 1.0),
                    (2, 0.0, 0.0),
                    (0, 5.0, (-5f64).exp() * 5f64.cos()),
                    (2, 5.0, 2.0 * (-5f64).exp() * 5f64.sin()),
                ],
            ),
            |x| (-x).exp() * x.cos(),
        ),
        (
            "third order",
            ode(
                0.0,
                6.0,
                constant(&[0.0, 1.0, 0.0, 1.0]),
                &[(0, 0.0, 0.0), (1, 0.0, 0.0), (2, 0.0, 1.0)],
            ),
            |x| 1.0 - x.cos(),
        ),
        (
            "20 oscillations",
            ode(0.0, 20.0, constant(&[TAU * TAU, 0.0, 1.0]), &[(0, 0.0, 0.0), (1, 0.0, TAU)]),
            |x| (TAU * x).sin(),
        ),
        (
            "[-50, 200]",
            ode(-50.0, 200.0, constant(&[0.02, 1.0]).equals(1.0), &[(0, 0.0, 0.0)]),
            |x| 50.0 * (1.0 - (-0.02 * x).exp()),
        ),
        (
            "[0, 0.001]",
            ode(0.0, 0.001, constant(&[1e8, 0.0, 1.0]), &[(0, 0.0, 0.0), (1, 0.0, 1e4)]),
            |x| (1e4 * x).sin(),
        ),
        (
            "resonance",
            ode(
                0.0,
                20.0,
                constant(&[1.0, 0.0, 1.0]).equals_fn(|p| p[0].cos()),
                &[(0, 0.0, 0.0), (1, 0.0, 0.0)],
            ),
            |x| x * x.sin() / 2.0,
        ),
        (
            "Robin",
            ode(0.0, 1.0, constant(&[-1.0, 0.0, 1.0]), &[(0, 1.0, 1f64.exp())])
                .given(Relation::new([d(0).at(0, 0.0), d(1).at(0, 0.0).times(2.0)]).equals(3.0)),
            f64::exp,
        ),
        (
            "periodic conditions",
            (0..2).fold(
                ode(0.0, TAU, constant(&[-1.0, 0.0, 1.0]).equals_fn(|p| -2.0 * p[0].cos()), &[]),
                |equation, order| {
                    equation.given(Relation::new([
                        d(order).at(0, 0.0),
                        d(order).at(0, TAU).times(-1.0),
                    ]))
                },
            ),
            f64::cos,
        ),
        (
            "periodic variable",
            Equation::new(
                [Variable::interval("x", 0.0..=TAU).periodic()],
                constant(&[1.0, 1.0]).equals_fn(|p| 2.0 * p[0].cos()),
            ),
            |x| x.cos() + x.sin(),
        ),
        (
            "integral condition",
            ode(0.0, 1.0, constant(&[-1.0, 1.0]), &[])
                .given(Relation::new([whole()]).equals(1f64.exp() - 1.0)),
            f64::exp,
        ),
        (
            "a redundant condition",
            ode(0.0, 1.0, constant(&[-1.0, 1.0]), &[(0, 0.0, 1.0), (1, 0.0, 1.0)]),
            f64::exp,
        ),
    ];
    for (name, equation, exact) in problems {
        check(name, equation, exact, 1e-6);
    }
}

#[test]
fn integral_equations() {
    let equation = |terms: Vec<Term>, right: Exact| {
        ode(0.0, 1.0, Relation::new(terms).equals_fn(move |p| right(p[0])), &[])
    };
    check(
        "Fredholm",
        equation(vec![d(0), whole().times_fn(|p| -p[0] * p[1])], |x| x),
        |x| 1.5 * x,
        1e-6 / 1.5,
    );
    check(
        "Volterra",
        equation(vec![d(0), so_far().times_fn(|p| p[0] - p[1])], |x| x),
        f64::sin,
        1e-6,
    );
    let kinked = whole().times_fn(|p| p[0] * p[1] - p[0].min(p[1]));
    check(
        "Green's kernel",
        equation(vec![d(0), kinked], |x| (1.0 - 1.0 / (PI * PI)) * (PI * x).sin()),
        |x| (PI * x).sin(),
        1e-6,
    );
    let with_memory =
        equation(vec![d(1), so_far()], |_| 1.0).given(Relation::new([d(0).at(0, 0.0)]));
    check("integro-differential", with_memory, f64::sin, 1e-6);
}

#[test]
fn fredholm_from_the_transformed_kernel_improves_with_d() {
    let solve = |dim, seed, factor: f64| {
        let options = Options::default().with_dim(dim).with_seed(seed);
        let space = Space::new([unit("x", 0.1), unit("y", 0.1)], options).unwrap();
        solve::fredholm(&Function::transform(&space, |p| factor * p[0] * p[1]).unwrap(), |x| x)
    };
    let over_seeds = |dim, seeds| -> Vec<f64> {
        (0..seeds)
            .map(|seed| largest(errors(&solve(dim, seed, 1.0).unwrap().function, 201, |x| 1.5 * x)))
            .collect()
    };
    let coarse = over_seeds(10_000, 10);
    let fine = over_seeds(50_000, 4);
    println!("D = 10,000: {coarse:.3?}\nD = 50,000: {fine:.3?}");
    at_most("D = 10,000", largest(coarse.clone()), 0.06);
    assert!(rms(fine) < rms(coarse));
    fails_with(solve(10_000, 0, 3.0), "singular");
}

fn check_pde(name: &str, equation: Equation, exact: impl Fn(f64, f64) -> f64) {
    let function = equation.solve(Settings::default()).unwrap().function;
    let [xs, ys] = [0, 1].map(|index| function.encoding().variables()[index].grid(30));
    let values = function.evaluate_grid(&[&xs, &ys], &[0, 0]).unwrap();
    at_most(name, largest((0..900).map(|i| values[i] - exact(xs[i / 30], ys[i % 30]))), 1e-3);
}

fn edge(variable: usize, value: f64) -> Relation {
    Relation::new([Term::value().at(variable, value)])
}

#[test]
fn poisson() {
    let exact = |x: f64, y: f64| (PI * x).sin() * (PI * y).sin();
    let law = Relation::new([Term::derivative(&[2, 0]), Term::derivative(&[0, 2])])
        .equals_fn(move |p| -2.0 * PI * PI * exact(p[0], p[1]));
    let open = Equation::new(["x", "y"].map(|name| Variable::interval(name, 0.0..=1.0)), law)
        .given(edge(0, 0.0))
        .given(edge(0, 1.0));
    assert_eq!(cause(open.clone()), Cause::TooFewConditions);
    check_pde("Poisson", open.given(edge(1, 0.0)).given(edge(1, 1.0)), exact);
}

#[test]
fn heat() {
    let variables = [Variable::interval("x", 0.0..=1.0), Variable::interval("t", 0.0..=0.2)];
    let law = Relation::new([Term::derivative(&[0, 1]), Term::derivative(&[2, 0]).times(-1.0)]);
    let rod = Equation::new(variables, law)
        .given(edge(0, 0.0))
        .given(edge(0, 1.0))
        .given(edge(1, 0.0).equals_fn(|p| (PI * p[0]).sin()));
    check_pde("heat", rod, |x, t| (PI * x).sin() * (-PI * PI * t).exp());
}

#[test]
fn ill_posed_problems_are_diagnosed() {
    let unit = |law, given: &[(usize, f64, f64)]| cause(ode(0.0, 1.0, law, given));
    let straight = || constant(&[0.0, 0.0, 1.0]);
    let string = |k: f64| constant(&[k * k * PI * PI, 0.0, 1.0]);
    assert_eq!(unit(straight(), &[(0, 0.0, 1.0)]), Cause::TooFewConditions);
    assert_eq!(unit(straight(), &[(1, 0.0, 1.0), (1, 1.0, 1.0)]), Cause::TooFewConditions);
    assert_eq!(unit(string(1.0), &[(0, 0.0, 0.0), (0, 1.0, 0.0)]), Cause::TooFewConditions);
    assert_eq!(unit(string(12.0), &[(0, 0.0, 0.0), (0, 1.0, 0.0)]), Cause::TooFewConditions);
    assert_eq!(unit(string(1.0), &[(0, 0.0, 0.0), (0, 1.0, 1.0)]), Cause::Contradictory);
    assert_eq!(unit(straight(), &[(0, 0.0, 1.0), (0, 0.0, 2.0)]), Cause::Contradictory);
    assert_eq!(unit(constant(&[-1.0, 1.0]), &[(0, 0.0, 1.0), (0, 1.0, 2.7)]), Cause::Contradictory);
    let singular = || Relation::new([d(0), whole().times_fn(|p| -3.0 * p[0] * p[1])]);
    assert_eq!(unit(singular().equals_fn(|p| p[0]), &[]), Cause::Singular);
    assert_eq!(unit(singular().equals_fn(|p| 2.0 - 3.0 * p[0]), &[]), Cause::Singular);
}

#[test]
fn a_spike_between_all_the_points_is_found() {
    // Coarse grids all miss this spike, and agree with each other on the wrong answer.
    let spike =
        Relation::new([d(1)]).equals_fn(|p| 1.0 + 1e3 * (-1e7 * (p[0] - 0.4321).powi(2)).exp());
    let found = ode(0.0, 1.0, spike, &[(0, 0.0, 0.0)]).solve(Settings::default()).unwrap().function;
    at_most(
        "a spike",
        (found.evaluate(&[1.0]).unwrap() - 1.0 - 1e3 * (PI / 1e7).sqrt()).abs(),
        1e-7,
    );
}

#[test]
fn a_jump_in_a_closure_is_found_wherever_it_lies() {
    for place in
        (0..200).map(|step| (f64::from(step) * 0.618_034).fract()).chain([1e-4, 0.5001, 0.9999])
    {
        let law = Relation::new([d(1)]).equals_fn(move |p| 1.0 + f64::from(p[0] > place));
        let found =
            ode(0.0, 1.0, law, &[(0, 0.0, 0.0)]).solve(Settings::default()).unwrap().function;
        at_most("a jump", (found.evaluate(&[1.0]).unwrap() / (2.0 - place) - 1.0).abs(), 1e-7);
    }
}

#[test]
fn what_cannot_be_resolved_is_not_reported_as_solved() {
    let pole = Relation::new([d(1)]).equals_fn(|p| (p[0] - 0.4321).powi(-2));
    assert_eq!(cause(ode(0.0, 1.0, pole, &[(0, 0.0, 0.0)])), Cause::BlowUp);
    let [_, (oscillator, _), _] = papers_three(unit("x", 0.5));
    fails_with(
        oscillator.solve(Settings::default().with_shape(Shape::Step).with_points(8)),
        "cannot reach",
    );
}

#[test]
fn an_equation_regularizes_data() {
    let mut random = Random::new(0);
    let points = grid(5000);
    let values: Vec<f64> =
        points.iter().map(|x| 300.0 + (TAU * x).sin() + random.uniform() - 0.5).collect();
    let fit = |weight| {
        let equation =
            ode(0.0, 1.0, constant(&[0.0, 0.0, 1.0]), &[]).with_data(&points, &values, weight);
        equation.solve(Settings::default()).unwrap().function
    };
    at_most("light", rms(errors(&fit(0.01), 101, |x| 300.0 + (TAU * x).sin())), 0.04);
    // The least-squares line through a sine has slope −6/π.
    at_most("heavy", largest(errors(&fit(1e7), 101, |x| 300.0 - 6.0 / PI * (x - 0.5))), 0.04);
}

#[test]
fn least_squares_fits_up_to_the_ends() {
    let space = space([unit("x", 0.05).with_shape(Shape::SMOOTH)]);
    let error =
        |fit: holofn::Result<Function>| largest(errors(&fit.unwrap(), 1234, |x| x_sin_10x(&[x])));
    at_most("closure", error(Function::least_squares_fn(&space, x_sin_10x)), 1e-4);
    for count in [201, 5000] {
        let values: Vec<f64> = grid(count).chunks(1).map(x_sin_10x).collect();
        at_most("samples", error(Function::least_squares(&space, &grid(count), &values)), 1e-4);
    }
    let mut random = Random::new(0);
    for count in [500, 5000] {
        let noisy: Vec<f64> =
            grid(count).chunks(1).map(|p| x_sin_10x(p) + 0.2 * (random.uniform() - 0.5)).collect();
        let fit = Function::least_squares(&space, &grid(count), &noisy).unwrap();
        // Noise of 0.058, averaged over count/40 samples per degree of freedom.
        at_most(
            "noisy",
            rms(errors(&fit, 201, |x| x_sin_10x(&[x]))),
            1.5 * 0.058 * (40.0 / count as f64).sqrt(),
        );
    }
}

#[test]
fn conjugate_gradients_agree_with_the_direct_solvers() {
    for (shape, slope) in [(Shape::Step, false), (Shape::SMOOTH, false), (Shape::SMOOTH, true)] {
        let mut problem = Problem::new(&space([unit("x", 0.2).with_shape(shape)]));
        for x in grid(60) {
            problem.observe(Functional::value(&[x]), x_sin_10x(&[x]), 1.0 + x);
        }
        if slope {
            problem.observe(Functional::derivative(&[0.5], &[1]), 0.0, 0.01);
        }
        let solve = |method| problem.clone().with_ridge(1e-3).with_method(method).solve().unwrap();
        let direct = solve(Method::Direct);
        let gap =
            errors(&solve(Method::ConjugateGradients), 101, |x| direct.evaluate(&[x]).unwrap());
        at_most("methods", largest(gap), 1e-7);
    }
}
