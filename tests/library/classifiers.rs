//! Centroids, their binary form and the resonator, against closed forms and plain loops.

use holofn::bits::{BitMatrix, Random};
use holofn::hdc::{Centroids, Faults, Id, Projection, Records, Resonator};
use holofn::{Options, Stored};

const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/frozen");

fn normal(random: &mut Random) -> f64 {
    (0..12).map(|_| random.uniform()).sum::<f64>() - 6.0
}

/// Rows around the centres, with `counts` of each.
fn clouds(centres: &[Vec<f64>], counts: &[usize], spread: f64, seed: u64) -> (Vec<f64>, Vec<Id>) {
    let mut random = Random::new(seed);
    let classes = counts.iter().enumerate().flat_map(|(class, &count)| vec![class; count]);
    let mut values = Vec::new();
    for class in classes.clone() {
        values.extend(centres[class].iter().map(|centre| centre + spread * normal(&mut random)));
    }
    (values, classes.map(|class| Id::from(class as i64)).collect())
}

fn fitted(rows: &BitMatrix, labels: &[Id], epochs: usize) -> Centroids {
    let mut model = Centroids::new(rows.dim()).unwrap();
    model.fit(rows, labels, epochs).unwrap();
    model
}

fn accuracy(model: &Centroids, rows: &BitMatrix, labels: &[Id]) -> f64 {
    let guesses = model.predict(rows).unwrap();
    guesses.iter().zip(labels).filter(|(a, b)| a == b).count() as f64 / labels.len() as f64
}

/// Records whose features are mostly constant, so that all rows have much in common.
fn alike(counts: &[usize], seed: u64) -> (BitMatrix, Vec<Id>) {
    let mut random = Random::new(99);
    let centres: Vec<Vec<f64>> = (0..counts.len())
        .map(|_| (0..41).map(|i| if i < 12 { random.uniform() } else { -9.0 }).collect())
        .collect();
    let (values, labels) = clouds(&centres, counts, 0.25, seed);
    let records = Records::new(vec![0.0..=1.0; 41], 16, Options::default()).unwrap();
    (records.encode(&values).unwrap(), labels)
}

#[test]
fn a_binary_classifier_is_its_nearest_vector_and_survives_flipped_bits() {
    let (test, truth) = alike(&[150; 6], 1);
    for counts in [[80; 6], [400, 100, 40, 40, 20, 20]] {
        let (rows, labels) = alike(&counts, 2);
        let model = fitted(&rows, &labels, 10);
        let binary = Centroids::from_bytes(&model.to_binary().unwrap().to_bytes()).unwrap();
        let nearest = binary.vectors().unwrap().top_k_batch(&test, 1).unwrap();
        let nearest: Vec<Id> =
            nearest.iter().map(|found| Id::from(found[0].index as i64)).collect();
        assert_eq!(binary.predict(&test).unwrap(), nearest);

        let noisy = test.bind_rows(&Random::new(3).biased(test.len(), test.dim(), 0.1).unwrap());
        let scores = [(&model, &test), (&binary, &test), (&binary, &noisy.unwrap())]
            .map(|(model, rows)| accuracy(model, rows, &truth));
        println!("{counts:?}: sums, binary and flipped {scores:.3?}");
        assert!(scores[0] > 0.85 && scores[1] > scores[0] - 0.02 && scores[2] > scores[1] - 0.02);
    }
}

#[test]
fn only_vectors_that_give_the_answers_are_handed_out() {
    let earlier = std::fs::read_dir(format!("{FROZEN}/v2/hdc")).unwrap();
    let earlier = earlier.filter_map(|entry| Centroids::load(entry.unwrap().path()).ok());
    let messages: Vec<String> =
        earlier.map(|model| model.vectors().unwrap_err().to_string()).collect();
    assert!(messages.iter().any(|message| message.contains("an intercept for each class")));
    assert!(messages.iter().any(|message| message.contains("only a binary classifier")));

    let rows = Random::new(0).matrix(1, 70).unwrap();
    let single = fitted(&rows, &[Id::from("only")], 10).to_binary().unwrap();
    assert_eq!(single.vectors().unwrap(), &rows);
    assert!(Centroids::new(70).unwrap().to_binary().unwrap().vectors().unwrap().is_empty());
}

