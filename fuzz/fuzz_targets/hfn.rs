//! The .hfn reader. The length and the checksum are repaired, so that mutations reach the payload.
#![no_main]

use holofn::learn::{Kind, Model, Value};
use holofn::{Document, Function, Stored};
use libfuzzer_sys::fuzz_target;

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

fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    if let Some(length) = file.len().checked_sub(28) {
        file[16..24].copy_from_slice(&(length as u64).to_le_bytes());
        let checksum = crc32fast::hash(&file[..24 + length]);
        file[24 + length..].copy_from_slice(&checksum.to_le_bytes());
    }
    let Ok(document) = Document::from_bytes(&file) else { return };
    assert_eq!(document.to_bytes().len(), file.len());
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
        _ => document.into_function().iter().for_each(query),
    }
});
