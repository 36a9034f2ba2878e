//! After set-up, the hot operations allocate nothing and stay off the thread pool. This is one
//! test in a process of its own, because the allocator and the pool are global.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use holofn::bits::{
    Accumulator, BitVector, Match, NGrams, Permutation, Random, bundle_into, codebook,
};
use holofn::density::Density;
use holofn::learn::{Table, Value};
use holofn::series::SeriesModel;
use holofn::sketch::Sketch;
use holofn::{
    Document, Encoding, Function, Options, Sampling, Shape, Space, Stored, Variable, on_this_thread,
};

struct Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: it only counts, and leaves the work to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn allocations(work: impl FnOnce() -> Outcome) -> usize {
    let before = ALLOCATIONS.get();
    work().unwrap();
    ALLOCATIONS.get() - before
}

fn packed_operations() -> Outcome {
    let mut random = Random::new(0);
    let memory = codebook::random(2000, 30_000, &mut random)?;
    let queries = codebook::random(5, 30_000, &mut random)?;
    let shuffle = Permutation::random(30_000, &mut random)?;
    let mut grams = NGrams::new(queries.clone(), 3)?;
    let mut out = BitVector::new(30_000)?;
    let mut sum = Accumulator::new(30_000)?;
    let mut found = [Match::default(); 50];
    let mut distances = vec![0; 10_000];
    let mut floats = vec![0.0f32; 30_000];
    let a = memory.row(0);
    let b = memory.row(1);
    let count = allocations(|| {
        a.bind_into(b, &mut out)?;
        a.rotate_into(-77, &mut out)?;
        shuffle.permute_into(a, &mut out)?;
        out.hamming(b)?;
        a.accumulate_into(0.5, &mut floats)?;
        b.inner_floats(&floats)?;
        bundle_into(memory.rows(), 0, &mut out)?;
        for symbol in 0..100 {
            grams.push(symbol % 5)?.map(|gram| sum.add(gram)).transpose()?;
        }
        sum.add_weighted(a, -1000)?;
        sum.add_bound(a, b)?;
        sum.add_rotated(a, 5)?;
        sum.bundle_into(0, &mut out)?;
        memory.top_k_into(&out, &mut found)?;
        memory.within_into(&out, 14_900, &mut found)?;
        memory.top_k_batch_into(&queries, 10, &mut found)?;
        Ok(queries.distances_into(&memory, &mut distances)?)
    });
    assert_eq!(count, 0);
    Ok(())
}

fn functions() -> Outcome {
    let x = |shape| Variable::interval("x", 0.0..=1.0).with_length_scale(0.25).with_shape(shape);
    let y = Variable::interval("y", 0.0..=1.0).with_length_scale(0.5);
    let lists = [
        vec![x(Shape::Step)],
        vec![x(Shape::Step), y.clone()],
        vec![x(Shape::SMOOTH)],
        vec![x(Shape::SMOOTH), y],
    ];
    let joint = Options::default().with_sampling(Sampling::Joint);
    for (variables, options) in lists
        .iter()
        .flat_map(|list| [(list, Options::default()), (list, joint), (list, joint.with_dim(640))])
    {
        let space = Space::new(variables.clone(), options)?;
        let function = on_this_thread(|| Function::transform(&space, |p| p[0]))?;
        let bipolar = function.to_bipolar(2).ok();
        let point = vec![0.3; space.arity()];
        let mut bits = BitVector::new(space.dim())?;
        let mut floats = vec![0.0; space.dim()];
        let mut ask = || -> Outcome {
            function.evaluate_into(&point, &mut [0.0])?;
            function.evaluate_into(&[0.3; 16][..8 * point.len()], &mut [0.0; 8])?;
            function.evaluate_direct(&point)?;
            space.encode_into(&point, &mut floats)?;
            if let Some(bipolar) = &bipolar {
                space.encode_bits_into(&point, &mut bits)?;
                bipolar.evaluate(&point)?;
            }
            Ok(())
        };
        // A smooth encoding's first calls on a thread set up its scratch buffers.
        (0..if space.is_packed() { 0 } else { 8 }).try_for_each(|_| ask())?;
        assert_eq!(allocations(ask), 0, "{space:?}");
    }
    Ok(())
}

fn models() -> Outcome {
    for bytes in [
        &include_bytes!("frozen/v1/classifier.hfn")[..],
        include_bytes!("frozen/v1/bipolar-model.hfn"),
    ] {
        let model = Document::from_bytes(bytes)?.into_model()?;
        let row = [Value::Label("Biscoe"), Value::Number(47.0), Value::Missing];
        assert_eq!(
            allocations(|| Ok(model
                .predict(&row)
                .and(model.probabilities_into(&row, &mut [0.0; 3]))?)),
            0
        );
    }
    Ok(())
}

fn recording() -> Outcome {
    let variables = ["x", "y"].map(|name| Variable::interval(name, 0.0..=1.0));
    for arity in [1, 2] {
        let options = Options::default().with_sampling(Sampling::Joint);
        let density = Density::new(&Space::new(variables[..arity].to_vec(), options)?);
        // A thread's first point sets up its counters.
        density.record(&[0.5; 2][..arity])?;
        let record = |x: f64| density.record(&[x; 2][..arity]);
        assert_eq!(allocations(|| Ok([0.1, 7.0, f64::NAN].into_iter().try_for_each(record)?)), 0);
    }
    let sample = Table::new().with_numbers("x", [1.0, 2.0, 3.0])?;
    let sample = sample.with_labels("kind", ["a", "b", "a"].map(Some))?;
    let mut sketch = Sketch::new(&sample, Options::default())?;
    let row = [Value::Number(2.5), Value::Label("b")];
    sketch.record(&row)?;
    assert_eq!(allocations(|| Ok((0..5000).try_for_each(|_| sketch.record(&row))?)), 0);
    Ok(())
}

fn streams() -> Outcome {
    let model = SeriesModel::from_bytes(include_bytes!("frozen/v3/series-classifier.hfn"))?;
    let mut stream = model.encoder().stream(50)?;
    let count = allocations(|| {
        for step in 0..300 {
            stream.push(&[f64::from(step % 5), if step == 120 { f64::NAN } else { 1.0 }])?;
            model.predict_vector(stream.vector()?)?;
        }
        Ok(model.probabilities_into(stream.vector()?, &mut [0.0; 3])?)
    });
    assert_eq!(count, 0);
    Ok(())
}

#[test]
fn hot_operations_allocate_nothing_and_leave_the_pool_alone() -> Outcome {
    assert_eq!(allocations(|| Ok(std::hint::black_box(BitVector::new(1)).map(drop)?)), 1);
    packed_operations()?;
    functions()?;
    models()?;
    recording()?;
    streams()?;
    // Small work stays on its thread unasked, and large work when asked.
    let space = Space::new(
        [Variable::interval("x", 0.0..=1.0).with_length_scale(0.05)],
        Options::default(),
    )?;
    Function::from_points(&space, &[0.5; 1000], &[1.0; 1000])?.evaluate_batch(&[0.5; 1000])?;
    on_this_thread(|| Function::from_points_direct(&space, &[0.5; 5000], &[1.0; 5000]))?;
    // This fails if anything above has started the global pool.
    Ok(rayon::ThreadPoolBuilder::new().build_global()?)
}
