//! Each back end against loops over single signs.
#![no_main]

use holofn::Backend;
use holofn::bits::{BitMatrix, BitVector, BitView, bundle};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|input: (i32, u8, BitMatrix)| {
    let by = input.0 as isize;
    let k = usize::from(input.1);
    let matrix = input.2;
    let dim = matrix.dim();
    let Ok(first) = matrix.get(0) else { return };
    let plain: Vec<Vec<i8>> = matrix.rows().map(|row| row.signs().collect()).collect();
    let last = matrix.row(plain.len() - 1);
    let last_signs = &plain[plain.len() - 1];

    let differing =
        |row: &Vec<i8>| row.iter().zip(&plain[0]).filter(|(a, b)| a != b).count() as u32;
    let distances: Vec<u32> = plain.iter().map(differing).collect();
    let mut ranking: Vec<(u32, usize)> = distances.iter().copied().zip(0..).collect();
    ranking.sort_unstable();
    let sums: Vec<i32> =
        (0..dim).map(|i| plain.iter().map(|row| i32::from(row[i])).sum()).collect();
    // Whole numbers keep float sums exact.
    let floats: Vec<f64> = sums.iter().map(|&sum| sum.into()).collect();
    let singles: Vec<f32> = sums.iter().map(|&sum| sum as f32).collect();
    let dot: f64 = floats.iter().zip(&plain[0]).map(|(value, &sign)| value * f64::from(sign)).sum();
    let mut rolled = plain[0].clone();
    rolled.rotate_right(by.rem_euclid(dim as isize) as usize);
    let pack = |is_negative: &dyn Fn(usize) -> bool| BitVector::from_fn(dim, is_negative).unwrap();
    let product = pack(&|i| plain[0][i] != last_signs[i]);
    let rolled = pack(&|i| rolled[i] < 0);

    for backend in Backend::available() {
        assert!(backend.activate());
        assert_eq!(first.hamming(last).unwrap(), distances[plain.len() - 1]);
        assert_eq!(matrix.distances(&matrix).unwrap()[..plain.len()], distances);
        let found = matrix.top_k(first, k).unwrap();
        assert!(
            found
                .iter()
                .map(|found| (found.distance, found.index))
                .eq(ranking.iter().copied().take(k))
        );
        assert_eq!(first.bind(last).unwrap(), product);
        assert_eq!(first.rotate(by), rolled);
        // Each row eleven times over reaches the deeper adder trees.
        let votes: Vec<BitView> = matrix.rows().cycle().take(11 * plain.len()).collect();
        assert!(
            bundle(votes, 0)
                .unwrap()
                .signs()
                .zip(&sums)
                .all(|(sign, sum)| i32::from(sign) * sum >= 0)
        );
        assert_eq!(first.inner_floats(&floats).unwrap(), dot / dim as f64);
        assert_eq!(first.inner_floats(&singles).unwrap(), dot as f32 / dim as f32);
        let mut products = vec![0.0; plain.len()];
        matrix.inner_floats_into(&singles, &mut products).unwrap();
        assert_eq!(products[0], (dot / dim as f64) as f32);
        let few = bundle(matrix.rows(), 0).unwrap();
        assert!(few.signs().zip(&sums).all(|(sign, sum)| i32::from(sign) * sum >= 0));
        let mut accumulated = vec![0.0; dim];
        matrix.rows().for_each(|row| row.accumulate_into(1.0, &mut accumulated).unwrap());
        assert_eq!(accumulated, floats);
    }
});
