//! The packed layer from D = 1,024 to 1,048,576.
#![allow(missing_docs, reason = "criterion's macros define undocumented items")]

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use holofn::bits::{Aligned, BitVector, Match, Random, bundle_into, codebook};
use simsimd::BinarySimilarity;

fn packed(criterion: &mut Criterion) {
    for dim in [1024, 10_240, 102_400, 1_048_576] {
        let rows = codebook::random(1001, dim, &mut Random::new(0)).unwrap();
        let a = rows.row(0);
        let b = rows.row(1);
        let mut out = BitVector::new(dim).unwrap();
        let floats = Aligned::<f32>::zeros(dim);
        let mut found = [Match::default(); 10];
        let bytes: [&[u8]; 2] = [a.words(), b.words()].map(bytemuck::cast_slice);
        let id = |name: &str| BenchmarkId::new(name, dim);
        let mut group = criterion.benchmark_group("packed");
        group.throughput(Throughput::Elements(dim as u64));
        group.bench_function(id("hamming"), |bench| {
            bench.iter(|| black_box(&a).hamming(black_box(&b)))
        });
        group.bench_function(id("hamming_simsimd"), |bench| {
            bench.iter(|| u8::hamming(black_box(bytes[0]), black_box(bytes[1])))
        });
        group.bench_function(id("bind"), |bench| {
            bench.iter(|| black_box(&a).bind_into(b, black_box(&mut out)))
        });
        group.bench_function(id("rotate"), |bench| {
            bench.iter(|| a.rotate_into(black_box(333), black_box(&mut out)))
        });
        group.bench_function(id("inner_f32"), |bench| {
            bench.iter(|| a.inner_floats(black_box(&floats[..])))
        });
        group.throughput(Throughput::Elements(1001 * dim as u64));
        group.bench_function(id("majority_1001"), |bench| {
            bench.iter(|| bundle_into(rows.rows(), 0, black_box(&mut out)))
        });
        group.bench_function(id("top_10_of_1001"), |bench| {
            bench.iter(|| rows.top_k_into(a, &mut found).map(<[Match]>::len))
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = packed
}
criterion_main!(benches);
