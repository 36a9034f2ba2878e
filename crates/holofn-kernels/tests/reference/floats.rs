//! Floats against packed signs, and Hadamard transforms.

use holofn_kernels::{Block, Kernels, OUTPUTS, Outputs};

use crate::{for_each_case, lengths, pack, random_bits, random_floats, sign, words};

#[test]
fn signed_sums_are_right_and_identical_on_every_back_end() {
    let portable = Kernels::all().next().unwrap();
    for_each_case(|kernels, len| {
        let bits = random_bits(len, 0);
        let doubles = random_floats(len);
        let singles: Vec<f32> = doubles.iter().map(|&value| value as f32).collect();
        let packed = pack(&bits);
        let signs = words(&packed);
        let expected: f64 = doubles.iter().zip(&bits).map(|(value, &bit)| value * sign(bit)).sum();
        let double = kernels.dot_f64(&doubles, signs);
        let single = kernels.dot_f32(&singles, signs);
        assert!((double - expected).abs() <= len as f64 * f64::EPSILON);
        assert!((f64::from(single) - expected).abs() <= len as f64 * f64::from(f32::EPSILON));
        assert_eq!(double, portable.dot_f64(&doubles, signs));
        assert_eq!(single, portable.dot_f32(&singles, signs));

        let mut double_sums = doubles.clone();
        let mut single_sums = singles.clone();
        kernels.accumulate_f64(&mut double_sums, signs, 0.3);
        kernels.accumulate_f32(&mut single_sums, signs, 0.3);
        for i in 0..len {
            assert_eq!(double_sums[i], doubles[i] + 0.3 * sign(bits[i]));
            assert_eq!(single_sums[i], singles[i] + 0.3 * sign(bits[i]) as f32);
        }
    });
}

#[test]
fn matrix_products_match_nested_loops() {
    // Small integers keep every sum exact.
    let weight = |i: usize, lane: usize| ((i * 7 + lane * 3) % 11) as f32 - 5.0;
    let weights = |len| -> Vec<Outputs> {
        (0..len).map(|i| Outputs(std::array::from_fn(|lane| weight(i, lane)))).collect()
    };
    let rows: Vec<_> = (0..21).map(|seed| random_bits(576, seed)).collect();
    let packed: Vec<_> = rows.iter().flat_map(|row| pack(row)).collect();
    for kernels in Kernels::all() {
        let mut by_row = weights(21);
        let mut by_bit = weights(576);
        kernels.multiply(&mut by_row, words(&packed), 16, &weights(576));
        kernels.multiply_transposed(&mut by_bit, words(&packed), 16, &weights(21));
        let mut row_sums = weights(21);
        let mut bit_sums = weights(576);
        for (r, row) in rows.iter().enumerate() {
            for (i, lane) in (0..576).flat_map(|i| (0..OUTPUTS).map(move |lane| (i, lane))) {
                row_sums[r].0[lane] += sign(row[i]) as f32 * weight(i, lane);
                bit_sums[i].0[lane] += sign(row[i]) as f32 * weight(r, lane);
            }
        }
        assert_eq!((by_row, by_bit), (row_sums, bit_sums));
    }
}

#[test]
fn hadamard_transforms_match_the_matrix_and_each_other() {
    for size in (0..=14).map(|bits| 1usize << bits) {
        let values = random_floats(3 * size);
        let results: Vec<Vec<f64>> = Kernels::all()
            .map(|kernels| {
                let mut values = values.clone();
                kernels.hadamard(&mut values, size);
                values
            })
            .collect();
        assert!(results.iter().all(|result| *result == results[0]), "{size}");
        for index in (0..3 * size).step_by(size / 64 + 1) {
            let group = &values[index / size * size..][..size];
            let column = index % size;
            let term = |row: usize| group[row] * sign((row & column).count_ones() % 2 == 1);
            assert!((results[0][index] - (0..size).map(term).sum::<f64>()).abs() < 1e-11, "{size}");
        }
    }
}

#[test]
fn negation_follows_the_bits() {
    for (kernels, len) in Kernels::all().flat_map(|k| lengths().map(move |len| (k, len))) {
        let bits = random_bits(len, 0);
        let before = random_floats(len);
        let mut after = before.clone();
        kernels.negate_f64(&mut after, words(&pack(&bits)));
        assert!((0..len).all(|i| after[i] == before[i] * sign(bits[i])));
    }
}

#[test]
fn dots_of_many_rows_are_right_and_identical_on_every_back_end() {
    for len in lengths().step_by(5) {
        let weights: Vec<f32> = random_floats(len).iter().map(|&weight| weight as f32).collect();
        let vectors: Vec<_> = (0..1 + len % 101).map(|seed| random_bits(len, seed)).collect();
        let rows: Vec<Block> = vectors.iter().flat_map(|row| pack(row)).collect();
        let dots = |kernels: &Kernels| {
            let mut out = vec![1.0; vectors.len()];
            kernels.dots(&mut out, &rows, len.div_ceil(512), &weights);
            let mut columns = vec![0.0; 512 * len.div_ceil(512)];
            kernels.column_dots(
                &mut columns,
                &rows,
                len.div_ceil(512),
                &weights[..vectors.len().min(len)],
            );
            for (i, found) in columns[..len].iter().enumerate() {
                let terms = vectors
                    .iter()
                    .zip(&weights)
                    .map(|(row, &weight)| sign(row[i]) * f64::from(weight));
                assert!(
                    (found - terms.sum::<f64>()).abs() < 1e-5,
                    "{len} bits, {}",
                    kernels.instructions()
                );
            }
            out.extend(columns);
            out
        };
        let all: Vec<Vec<f64>> = Kernels::all().map(dots).collect();
        assert!(all.iter().all(|out| *out == all[0]), "{len} bits");
        for (found, row) in all[0].iter().zip(&vectors) {
            let exact: f64 =
                row.iter().zip(&weights).map(|(&bit, &weight)| sign(bit) * f64::from(weight)).sum();
            assert!((found - 1.0 - exact).abs() < 1e-6 * (len as f64).sqrt(), "{len} bits");
        }
    }
}
