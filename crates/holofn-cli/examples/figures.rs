//! Redraws the figures of *The Hyperdimensional Transform: a Holographic Representation of
//! Functions* into a folder.

use std::path::PathBuf;

use anyhow::Result;
use holofn::solve::{Equation, Relation, Settings, Term};
use holofn::{
    Encoding, Function, Functional, FuzzyTransform, Options, Sampling, Shape, Space, Variable,
};
use holofn_plot::{Chart, Scale, Style};

type Points = Vec<(f64, f64)>;

fn unit(length_scale: f64) -> Variable {
    Variable::interval("x", 0.0..=1.0).with_length_scale(length_scale)
}

/// The paper samples its components independently.
fn paper(dim: usize) -> Options {
    Options::default().with_dim(dim).with_sampling(Sampling::Independent)
}

fn chart(y_title: &str) -> Chart {
    Chart::new(Scale::numbers("x", 0.0, 1.0), y_title)
}

fn curve(f: impl Fn(f64) -> holofn::Result<f64>) -> Result<Points> {
    unit(1.0).grid(401).into_iter().map(|x| Ok((x, f(x)?))).collect()
}

/// The library keeps only the result of this iteration, so its steps are replayed here, on the
/// paper's 100 points.
fn iteration() -> Result<[Chart; 2]> {
    let nodes = unit(1.0).grid(100);
    let integral = |x: f64, n: &[f64]| -> f64 {
        let weight = |node: usize| if node.is_multiple_of(99) { 0.5 / 99.0 } else { 1.0 / 99.0 };
        (0..100)
            .map(|node| weight(node) * (1.0 - 4.0 * (x - nodes[node]).abs()).max(0.0) / n[node])
            .sum()
    };
    let space = Space::new([unit(0.25)], Options::default())?;
    let mut ones = chart("back-transform of 1");
    let mut normalizations =
        chart("n(x)").with("holofn", Style::Reference, curve(|x| space.normalization(&[x]))?);
    let mut n: Vec<f64> = nodes.iter().map(|&x| integral(x, &[1.0; 100]).sqrt()).collect();
    for round in 0..=10 {
        let one: Vec<f64> = nodes.iter().zip(&n).map(|(&x, n_x)| integral(x, &n) / n_x).collect();
        if [0, 1, 2, 3, 10].contains(&round) {
            let label = format!("round {round}");
            ones = ones.with(&label, Style::Line, nodes.iter().copied().zip(one.iter().copied()));
            normalizations = normalizations.with(
                &label,
                Style::Line,
                nodes.iter().copied().zip(n.iter().copied()),
            );
        }
        n.iter_mut().zip(one).for_each(|(n, one)| *n *= one.sqrt());
    }
    Ok([ones, normalizations])
}

fn kernels() -> Result<[Chart; 2]> {
    let space = Space::new([unit(0.25)], Options::default())?;
    let mut plain = chart("⟨φ(x), φ(x′)⟩");
    let mut normalized = chart("⟨Δφ(x), Δφ(x′)⟩");
    for centre in unit(1.0).grid(11) {
        let dirac = Function::dirac(&space, &[centre])?;
        plain = plain.with("", Style::Line, curve(|x| space.kernel(&[x], &[centre]))?);
        normalized = normalized.with("", Style::Line, curve(|x| dirac.evaluate(&[x]))?);
    }
    Ok([plain, normalized])
}

fn recovery(settings: &[(usize, f64)]) -> Result<Chart> {
    let f = |x: f64| x * (10.0 * x).sin();
    settings.iter().try_fold(
        chart("f(x)").with("x·sin(10x)", Style::Reference, curve(|x| Ok(f(x)))?),
        |chart, &(dim, length_scale)| {
            let function =
                Function::transform(&Space::new([unit(length_scale)], paper(dim))?, |p| f(p[0]))?;
            Ok(chart.with(
                &format!("D = {dim}, λ = {length_scale}"),
                Style::Line,
                curve(|x| function.evaluate(&[x]))?,
            ))
        },
    )
}

