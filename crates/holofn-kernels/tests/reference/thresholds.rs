use holofn_kernels::{PLANE_ROWS, Plane};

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
        kernels.count_parities(&mut counts, &planes, &terms);
        for (count, term) in counts.into_iter().zip(terms) {
            let is_odd = |row: usize| term.iter().filter(|&&k| level(row) > k as usize).count() % 2;
            assert_eq!(count, 5 + (0..len).map(is_odd).sum::<usize>() as u64);
        }

        let (before, mut sums) = (random_floats(len + 1), random_floats(len + 1));
        kernels.add_scaled(&mut sums[..len], 0.3, &before[1..]);
        assert!((0..len).all(|row| sums[row] == before[row] + 0.3 * before[row + 1]));
    }
}
