use holofn::bits::Random;
use holofn::learn::{Table, Value};
use holofn::{Function, Options, Sampling, Space, Variable};

pub fn unit(name: &str, length_scale: f64) -> Variable {
    Variable::interval(name, 0.0..=1.0).with_length_scale(length_scale)
}

pub fn space(variables: impl IntoIterator<Item = Variable>) -> Space {
    Space::new(variables, Options::default()).unwrap()
}

pub fn independent() -> Options {
    Options::default().with_sampling(Sampling::Independent)
}

pub fn joint() -> Options {
    Options::default().with_sampling(Sampling::Joint)
}

pub fn grid(count: usize) -> Vec<f64> {
    unit("x", 1.0).grid(count)
}

pub fn x_sin_10x(point: &[f64]) -> f64 {
    point[0] * (10.0 * point[0]).sin()
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The largest magnitude. Unlike `f64::max`, it does not hide a NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// The errors of a function of one variable at evenly spaced points.
pub fn errors(function: &Function, count: usize, exact: impl Fn(f64) -> f64) -> Vec<f64> {
    let points = function.encoding().variables()[0].grid(count);
    points.into_iter().map(|x| function.evaluate(&[x]).unwrap() - exact(x)).collect()
}

/// One column of a reference file.
pub fn reference(text: &str, column: usize) -> Vec<f64> {
    text.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect()
}

/// Prints a figure, which `--nocapture` shows, and checks it against its bound.
#[track_caller]
pub fn at_most(what: &str, figure: f64, bound: f64) {
    println!("{what}: {figure:.2e} (bound {bound:.1e})");
    assert!(figure <= bound, "{what} is {figure:e}, above {bound:e}");
}

#[track_caller]
pub fn fails_with<T>(result: holofn::Result<T>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}

pub fn normal(random: &mut Random) -> f64 {
    (-2.0 * (1.0 - random.uniform()).ln()).sqrt() * (std::f64::consts::TAU * random.uniform()).cos()
}

/// Rows with two informative columns, one of noise, and a target for each task. `y` is
/// `sin(3a)·b` plus noise of 0.1, and `class` is "in" with a probability that falls with a² + b².
pub fn synthetic(rows: usize, seed: u64, target: &str) -> Table {
    let mut random = Random::new(seed);
    let [a, b, noise] =
        [(); 3].map(|()| (0..rows).map(|_| 2.0 * random.uniform() - 1.0).collect::<Vec<_>>());
    let table = match target {
        "y" => Table::new().with_numbers(
            "y",
            (0..rows)
                .map(|i| (3.0 * a[i]).sin() * b[i] + 0.1 * normal(&mut random))
                .collect::<Vec<_>>(),
        ),
        _ => Table::new().with_labels(
            target,
            (0..rows).map(|i| {
                Some(if random.uniform() < chance_inside(a[i], b[i]) { "in" } else { "out" })
            }),
        ),
    };
    [("a", a), ("b", b), ("noise", noise)]
        .into_iter()
        .fold(table.unwrap(), |table, (name, cells)| table.with_numbers(name, cells).unwrap())
}

pub fn chance_inside(a: f64, b: f64) -> f64 {
    1.0 / (1.0 + (8.0 * (a * a + b * b - 0.6)).exp())
}

pub fn number(value: Value) -> f64 {
    let Value::Number(number) = value else { panic!("{value:?} is no number") };
    number
}