/// Far from the origin, projected rows are nearly equal, and a step of a whole row overshoots.
#[test]
fn retraining_harms_neither_close_classes_nor_a_rare_one() {
    let centres = [[5.0, 3.4, 1.5, 0.2], [5.9, 2.8, 4.3, 1.3], [6.6, 3.0, 5.5, 2.0]].map(Vec::from);
    for (seed, counts) in [[35, 35, 35], [300, 300, 8], [5, 5, 5], [20, 600, 30]].iter().enumerate()
    {
        let projection = Projection::new(4, Options::default().with_seed(seed as u64)).unwrap();
        let encoded = |counts: &[usize], seed| {
            let (values, labels) = clouds(&centres, counts, 0.25, seed);
            (projection.encode(&values).unwrap(), labels)
        };
        let (rows, labels) = encoded(counts, seed as u64);
        let (test, truth) = encoded(&[500; 3], 50);
        let plain = fitted(&rows, &labels, 0);
        for epochs in [1, 10, 40] {
            let retrained = fitted(&rows, &labels, epochs);
            assert!(accuracy(&retrained, &rows, &labels) >= accuracy(&plain, &rows, &labels));
            // The test rows are balanced. The allowance is two standard errors of their accuracy.
            let [before, after] = [&plain, &retrained].map(|model| accuracy(model, &test, &truth));
            println!("{counts:?}, {epochs} epochs: {before:.3} to {after:.3}");
            assert!(after >= before - 2.0 * (before * (1.0 - before) / 1500.0).sqrt());
        }
    }
}

/// A fifth of the first class lies nearer to the second's mean, yet well apart from its rows.
#[test]
fn retraining_wins_back_a_cluster_that_the_plain_sums_lose() {
    let records = Records::new(vec![-4.0..=4.0; 5], 32, Options::default().with_dim(4096)).unwrap();
    let centres = [-2.0, 1.0, 2.5].map(|centre| vec![centre; 5]);
    let encoded = |seed| records.encode(&clouds(&centres, &[240, 60, 300], 0.3, seed).0).unwrap();
    let labels: Vec<Id> = (0..600).map(|row| Id::from(row / 300)).collect();
    let [plain, retrained] =
        [0, 10].map(|epochs| accuracy(&fitted(&encoded(0), &labels, epochs), &encoded(1), &labels));
    assert!(plain < 0.92 && retrained > 0.98, "{plain} to {retrained}");
}

#[test]
fn learning_a_row_leaves_copies_alone_and_agrees_with_a_batch() {
    let rows = Random::new(0).matrix(90, 700).unwrap();
    let labels: Vec<Id> = (0..90).map(|row| Id::from(row % 13)).collect();
    let mut online = Centroids::new(700).unwrap();
    let mut copies = Vec::new();
    for row in 0..90 {
        online.partial_fit(&rows.take(&[row]).unwrap(), &labels[row..=row], 0).unwrap();
        copies.push((online.clone(), online.similarities(&rows).unwrap()));
    }
    assert_eq!(online, fitted(&rows, &labels, 0));
    let whole = fitted(&rows, &labels, 0).similarities(&rows).unwrap();
    assert_eq!(copies[89].1, whole);
    assert!(copies.iter().all(|(copy, scores)| &copy.similarities(&rows).unwrap() == scores));
    let alone = online.similarities(&rows.take(&[1]).unwrap()).unwrap();
    assert!(alone.iter().zip(&whole[13..]).all(|(a, b)| (a - b).abs() < 1e-6));
}

