//! What must be the same on every platform and in every release: stored files, and seeds' bits.

use std::path::PathBuf;

use holofn::bits::{BitVector, Random, bundle};
use holofn::learn::{Kind, Model, Table, Value};
use holofn::sketch::Sketch;
use holofn::{Backend, Document, Function, Options, Sampling, Space, Stored, Variable};

fn unit(name: &str, length_scale: f64) -> Variable {
    Variable::interval(name, 0.0..=1.0).with_length_scale(length_scale)
}

fn with(sampling: Sampling) -> Options {
    Options::default().with_sampling(sampling)
}

/// The files are never regenerated. A new format version adds its own folder.
fn frozen(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../frozen", name].iter().collect()
}

fn expectations() -> Vec<(String, serde_json::Value)> {
    let of_version = |folder: &'static str| {
        let text = std::fs::read_to_string(frozen(&format!("{folder}/expected.json"))).unwrap();
        let all: serde_json::Map<_, _> = serde_json::from_str(&text).unwrap();
        all.into_iter().map(move |(name, case)| (format!("{folder}/{name}"), case))
    };
    ["v1", "v2", "v3"]
        .into_iter()
        .flat_map(of_version)
        .filter(|(name, _)| cfg!(feature = "solve") || !name.contains("learner"))
        .collect()
}

#[test]
fn frozen_files_give_their_answers_and_write_back_unchanged() {
    let mut kinds = std::collections::BTreeSet::new();
    for (name, case) in expectations() {
        let document = Document::load(frozen(&name)).unwrap();
        assert_eq!(document.to_bytes(), std::fs::read(frozen(&name)).unwrap(), "{name}");
        kinds.insert(document.kind());
        let question = case["question"].as_array().unwrap();
        let point = || question.iter().map(|x| x.as_f64().unwrap()).collect::<Vec<_>>();
        let answer: serde_json::Value = match document {
            Document::BitMatrix(matrix) => matrix
                .row(point()[0] as usize)
                .hamming(matrix.row(point()[1] as usize))
                .unwrap()
                .into(),
            Document::System(system) => system.get("v").unwrap().evaluate(&point()).unwrap().into(),
            Document::BipolarFunction(function) => function.evaluate(&point()).unwrap().into(),
            _ if ["model", "learner"].iter().any(|kind| document.kind().ends_with(kind)) => {
                let cell = |cell| {
                    serde_json::Value::as_str(cell)
                        .map_or(Value::Number(cell.as_f64().unwrap_or(f64::NAN)), Value::Label)
                };
                match document
                    .into_model()
                    .unwrap()
                    .predict(&question.iter().map(cell).collect::<Vec<_>>())
                    .unwrap()
                {
                    Value::Label(label) => label.into(),
                    Value::Number(number) => number.into(),
                    other => panic!("{other:?}"),
                }
            }
            _ => document.into_function().unwrap().evaluate(&point()).unwrap().into(),
        };
        // A learner's model comes from a factorization, whose rounding depends on the CPU.
        let tolerance = if name.contains("learner") { 1e-6 } else { 1e-12 };
        match (answer.as_f64(), case["answer"].as_f64()) {
            (Some(found), Some(expected)) => {
                assert!((found / expected - 1.0).abs() <= tolerance, "{name}: {found}")
            }
            _ => assert_eq!(answer, case["answer"], "{name}"),
        }
    }
    assert_eq!(kinds.len(), if cfg!(feature = "solve") { 7 } else { 6 });
}

#[test]
fn a_joint_recipe_gives_the_encoding_of_its_frozen_file() {
    let y = Variable::interval("y", 0.0..=2.0).with_length_scale(0.5);
    let again = Space::new(
        [unit("x", 0.2).with_breaks([0.3]), y],
        with(Sampling::Joint).with_dim(640).with_seed(3),
    );
    assert_eq!(Function::load(frozen("v2/function.hfn")).unwrap().encoding(), &again.unwrap());
}