/// One switch of one component, with its derivatives.
fn derivatives(shape: Shape) -> Result<Chart> {
    let space = Space::new(
        [Variable::interval("x", -8.0..=9.0).with_length_scale(1.0).with_shape(shape)],
        paper(512),
    )?;
    let signs = [-1.0, 0.0, 0.45, 0.55, 1.0, 2.0]
        .map(|x| space.encode(&[x]))
        .into_iter()
        .collect::<holofn::Result<Vec<_>>>()?;
    let rises_in_the_middle = |&i: &usize| {
        signs.iter().enumerate().all(|(place, signs)| (signs[i] > 0.0) == (place >= 3))
    };
    let component = (0..512).find(rises_in_the_middle).unwrap_or(0);
    (0..4).try_fold(chart("rescaled to ±1"), |chart, order| {
        let points = curve(|x| {
            Ok(Functional::derivative(&[2.0 * x - 0.5], &[order]).vector(&space)?[component])
        })?;
        let size = points.iter().fold(0.0, |size: f64, point| size.max(point.1.abs()));
        Ok(chart.with(
            &format!("order {order}"),
            Style::Line,
            points.into_iter().map(|(x, y)| (x, y / size)),
        ))
    })
}

fn equations() -> Result<Chart> {
    let omega = 96f64.sqrt();
    let damped = |x: f64| (-2.0 * x).exp() * ((omega * x).cos() + 2.0 / omega * (omega * x).sin());
    let decay = |x: f64| (-10.0 * x).exp();
    let harmonic = |x: f64| (10.0 * x).cos();
    let exact: [&dyn Fn(f64) -> f64; 3] = [&decay, &harmonic, &damped];
    let laws: [(&str, &[f64]); 3] =
        [("decay", &[10.0, 1.0]), ("harmonic", &[100.0, 0.0, 1.0]), ("damped", &[100.0, 4.0, 1.0])];
    let mut figure = chart("f(x)");
    for ((name, coefficients), exact) in laws.into_iter().zip(exact) {
        let law = Relation::new(
            coefficients
                .iter()
                .enumerate()
                .map(|(order, &factor)| Term::derivative(&[order]).times(factor)),
        );
        let start = |order: usize| {
            Relation::new([Term::derivative(&[order]).at(0, 0.0)]).equals(f64::from(order == 0))
        };
        let equation = (0..coefficients.len() - 1)
            .map(start)
            .fold(Equation::new([unit(0.05)], law), Equation::given);
        let solution = equation.solve(
            Settings::default().with_shape(Shape::Step).with_points(500).with_options(paper(5000)),
        )?;
        figure = figure.with(
            if name == "decay" { "closed forms" } else { "" },
            Style::Reference,
            curve(|x| Ok(exact(x)))?,
        );
        figure = figure.with(name, Style::Line, curve(|x| solution.function.evaluate(&[x]))?);
    }
    Ok(figure)
}

fn partition() -> Result<Chart> {
    let fuzzy = FuzzyTransform::new(0.0..=5.0, 6, |x| x)?;
    (0..6).try_fold(Chart::new(Scale::numbers("x", 0.0, 5.0), "membership"), |chart, node| {
        let points = curve(|x| fuzzy.membership(node, 5.0 * x))?;
        Ok(chart.with("", Style::Line, points.into_iter().map(|(x, y)| (5.0 * x, y))))
    })
}

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or("figures".into()));
    std::fs::create_dir_all(&folder)?;
    let [ones, normalizations] = iteration()?;
    let [plain, normalized] = kernels()?;
    for (name, chart) in [
        ("1a-iteration-one", ones),
        ("1b-iteration-n", normalizations),
        ("2a-kernel", plain),
        ("2b-kernel-normalized", normalized),
        ("3-dimensions", recovery(&[(5000, 0.05), (10_000, 0.05), (50_000, 0.05)])?),
        (
            "4-length-scales",
            recovery(&[(50_000, 0.2), (50_000, 0.1), (50_000, 0.05), (50_000, 0.025)])?,
        ),
        ("5a-derivatives-step", derivatives(Shape::Step)?),
        ("5b-derivatives-smooth", derivatives(Shape::SMOOTH)?),
        ("6-equations", equations()?),
        ("7-fuzzy-partition", partition()?),
    ] {
        let path = folder.join(format!("{name}.svg"));
        holofn::write_atomically(&path, chart.to_svg()?.as_bytes())?;
        println!("{}", path.display());
    }
    Ok(())
}