/// With opposite classes, a row is right if fewer than half of its bits are wrong.
#[test]
fn accuracy_with_faults_is_the_binomial_one() {
    let vector = Random::new(0).vector(200).unwrap();
    let pair = BitMatrix::from_rows([&vector, &vector.negate()]).unwrap();
    let model = fitted(&pair, &[0, 1].map(Id::from), 0);
    let rows = pair.take(&[0; 4000]).unwrap();
    let labels = vec![Id::from(0); 4000];
    let majority_right = |dim: i32, wrong: f64| -> f64 {
        let choose =
            |k: i32| (0..k).map(|i| f64::from(dim - i) / f64::from(i + 1)).product::<f64>();
        (0..=dim / 2).map(|k| choose(k) * wrong.powi(k) * (1.0 - wrong).powi(dim - k)).sum()
    };
    let is_near = |found: f64, expected: f64, trials: f64| {
        (found - expected).abs() < 4.0 * (expected * (1.0 - expected) / trials).sqrt()
    };
    for model in [model.to_binary().unwrap(), model] {
        let mut faults = Faults::default();
        assert_eq!(model.accuracy_with(&faults, &rows, &labels).unwrap(), 1.0);
        for dim in [5, 41] {
            faults.dim = Some(dim);
            faults.flipped = 0.4;
            let found = model.accuracy_with(&faults, &rows, &labels).unwrap();
            assert!(is_near(found, majority_right(dim as i32, 0.4), 4000.0), "{dim}: {found}");
        }

        // Equal rows meet the same stuck bits, so a device gets all of them right or none.
        faults.flipped = 0.0;
        faults.stuck = 0.8;
        let mut devices = |in_classes| {
            faults.in_classes = in_classes;
            let device = |seed| {
                faults.seed = seed;
                model.accuracy_with(&faults, &pair.take(&[0; 3]).unwrap(), &labels[..3]).unwrap()
            };
            (0..1000).map(device).inspect(|score| assert!(score.fract() == 0.0)).sum::<f64>()
                / 1000.0
        };
        assert!(is_near(devices(false), majority_right(41, 0.4), 1000.0));
        // Both class vectors have faults of their own, and a tie goes to the first.
        assert!(is_near(devices(true), majority_right(82, 0.4), 1000.0));

        assert!(model.accuracy_with(&faults, &pair, &["0", "1"].map(Id::from)).is_err());
        faults.stuck = f64::NAN;
        assert!(model.accuracy_with(&faults, &rows, &labels).is_err());
    }
}

#[test]
fn a_resonator_factors_large_codebooks_and_invents_nothing() {
    let mut random = Random::new(7);
    for sizes in [[200, 200, 200], [300, 8, 12], [20, 20, 20]] {
        let codebooks = sizes.map(|size| random.matrix(size, 1024).unwrap());
        let resonator = Resonator::new(codebooks.to_vec()).unwrap();
        for _ in 0..10 {
            let truth = sizes.map(|size| random.below(size));
            let [a, b, c] = [0, 1, 2].map(|factor| codebooks[factor].row(truth[factor]));
            let product = a.bind(b).unwrap().bind(c).unwrap();
            assert_eq!(resonator.factor(&product, 10_000).unwrap(), Some(truth.to_vec()));
        }
        assert_eq!(resonator.factor(&random.vector(1024).unwrap(), 2000).unwrap(), None);
    }
}

#[test]
fn a_merge_that_could_not_be_loaded_is_refused() {
    let rows = Random::new(0).matrix(1, 64).unwrap();
    let mut heavy = Centroids::new(64).unwrap();
    heavy.partial_fit_weighted(&rows, &[Id::from(1)], &[6e17], 0).unwrap();
    let before = heavy.to_bytes();
    let twin = Centroids::from_bytes(&before).unwrap();
    crate::common::fails_with(heavy.merge(&twin), "rescale them");
    assert_eq!(heavy.to_bytes(), before);
}
