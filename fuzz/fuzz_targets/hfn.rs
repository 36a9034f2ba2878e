//! The .hfn reader. The length and the checksum are repaired, so that mutations reach the payload.
//! A file gets a sixteenth of the default budget, and must keep to a sixteenth of 1 GiB and a second.
#![no_main]

use std::time::Instant;

use holofn::bits::BitMatrix;
use holofn::hdc::{Id, Search};
use holofn::learn::{Kind, Model, Value};
use holofn::series::Series;
use holofn::sketch::{Criteria, unmix};
use holofn::{Document, Function, Stored};
use libfuzzer_sys::fuzz_target;
use peak_alloc::PeakAlloc;

#[global_allocator]
static MEMORY: PeakAlloc = PeakAlloc;

const BUDGET: f64 = 1.0 / 16.0;
/// What counting the branches and comparisons costs in a tight loop.
const SLOWDOWN: f64 = 16.0;

fn query(function: &Function) {
    let variables = function.encoding().variables();
    let end: Vec<f64> = variables.iter().map(|variable| *variable.domain().end()).collect();
    let _ = (function.evaluate(&end), function.gradient(&end), function.marginal(0));
    if function.encoding().cells() < 300.0 {
        let _ = function.integral();
    }
}

fn predict(model: &Model) {
    let cell =
        |(_, kind)| if kind == Kind::Labels { Value::Label("a") } else { Value::Number(1.0) };
    for row in [model.columns().map(cell).collect(), vec![Value::Missing; model.columns().len()]] {
        let _ = (model.predict(&row), model.interval(&row, 0.9));
        let _ = model.probabilities_into(&row, &mut vec![0.0; model.classes().len()]);
    }
}

fn encode(series: &Series) -> Vec<f32> {
    let samples: Vec<f64> = (0..20 * series.channels()).map(|at| (at as f64).sin()).collect();
    let vector = series.encode(&[samples]).unwrap();
    assert!(vector.iter().all(|mean| mean.abs() <= 1.0 + f32::EPSILON));
    vector
}

fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    if let Some(length) = file.len().checked_sub(28) {
        file[16..24].copy_from_slice(&(length as u64).to_le_bytes());
        let checksum = crc32fast::hash(&file[..24 + length]);
        file[24 + length..].copy_from_slice(&checksum.to_le_bytes());
    }
    MEMORY.reset_peak_usage();
    let started = Instant::now();
    let held = MEMORY.current_usage();
    let opened = Document::from_bytes_within(&file, BUDGET);
    let seconds = started.elapsed().as_secs_f64();
    // Only a fuzzer's run is timed, so that replaying the corpus does not depend on the machine.
    assert!(!cfg!(fuzzing) || seconds < BUDGET * SLOWDOWN, "opening took {seconds} s");
    opened.into_iter().for_each(|document| ask(document, &file));
    let peak = MEMORY.peak_usage() - held;
    assert!(peak as f64 <= BUDGET * (1 << 30) as f64, "the file took {peak} bytes");
});

fn ask(document: Document, file: &[u8]) {
    // Their short integers have several spellings.
    let is_loose = matches!(document, Document::Memory(_) | Document::Index(_));
    assert!(is_loose || document.to_bytes().len() == file.len());
    match document {
        Document::BitMatrix(matrix) => matrix
            .rows()
            .take(1)
            .for_each(|row| assert_eq!(matrix.top_k(row, 1).unwrap()[0].index, 0)),
        Document::Model(_) | Document::Learner(_) => document.into_model().iter().for_each(predict),
        Document::BipolarFunction(function) => {
            let _ = function.evaluate(
                &function
                    .encoding()
                    .variables()
                    .iter()
                    .map(|v| *v.domain().start())
                    .collect::<Vec<_>>(),
            );
        }
        Document::Records(encoder) => {
            drop(encoder.encode(&vec![0.5; encoder.ranges().len()]).unwrap())
        }
        Document::Projection(encoder) => {
            drop(encoder.encode(&vec![0.5; encoder.features()]).unwrap())
        }
        Document::Centroids(model) => {
            let _ =
                (model.predict(&BitMatrix::with_rows(1, model.dim()).unwrap()), model.to_binary());
        }
        Document::Memory(mut memory) => {
            let ids = memory.ids().to_vec();
            for row in ids.first().and_then(|id| memory.get(id)).iter() {
                assert_eq!(
                    memory.search(row, &Search::nearest(1).with_miss(0.5)).unwrap()[0].distance,
                    0
                );
            }
            assert_eq!(memory.remove(&ids).unwrap(), ids.len());
        }
        Document::Index(mut index) => {
            let query = vec![1.0; index.dim()];
            for recall in [0.5, 1.0] {
                let found = index.search(&query, &Search::nearest(3).with_recall(recall)).unwrap();
                assert!(
                    found.len() == index.len().min(3)
                        && found.iter().all(|hit| !hit.score.is_nan())
                );
            }
            let mut ids: Vec<Id> = index.ids().cloned().collect();
            if index.dim() <= 64 {
                let new: Vec<Id> = (0..256).map(Id::from).collect();
                index
                    .add(&new, &Vec::from_iter((1..=256 * index.dim()).map(|at| at as f32)))
                    .unwrap();
                ids.extend(new);
            }
            assert_eq!(index.len(), index.remove(&ids).unwrap());
        }
        Document::Sketch(sketch) => {
            let cell = |(_, kind)| {
                if kind == Kind::Labels { Value::Label("a") } else { Value::Number(1.0) }
            };
            let mut other = sketch.empty();
            other.record(&sketch.columns().map(cell).collect::<Vec<_>>()).unwrap();
            for change in [
                sketch.compare(&other, Criteria::default()),
                sketch.compare(&sketch, Criteria::default()),
            ]
            .into_iter()
            .flatten()
            {
                assert!(
                    (0.0..=1.0).contains(&change.p_value) && (0.0..=1.0).contains(&change.effect)
                );
            }
            let _ = (
                sketch.outside(),
                sketch.missing(),
                unmix(&sketch, &[&sketch, &other]),
                other.merge(&sketch),
            );
        }
        Document::Series(encoder) => drop(encode(&encoder)),
        Document::SeriesModel(model) => drop(model.predict_vector(&encode(model.encoder()))),
        _ => document.into_function().iter().for_each(query),
    }
}
