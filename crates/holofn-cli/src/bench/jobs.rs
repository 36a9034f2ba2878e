//! Whole jobs, from their input to their answer. Where a job is mostly floats, only its bytes count.

use holofn::density::Density;
use holofn::hdc::{Centroids, Records, Resonator};
use holofn::learn::{Fit, Model};
use holofn::search::{Id, Index, Metric, Search};
use holofn::series::Series;
use holofn::sketch::{Criteria, Sketch};
use holofn::solve::{Equations, Settings};
use holofn::{Options, Variable};

use super::case::{Case, Made, Work};
use super::inputs::{COLUMNS, Inputs};

const ROWS: usize = 1000;

fn table_bytes(rows: usize) -> usize {
    rows * COLUMNS * size_of::<f64>()
}

/// A regression on 1,000 rows of a wide table.
pub(super) fn predict(inputs: &mut Inputs) -> Made {
    let model = Model::fit(&inputs.table(150)?, "y", &Fit::default().with_options(inputs.options))?;
    let table = inputs.table(ROWS)?;
    let work = Work::new(table_bytes(ROWS), ROWS * size_of::<f64>(), ROWS * inputs.dim());
    Ok(Case::new(inputs.dim(), work, move || {
        model.predict_table(&table).map(|answers| drop(std::hint::black_box(answers)))
    }))
}

/// Encodes 1,000 records of 64 features, and finds the nearest of ten binary classes for each.
pub(super) fn classify(inputs: &mut Inputs) -> Made {
    const FEATURES: usize = 64;
    const CLASSES: usize = 10;
    let values = &inputs.points().0[..ROWS * FEATURES];
    let records = Records::new(vec![0.0..=1.0; FEATURES], 17, inputs.options)?;
    let labels: Vec<Id> = (0..ROWS).map(|row| Id::from((row % CLASSES) as i64)).collect();
    let mut centroids = Centroids::new(inputs.dim())?;
    centroids.fit(&records.encode(values)?, &labels, 0)?;
    let binary = centroids.to_binary()?;
    let bit_ops = ROWS * (2 * FEATURES - 1 + CLASSES) * inputs.dim();
    Ok(Case::new(inputs.dim(), Work::new(size_of_val(values), 0, bit_ops), move || {
        binary.predict(&records.encode(values)?)
    }))
}

/// Finds three factors among 64³, at a dimension of its own.
pub(super) fn factor(inputs: &mut Inputs) -> Made {
    const DIM: usize = 1024;
    const CHOICES: usize = 64;
    let mut random = inputs.random(0);
    let codebooks = (0..3).map(|_| random.matrix(CHOICES, DIM)).collect::<Result<Vec<_>, _>>()?;
    let product = codebooks[0].row(1).bind(codebooks[1].row(2))?.bind(codebooks[2].row(3))?;
    let resonator = Resonator::new(codebooks)?;
    Ok(Case::new(DIM, Work::new(3 * CHOICES * DIM / 8, 0, 3 * CHOICES * DIM), move || {
        resonator.factor(&product, 5000)
    }))
}

/// The density of 10⁶ points, and its 99th percentile.
pub(super) fn density(inputs: &mut Inputs) -> Made {
    let space = inputs.function()?.encoding();
    let points = inputs.points().0;
    Ok(Case::new(inputs.dim(), Work::new(size_of_val(points), 0, 0), move || {
        let mut density = Density::new(space);
        density.update(points)?;
        density.distribution()?.quantile(0, 0.99)
    }))
}

/// Sketches 10,000 rows of a wide table, and compares them with a reference. A sketch of that width
/// needs many components, so it has the default dimension.
pub(super) fn drift(inputs: &mut Inputs) -> Made {
    let options = Options::default().with_seed(inputs.options.seed());
    let reference = inputs.table(ROWS)?;
    let mut before = Sketch::new(&reference, options)?;
    before.update(&reference)?;
    let table = inputs.table(10 * ROWS)?;
    let work = Work::new(table_bytes(10 * ROWS), 0, 10 * ROWS * options.dim());
    Ok(Case::new(options.dim(), work, move || {
        let mut now = before.empty();
        now.update(&table)?;
        before.compare(&now, Criteria::default())
    }))
}

/// The ten nearest of 2,500 vectors of 384 floats, which are kept at four bits.
pub(super) fn embeddings(inputs: &mut Inputs) -> Made {
    const WIDTH: usize = 384;
    const LEN: usize = 2500;
    let uniforms = &inputs.points().0[..(LEN + 1) * WIDTH];
    let mut values: Vec<f32> = uniforms.iter().map(|&value| value as f32 - 0.5).collect();
    let query = values.split_off(LEN * WIDTH);
    let mut index = Index::new(WIDTH, 4, Metric::Cosine)?;
    index.add(&(0..LEN as i64).map(Id::from).collect::<Vec<Id>>(), &values)?;
    Ok(Case::new(WIDTH, Work::new(size_of_val(&*query), 0, 0), move || {
        index.search(&query, &Search::nearest(10))
    }))
}

/// Encodes a signal of 1,000 steps, at the default dimension.
pub(super) fn series(inputs: &mut Inputs) -> Made {
    let options = Options::default().with_seed(inputs.options.seed());
    let signal = [inputs.points().0[..ROWS].to_vec()];
    let encoder = Series::fit(&signal, 1, options)?;
    let work =
        Work::new(ROWS * size_of::<f64>(), options.dim() * size_of::<f32>(), ROWS * options.dim());
    Ok(Case::new(options.dim(), work, move || encoder.encode(&signal)))
}

/// Solves and verifies a pendulum's swing, and expands it to the default dimension.
pub(super) fn solve(_: &mut Inputs) -> Made {
    let dim = Options::default().dim();
    let equations = Equations::new([Variable::interval("t", 0.0..=20.0)], ["y'' + sin(y) = 0"])
        .given("y(0) = 3")
        .given("y'(0) = 0");
    Ok(Case::new(dim, Work::new(0, dim * size_of::<f64>(), 0), move || {
        equations.solve(Settings::default())
    }))
}
