//! The sweep and the table against the direct paths.
#![no_main]

use holofn::{Encoding, Function, Sampling, Stored};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;

fn check(input: &mut Unstructured) -> Result<()> {
    let function: Function = input.arbitrary()?;
    let space = function.encoding();
    let distinct = (0..input.int_in_range(1..=6)?)
        .map(|_| space.arbitrary_point(input))
        .collect::<Result<Vec<_>>>()?;
    let weights = distinct
        .iter()
        .map(|_| Ok(input.arbitrary::<i8>()?.into()))
        .collect::<Result<Vec<f64>>>()?;
    // Rounding is relative to the terms of a sum, not to what is left when they cancel.
    let size: f64 = distinct.iter().map(|point| 1.0 / space.normalization(point).unwrap()).sum();

    // A sweep starts at about a hundred points.
    let direct = Function::from_points_direct(space, &distinct.concat(), &weights).unwrap();
    let copies =
        if space.arity() == 1 || space.options().sampling() == Sampling::Joint { 101 } else { 1 };
    let fast =
        Function::from_points(space, &distinct.concat().repeat(copies), &weights.repeat(copies))
            .unwrap();
    for (fast, direct) in fast.vector().iter().zip(direct.vector()) {
        assert!(
            (fast / copies as f64 - direct).abs() <= 1e-10 * 128.0 * size,
            "{fast} against {direct}"
        );
    }

    let reloaded = Function::from_bytes(&function.to_bytes()).unwrap();
    for point in &distinct {
        let value = function.evaluate(point).unwrap();
        assert!((value - function.evaluate_direct(point).unwrap()).abs() <= 1e-10 * (size + 1.0));
        assert_eq!(value, reloaded.evaluate(point).unwrap());
        // Too coarse an encoding has no derivative, which is an error and no panic.
        let _ = function.derivative(point, &vec![input.int_in_range(0..=9)?; point.len()]);
    }
    if space.is_packed() {
        let _ = Function::from_samples(space, &distinct.concat(), &weights);
    }
    Ok(())
}

fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(bytes));
});
