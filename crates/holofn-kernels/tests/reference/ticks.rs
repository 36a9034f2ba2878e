//! Tables of ticks.

use holofn_kernels::{Kernels, Profile, Ruler};

use crate::random_floats;

/// 281 ticks over −½..½.
const RULER: Ruler = Ruler {
    start: -0.5,
    end: 0.5,
    cells_per_unit: 7.0,
    ticks_per_cell: 40.0,
    first_tick: 0.0,
    is_whole: false,
};

fn tick_of(x: f64) -> usize {
    ((x + 0.5) * 280.0).round() as usize
}

#[test]
fn tables_of_ticks_are_filled_and_read_at_the_rounded_places() {
    let set = Ruler {
        start: 0.0,
        end: 2.0,
        cells_per_unit: 1.0,
        ticks_per_cell: 1.0,
        is_whole: true,
        ..RULER
    };
    for (kernels, sets, count) in Kernels::all()
        .flat_map(|k| (0..4).flat_map(move |sets| [1, 63, 64, 150].map(|count| (k, sets, count))))
    {
        let rulers = [vec![RULER], vec![set; sets]].concat();
        let weights = random_floats(count);
        let mut points = random_floats(count * rulers.len());
        for point in points.chunks_mut(rulers.len()) {
            point[1..].iter_mut().for_each(|x| *x = (3.0 * (*x + 0.5)).floor());
        }
        let place = |point: &[f64]| {
            point[1..].iter().fold(tick_of(point[0]), |all, &x| 3 * all + x as usize)
        };
        let places: Vec<usize> = points.chunks(rulers.len()).map(place).collect();
        let mut table = vec![0.0; 281 * 3usize.pow(sets as u32)];
        let mut expected = table.clone();
        places.iter().zip(&weights).for_each(|(&place, weight)| expected[place] += weight);
        assert!(kernels.add_at_ticks(&mut table, &rulers, &points, &weights) && table == expected);
        let mut out = vec![0.0; count];
        assert!(kernels.read_at_ticks(&mut out, 2.0, &table, &rulers, &points));
        assert!(out.iter().zip(&places).all(|(&value, &place)| value == 2.0 + expected[place]));
        assert!(!kernels.read_at_ticks(&mut out, f64::INFINITY, &table, &rulers, &points));
        for bad in [f64::NAN, 0.51, f64::NEG_INFINITY] {
            points[count * rulers.len() - 1] = bad;
            assert!(!kernels.add_at_ticks(&mut table, &rulers, &points, &weights));
            assert!(!kernels.read_at_ticks(&mut out, 0.0, &table, &rulers, &points));
        }
    }
}

#[test]
fn a_profile_scales_each_point_by_its_distance_from_the_nearer_end() {
    // The lines through the squares at 0, 1, 2 and 3 cells from an end.
    let segments = vec![[0.0, 1.0], [0.0, 1.0], [-2.0, 3.0], [-6.0, 5.0], [9.0, 0.0]];
    let profile = Profile { cells: 7.0, nodes_per_cell: 1.0, last: 3.0, segments };
    let height = |x: f64| {
        let cells = (3.5 - 7.0 * x.abs()).min(3.0);
        cells * cells + cells.fract() * (1.0 - cells.fract())
    };
    for (kernels, count) in Kernels::all().flat_map(|k| [1, 64, 150].map(|count| (k, count))) {
        let mut points = random_floats(count);
        let weights = random_floats(count + 1);
        let mut table = [0.0; 281];
        let mut expected = [0.0; 281];
        let mut out = vec![0.0; count];
        points.iter().zip(&weights).for_each(|(&x, w)| expected[tick_of(x)] += 3.0 * w * height(x));
        assert!(kernels.add_scaled_at_ticks(
            &mut table,
            &RULER,
            &profile,
            3.0,
            &points,
            &weights[..count]
        ));
        assert!(table.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
        assert!(
            kernels.read_scaled_at_ticks(&mut out, 1.0, &table, &RULER, &profile, 3.0, &points)
        );
        assert!(
            out.iter().zip(&points).all(|(value, &x)| (value
                - 1.0
                - 3.0 * height(x) * table[tick_of(x)])
            .abs()
                < 1e-11)
        );
        points[count / 2] = 0.6;
        assert!(!kernels.add_scaled_at_ticks(
            &mut table,
            &RULER,
            &profile,
            3.0,
            &points,
            &weights[..count]
        ));
        assert!(
            !kernels.read_scaled_at_ticks(&mut out, 1.0, &table, &RULER, &profile, 3.0, &points)
        );
    }
}
