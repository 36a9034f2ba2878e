//! The sweep and the table against the direct packed path, on one thread.
#![allow(missing_docs, reason = "criterion's macros define undocumented items")]

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use holofn::bits::Random;
use holofn::{Function, Options, Space, Variable, on_this_thread};

fn transform(criterion: &mut Criterion) {
    let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.05);
    let space = Space::new([x], Options::default()).unwrap();
    let mut random = Random::new(0);
    let [points, weights] =
        [(); 2].map(|()| (0..1_000_000).map(|_| random.uniform()).collect::<Vec<f64>>());
    let function = Function::from_points(&space, &points, &weights).unwrap();
    let mut group = criterion.benchmark_group("transform");
    group.bench_function("evaluate", |bench| bench.iter(|| function.evaluate(black_box(&[0.3]))));
    group.bench_function("evaluate_direct", |bench| {
        bench.iter(|| function.evaluate_direct(black_box(&[0.3])))
    });
    group.sampling_mode(SamplingMode::Flat);
    on_this_thread(|| {
        group.bench_function("sweep_1m", |bench| {
            bench.iter(|| Function::from_points(&space, &points, &weights))
        });
        group.bench_function("direct_1m", |bench| {
            bench.iter(|| Function::from_points_direct(&space, &points, &weights))
        });
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = transform
}
criterion_main!(benches);
