use holofn_kernels::{FILTER_PLANES, FILTERS, PLANE_ROWS, Plane};

use crate::*;

#[test]
fn levels_planes_and_their_parities() {
    for (kernels, len) in Kernels::all().flat_map(|k| [1, 31, 33, 1024].map(|len| (k, len))) {
        let mut values = random_floats(len);
        let mut edges = random_floats(126);
        edges.push(values[0]);
        values[len / 2] = if len > 1 { f64::NAN } else { f64::INFINITY };
        let level = |row: usize| {
            values.get(row).map_or(0, |value| edges.iter().filter(|edge| value >= edge).count())
        };
        let mut levels = [Plane::default(); 8];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut levels);
        kernels.levels(bytes, &values, &edges);
        assert!((0..PLANE_ROWS).all(|row| usize::from(bytes[row]) == level(row)));

        let mut planes = vec![Plane::default(); edges.len()];
        kernels.level_planes(&mut planes, &levels);
        for (k, plane) in planes.iter().enumerate() {
            assert_eq!(plane[..], pack_each(PLANE_ROWS, |bit| level(bit % 8 * 128 + bit / 8) > k));
        }

        let terms: Vec<[u32; 3]> = (0..43).map(|i| [i, 3 * i % 127, 126 - i]).collect();
        let mut counts = vec![5; terms.len()];
        kernels.count_parities(&mut counts, &planes, &terms, PLANE_ROWS);
        for (count, term) in counts.into_iter().zip(terms) {
            let is_odd = |row: usize| term.iter().filter(|&&k| level(row) > k as usize).count() % 2;
            assert_eq!(count, 5 + (0..len).map(is_odd).sum::<usize>() as u64);
        }

        let before = random_floats(len + 1);
        let mut sums = random_floats(len + 1);
        kernels.add_scaled(&mut sums[..len], 0.3, &before[1..]);
        assert!((0..len).all(|row| sums[row] == before[row] + 0.3 * before[row + 1]));
    }
}

#[test]
fn filters_and_the_counts_of_their_planes() {
    let lengths = [1, 15, 16, 150, 256, 257, 511, 512, 513, 1024];
    for (kernels, steps) in Kernels::all().flat_map(|k| lengths.map(|steps| (k, steps))) {
        // Small whole numbers keep the outputs, which are thirds, clear of the thresholds.
        let whole = |value: f64| (20.0 * value).round() as f32;
        let signal: Vec<f32> = random_floats(steps + 64).into_iter().map(whole).collect();
        let taps = [8, 0, 3, 5, 1, 7, 2, 6, 4].map(|tap| &signal[5 * tap..]);
        let thresholds: [f32; FILTER_PLANES] = std::array::from_fn(|k| (k * 5 % 16) as f32 - 7.5);
        let is_set = |plane: usize, step: usize| {
            let weight = |tap| if FILTERS[plane / 8].contains(&tap) { 2.0 } else { -1.0 };
            let output: f32 = (0..9).map(|tap| weight(tap) * taps[tap][step]).sum();
            output / 3.0 < thresholds[plane]
        };
        let mut planes = vec![[Block([!0; 8]); 2]; FILTER_PLANES];
        kernels.filter_planes(&mut planes, &taps, &thresholds, steps);
        for (k, plane) in planes.iter().enumerate() {
            assert_eq!(plane[..steps.div_ceil(512)], pack_each(steps, |step| is_set(k, step)));
        }

        let terms: Vec<[u32; 3]> = (0..70).map(|k| [k % 31, 7 * k % 32, 31 - k / 3]).collect();
        let mut counts = vec![0; terms.len()];
        kernels.count_parities(&mut counts, &planes, &terms, steps);
        for (count, term) in counts.into_iter().zip(terms) {
            let is_odd = |step| term.iter().filter(|&&k| is_set(k as usize, step)).count() % 2;
            assert_eq!(count, (0..steps).map(is_odd).sum::<usize>() as u64);
        }
    }
}