#[test]
fn seeds_give_their_frozen_bits() {
    let expected: serde_json::Value =
        serde_json::from_str(include_str!("../frozen/bits.json")).unwrap();
    let vector = |seed| BitVector::random(128, &mut Random::new(seed)).unwrap();
    let encoded = |options: Options| {
        Space::new([unit("x", 0.1), unit("y", 0.25).periodic()], options.with_dim(128))
            .unwrap()
            .encode_bits(&[0.33, 0.9])
            .unwrap()
    };
    let mut randomized = vector(0);
    randomized.randomize(&mut Random::new(0));
    for (name, bits) in [
        ("randomize, seed 0", randomized),
        ("random, seed 0", vector(0)),
        ("random, seed 42", vector(42)),
        ("ties, seed 7", bundle([&vector(0), &vector(0).negate()], 7).unwrap()),
        ("orthogonal product", encoded(Options::default())),
        ("independent product", encoded(with(Sampling::Independent))),
        ("joint product", encoded(with(Sampling::Joint))),
    ] {
        assert_eq!(
            format!("{:016x} {:016x}", bits.words()[0], bits.words()[1]),
            expected[name].as_str().unwrap_or_default(),
            "{name}"
        );
    }
}

#[test]
fn a_frozen_regressor_gives_its_answer_in_batches_on_every_back_end() {
    let (name, case) =
        expectations().into_iter().find(|(name, _)| name == "v1/regressor.hfn").unwrap();
    let model = Model::load(frozen(&name)).unwrap();
    let expected = case["answer"].as_f64().unwrap();
    for rows in [1, 40, 600] {
        let cells = model.columns().zip(case["question"].as_array().unwrap());
        let table = cells.fold(Table::new(), |table, ((name, kind), cell)| match kind {
            Kind::Labels => table.with_labels(name, vec![cell.as_str(); rows]).unwrap(),
            _ => table.with_numbers(name, vec![cell.as_f64().unwrap_or(f64::NAN); rows]).unwrap(),
        });
        for backend in Backend::available() {
            assert!(backend.activate());
            let last = model.predict_table(&table).unwrap().value(rows - 1).unwrap();
            assert!(
                matches!(last, Value::Number(found) if (found / expected - 1.0).abs() < 1e-6),
                "{last:?}"
            );
        }
    }
}

#[test]
fn a_frozen_sketch_is_what_its_rows_give() {
    let numbers = |cell: fn(u32) -> f64| Vec::from_iter((0..300).map(cell));
    fn x(row: u32) -> f64 {
        f64::from(row * 37 % 101) / 50.0 - 1.0
    }
    let y = |row| if row % 50 == 0 { f64::NAN } else { x(row) + f64::from(row % 7) / 8.0 };
    let shops =
        Vec::from_iter((0..300).map(|row| format!("s{}", row * row % 149 + row / 149 * 149)));
    let table = Table::new()
        .with_numbers("x", numbers(x))
        .and_then(|table| table.with_numbers("y", numbers(y)))
        .and_then(|table| {
            table.with_labels("kind", (0..300).map(|row| Some(["a", "b", "c"][row % 3])))
        })
        .and_then(|table| table.with_labels("shop", shops.iter().map(|shop| Some(&shop[..]))))
        .and_then(|table| table.with_dates("day", numbers(|row| f64::from(18_993 + row % 30))))
        .unwrap();
    let bytes = std::fs::read(frozen("v3/sketch.hfn")).unwrap();
    for backend in Backend::available() {
        assert!(backend.activate());
        let stored = Sketch::from_bytes(&bytes).unwrap();
        for mut sketch in
            [stored.empty(), Sketch::new(&table, Options::default().with_dim(512)).unwrap()]
        {
            sketch.update(&table).unwrap();
            assert!(sketch.to_bytes() == bytes && stored.to_bytes() == bytes);
        }
    }
}
