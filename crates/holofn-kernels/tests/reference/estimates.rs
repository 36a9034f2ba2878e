//! The kernels of an index, against loops over single components.

use holofn_kernels::{Block, Kernels, Outputs};

fn words(seed: u64, count: usize) -> Vec<u64> {
    let mix = |at: u64| (at ^ at >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(31);
    (0..count as u64).map(|at| mix(mix(at + 1000 * seed + 1))).collect()
}

/// Eighths, whose sums are exact in any order.
fn values(seed: u64, count: usize) -> Vec<f32> {
    words(seed, count).iter().map(|word| (word % 129) as f32 / 8.0 - 8.0).collect()
}

fn signed_sum(values: &[f32], word: impl Fn(usize) -> u64) -> f32 {
    let signed = |(at, value): (usize, &f32)| {
        if word(at / 64) >> (at % 64) & 1 == 1 { -value } else { *value }
    };
    values.iter().enumerate().map(signed).sum()
}

#[test]
fn panels_are_screened() {
    let centres = [[3.0, 1.0], [-5.0, 0.5], [20.0, 0.0]];
    for (width, first_other) in [(1, 16), (6, 0), (13, 11)] {
        let query = values(0, 64 * width);
        let signs = words(1, 16 * width);
        let anchor = |row: usize| if row < first_other { 1 } else { row % 3 };
        let factors = |row: usize| [row as f32 / 4.0, 7.0 - row as f32];
        let word = |row: usize, word: usize| match word.checked_sub(width) {
            None => signs[row * width + word],
            Some(0) => {
                u64::from(factors(row)[0].to_bits()) | u64::from(factors(row)[1].to_bits()) << 32
            }
            _ => anchor(row) as u64 | 0xFFFF_FFFF << 32,
        };
        let block = |at: usize| Block(std::array::from_fn(|lane| word(2 * lane + at % 2, at / 2)));
        let panel = Vec::from_iter((0..2 * width + 4).map(block));
        let dots: [f32; 16] = std::array::from_fn(|row| signed_sum(&query, |at| word(row, at)));
        let bounds: [f32; 16] = std::array::from_fn(|row| {
            let [distance, margin] = centres[anchor(row)];
            distance + factors(row)[1] - factors(row)[0] * (dots[row] + margin)
        });
        for kernels in Kernels::all() {
            let mut tables = vec![Outputs::default(); 16 * width];
            kernels.tabulate(&mut tables, &query);
            for (rows, limit) in [(u16::MAX, bounds[5]), (0x7FF, f32::INFINITY), (u16::MAX, -1e9)] {
                let mut out = [Outputs::default(); 2];
                let passing =
                    (0..16).map(|row| u16::from(bounds[row] <= limit) << row).sum::<u16>();
                assert_eq!(
                    kernels.screen(&mut out, &panel, rows, &tables, &centres, limit),
                    passing & rows
                );
                assert!(out[0].0 == dots && (rows < u16::MAX || out[1].0 == bounds));
            }
        }
    }
}

#[test]
fn planes_distances_and_codes() {
    for width in [1, 6, 13] {
        let [a, b] = [0, 1].map(|seed| values(seed, 64 * width));
        let planes = words(2, 3 * width);
        let dot =
            planes.chunks(width).fold(0.0, |sum, plane| 2.0 * sum + signed_sum(&a, |at| plane[at]));
        let distance: f32 = a.iter().zip(&b).map(|(a, b)| (a - b) * (a - b)).sum();
        for kernels in Kernels::all() {
            assert_eq!(
                [kernels.planes_dot(&a, &planes), kernels.squared_distance(&a, &b)],
                [dot, distance]
            );
            let mut codes = vec![0.0; a.len()];
            let sums = kernels.round_to_odd(&mut codes, &a, 1.37, 7.0);
            let nearest = |value: &f32| {
                (2.0 * (0.5 * 1.37 * value.abs()).floor() + 1.0).min(7.0).copysign(*value)
            };
            assert!(a.iter().map(nearest).eq(codes.iter().copied()));
            let with = |other: &[f32]| codes.iter().zip(other).map(|(a, b)| a * b).sum::<f32>();
            assert_eq!(sums, [with(&a), with(&codes)]);
        }
    }
}

#[test]
fn bytes_are_multiplied_by_shorts() {
    for (dim, count) in [(64, 1), (192, 19)] {
        let queries = values(3, count * dim);
        let centres = words(4, 2 * dim / 4 * 8);
        let blocks = Vec::from_iter(centres.as_chunks().0.iter().copied().map(Block));
        let lanes: &[[u16; 2]] = bytemuck::cast_slice(&blocks);
        let byte = |centre: usize, at: usize| {
            let pair = lanes[(centre / 16 * dim / 4 + at / 4) * 16 + centre % 16];
            i32::from(pair[at % 2].to_le_bytes()[at % 4 / 2])
        };
        for kernels in Kernels::all() {
            let mut shorts = vec![0; count * dim / 2];
            let mut expected = Vec::new();
            for (query, out) in queries.chunks(dim).zip(shorts.chunks_mut(dim / 2)) {
                let (unit, square, sum) = kernels.to_shorts(out, query, 2e5);
                let whole = Vec::from_iter(
                    query.iter().map(|value| (value * (1.0 / unit)).round_ties_even() as i32),
                );
                assert_eq!((square, sum), (query.iter().map(|x| x * x).sum(), whole.iter().sum()));
                let norm = square.sqrt() / unit;
                assert!(
                    norm < 2.001e5
                        && (norm > 1.999e5 || whole.iter().any(|short| short.abs() == 32_767))
                );
                expected
                    .extend((0..32).map(|centre| {
                        (0..dim).map(|at| byte(centre, at) * whole[at]).sum::<i32>()
                    }));
            }
            let mut products = vec![0; 32 * count];
            kernels.byte_products(&mut products, &blocks, &shorts, dim);
            assert_eq!(products, expected);
        }
    }
}
