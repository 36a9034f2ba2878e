//! The frozen encoder and models of series. Their examples are the sawteeth below, of which the period
//! is the class, or the target.

use holofn::learn::Value;
use holofn::series::{Series, SeriesModel};
use holofn::{Backend, Stored};

fn frozen(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../frozen/v3/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn sawteeth(period: u32, len: u32) -> Vec<f64> {
    let first = (0..len).map(|step| step % period);
    first.chain((0..len).map(|step| step % (2 * period) * 100)).map(f64::from).collect()
}

#[test]
fn a_frozen_encoder_gives_the_same_vectors_on_every_back_end() {
    let bytes = frozen("series.hfn");
    let expected = frozen("series-vectors.f32");
    for backend in Backend::available() {
        assert!(backend.activate());
        let encoder = Series::from_bytes(&bytes).unwrap();
        assert!(encoder.to_bytes() == bytes);
        let vectors = encoder.encode(&[sawteeth(4, 9), sawteeth(11, 1100)]).unwrap();
        assert!(vectors.iter().flat_map(|mean| mean.to_le_bytes()).eq(expected.iter().copied()));
    }
}

#[test]
fn frozen_models_tell_the_period() {
    for name in ["series-classifier.hfn", "series-regressor.hfn"] {
        let model = SeriesModel::from_bytes(&frozen(name)).unwrap();
        assert!(model.to_bytes() == frozen(name));
        for period in [3, 5, 7] {
            match model.predict(&[sawteeth(period, 77)]).unwrap().value(0).unwrap() {
                Value::Number(found) => assert!((found - f64::from(period)).abs() < 0.1),
                found => assert_eq!(found, Value::Label(&period.to_string())),
            }
        }
    }
}
