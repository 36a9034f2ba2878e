//! No result depends on the number of threads.

use holofn::bits::{Random, codebook};
use holofn::learn::{Fit, Model};
use holofn::{Function, Space, Stored, on_this_thread};

use crate::common::*;

fn assert_same_on_any_pool<T: PartialEq + Send>(work: impl Fn() -> T + Sync) {
    let alone = on_this_thread(&work);
    for threads in [2, 5] {
        assert!(
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&work)
                == alone
        );
    }
}

#[test]
fn transforms_give_identical_files() {
    let mut random = Random::new(0);
    let numbers: Vec<f64> = (0..300_000).map(|_| random.uniform()).collect();
    let line = space([unit("x", 0.05)]);
    let plane = space([unit("x", 0.1), unit("y", 0.1)]);
    assert_same_on_any_pool(|| {
        Function::from_points(&line, &numbers, &numbers).unwrap().to_bytes()
    });
    assert_same_on_any_pool(|| {
        Function::from_samples(&plane, &numbers[..4000], &numbers[..2000]).unwrap().to_bytes()
    });
    assert_same_on_any_pool(|| Function::transform(&plane, |p| p[0] * p[1]).unwrap().to_bytes());
}

#[test]
fn joint_sampling_gives_identical_files() {
    let mut random = Random::new(0);
    let numbers: Vec<f64> = (0..600_000).map(|_| random.uniform()).collect();
    for (cells, dim) in [(3.0, 64), (127.0, 1 << 18)] {
        let plane =
            Space::new(["x", "y"].map(|name| unit(name, 1.0 / cells)), joint().with_dim(dim))
                .unwrap();
        assert_same_on_any_pool(|| {
            let points = Function::from_points(&plane, &numbers, &numbers[..300_000]).unwrap();
            let formula = Function::transform(&plane, |p| p[0] * p[1]).unwrap();
            [points.marginal(0).unwrap(), points, formula].map(|function| function.to_bytes())
        });
    }
}

#[test]
fn searches_and_fits_are_identical() {
    let memory = codebook::random(3000, 2000, &mut Random::new(0)).unwrap();
    let queries = codebook::random(130, 2000, &mut Random::new(1)).unwrap();
    assert_same_on_any_pool(|| {
        (
            memory.top_k_batch(&queries, 7),
            memory.within_batch(&queries, 950),
            queries.distances(&memory),
        )
    });
    let table = synthetic(2600, 0, "y");
    assert_same_on_any_pool(|| Model::fit(&table, "y", &Fit::default()).unwrap().to_bytes());
}

#[test]
fn the_first_bad_point_is_the_one_reported() {
    let function = Function::transform(&space([unit("x", 0.05)]), x_sin_10x).unwrap();
    let mut points = vec![0.5; 400_000];
    (points[190_000], points[210_000]) = (2.0, 3.0);
    fails_with(function.evaluate_batch(&points), "x = 2.0");
}

#[test]
fn eight_threads_sharing_a_model_get_the_answers_of_one() {
    let model = Model::fit(&synthetic(300, 0, "y"), "y", &Fit::default()).unwrap();
    let test = synthetic(2000, 1, "y");
    let answers = || -> Vec<f64> {
        let predict =
            |row| model.predict(&["a", "b", "noise"].map(|name| test.get(name, row).unwrap()));
        (0..test.len()).map(|row| number(predict(row).unwrap())).collect()
    };
    let expected = answers();
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..8).map(|_| scope.spawn(answers)).collect();
        threads.into_iter().for_each(|thread| assert_eq!(thread.join().unwrap(), expected));
    });
}
