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
