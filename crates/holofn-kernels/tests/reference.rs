//! Every back end that the CPU has, against loops over single bits.

use holofn_kernels::{
    Backend, Block, FEW, Kernels, Layout, OUTPUTS, Outputs, PANEL_ROWS, Profile, Ruler, Slabs,
    Tile, TileRoom, hamming_scalar,
};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// Around every word, register, block and adder-group boundary.
fn lengths() -> impl Iterator<Item = usize> {
    let edges = (1..=17).map(|words| 64 * words).chain((3..=21).map(|blocks| 512 * blocks));
    (1..=33).chain(edges.flat_map(|edge| edge - 1..=edge + 1))
}

fn random_bits(len: usize, seed: usize) -> Vec<bool> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64((len * 1000 + seed) as u64);
    (0..len).map(|_| random.next_u64() & 1 == 1).collect()
}

fn random_floats(len: usize) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(len as u64);
    (0..len).map(|_| random.next_u64() as f64 / u64::MAX as f64 - 0.5).collect()
}

fn pack(bits: &[bool]) -> Vec<Block> {
    let mut blocks = vec![Block::default(); bits.len().div_ceil(512)];
    for (i, &bit) in bits.iter().enumerate() {
        blocks[i / 512].0[i / 64 % 8] |= u64::from(bit) << (i % 64);
    }
    blocks
}

fn pack_each(len: usize, bit: impl Fn(usize) -> bool) -> Vec<Block> {
    pack(&(0..len).map(bit).collect::<Vec<_>>())
}

fn words(blocks: &[Block]) -> &[u64] {
    bytemuck::cast_slice(blocks)
}

fn differing(a: &[bool], b: &[bool]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}

fn sign(bit: bool) -> f64 {
    if bit { -1.0 } else { 1.0 }
}

fn for_each_case(check: impl Fn(&Kernels, usize)) {
    for kernels in Kernels::all() {
        println!("{}", kernels.instructions());
        lengths().for_each(|len| check(kernels, len));
    }
}

#[test]
fn distances_count_differing_bits() {
    for_each_case(|kernels, len| {
        let vectors: Vec<_> = (0..9).map(|seed| random_bits(len, seed)).collect();
        let (queries, rows) = vectors.split_at(6);
        let flat = |rows: &[Vec<bool>]| rows.iter().flat_map(|row| pack(row)).collect::<Vec<_>>();
        let mut out = [0; 6 * 4];
        kernels.distances(&flat(queries), &flat(rows), len.div_ceil(512), &mut out, 4);
        for (q, query) in queries.iter().enumerate() {
            for (r, row) in rows.iter().enumerate() {
                let (a, b, expected) = (pack(query), pack(row), differing(query, row) as u64);
                assert_eq!(u64::from(out[q * 4 + r]), expected, "{len} bits");
                assert_eq!(kernels.hamming(&a, &b), expected, "{len} bits");
                assert_eq!(hamming_scalar(words(&a), words(&b)), expected);
            }
        }
    });
}

#[test]
fn opposite_vectors_overflow_no_lane_counter() {
    for kernels in Kernels::all() {
        for blocks in [31, 32, 33, 255, 256, 257, 8191, 8192, 65_537] {
            let ones = vec![Block([u64::MAX; 8]); 5 * blocks];
            let zeros = vec![Block::default(); blocks];
            assert_eq!(kernels.hamming(&ones[..blocks], &zeros), 512 * blocks as u64);
            let mut out = [0; 5];
            kernels.distances(&ones, &zeros, blocks, &mut out, 1);
            assert_eq!(out, [512 * blocks as u32; 5]);
        }
    }
}

#[test]
fn logic_acts_on_each_bit() {
    for_each_case(|kernels, len| {
        let [a, b, c] = [0, 1, 2].map(|seed| random_bits(len, seed));
        let mut out = pack(&c);
        kernels.xor(&mut out, &pack(&a), &pack(&b));
        assert_eq!(out, pack_each(len, |i| a[i] ^ b[i]));
        kernels.xor_assign(&mut out, &pack(&b));
        assert_eq!(out, pack(&a));
        assert_eq!(kernels.scan(&out), words(&out).iter().fold(0, |all, word| all ^ word));
    });
}

#[test]
fn rotation_moves_each_bit() {
    for_each_case(|kernels, len| {
        let bits = random_bits(len, 0);
        for by in [0, 1, 63, 64, 65, 511, 512, 513, 577, len / 2, len - 1].map(|by| by % len) {
            let mut out = pack(&vec![true; len]);
            kernels.rotate(&mut out, &pack(&bits), len, by);
            assert_eq!(out, pack_each(len, |i| bits[(i + len - by) % len]), "{len} by {by}");
        }
    });
}

#[test]
fn counters_count_and_compare() {
    for_each_case(|kernels, len| {
        let (width, count) = (len.div_ceil(512), len % 50);
        let rows: Vec<_> = (0..count).map(|seed| random_bits(len, seed)).collect();
        let packed: Vec<_> = rows.iter().map(|row| pack(row)).collect();
        let extra = random_bits(len, 99);
        let ones = |i: usize| rows.iter().filter(|row| row[i]).count();
        let counts: Vec<_> = (0..len).map(|i| ones(i) + 2 * usize::from(extra[i])).collect();

        let mut planes = vec![Block::default(); 6 * width];
        kernels.count_rows(&mut planes, width, &mut packed.iter().map(Vec::as_slice));
        let complement = pack_each(512 * width, |i| i >= len || !extra[i]);
        kernels.count_row(&mut planes[width..], &complement, true);
        for (bit, plane) in planes.chunks(width).enumerate() {
            assert_eq!(plane, pack_each(len, |i| counts[i] >> bit & 1 == 1));
        }

        let (ties, limit) = (random_bits(len, 98), count / 2);
        let mut out = pack(&ties);
        kernels.exceeds(&mut out, &planes, width, limit as u64);
        assert_eq!(out, pack_each(len, |i| counts[i] > limit || counts[i] == limit && ties[i]));

        let (before, other) = (random_bits(len, 97), random_bits(len, 96));
        out = pack(&before);
        kernels.xor_selected(&mut out, &planes, width, limit as u64, &pack(&ties), &pack(&other));
        assert_eq!(
            out,
            pack_each(len, |i| before[i] ^ if counts[i] > limit { ties[i] } else { other[i] })
        );

        out.fill(Block::default());
        kernels.xor_rows(&mut out, &mut packed.iter().map(Vec::as_slice));
        assert_eq!(out, pack_each(len, |i| ones(i) % 2 == 1));
    });
}

#[test]
fn signed_sums_are_right_and_identical_on_every_back_end() {
    let portable = Kernels::all().next().unwrap();
    for_each_case(|kernels, len| {
        let (bits, doubles) = (random_bits(len, 0), random_floats(len));
        let singles: Vec<f32> = doubles.iter().map(|&value| value as f32).collect();
        let packed = pack(&bits);
        let signs = words(&packed);
        let expected: f64 = doubles.iter().zip(&bits).map(|(value, &bit)| value * sign(bit)).sum();
        let (double, single) = (kernels.dot_f64(&doubles, signs), kernels.dot_f32(&singles, signs));
        assert!((double - expected).abs() <= len as f64 * f64::EPSILON);
        assert!((f64::from(single) - expected).abs() <= len as f64 * f64::from(f32::EPSILON));
        assert_eq!(double, portable.dot_f64(&doubles, signs));
        assert_eq!(single, portable.dot_f32(&singles, signs));

        let (mut double_sums, mut single_sums) = (doubles.clone(), singles.clone());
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
        let (mut by_row, mut by_bit) = (weights(21), weights(576));
        kernels.multiply(&mut by_row, words(&packed), 16, &weights(576));
        kernels.multiply_transposed(&mut by_bit, words(&packed), 16, &weights(21));
        let (mut row_sums, mut bit_sums) = (weights(21), weights(576));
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
            let (group, column) = (&values[index / size * size..][..size], index % size);
            let term = |row: usize| group[row] * sign((row & column).count_ones() % 2 == 1);
            assert!((results[0][index] - (0..size).map(term).sum::<f64>()).abs() < 1e-11, "{size}");
        }
    }
}

#[test]
fn negation_follows_the_bits() {
    for (kernels, len) in Kernels::all().flat_map(|k| lengths().map(move |len| (k, len))) {
        let (bits, before) = (random_bits(len, 0), random_floats(len));
        let mut after = before.clone();
        kernels.negate_f64(&mut after, words(&pack(&bits)));
        assert!((0..len).all(|i| after[i] == before[i] * sign(bits[i])));
    }
}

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
        let (weights, mut points) = (random_floats(count), random_floats(count * rulers.len()));
        for point in points.chunks_mut(rulers.len()) {
            point[1..].iter_mut().for_each(|x| *x = (3.0 * (*x + 0.5)).floor());
        }
        let place = |point: &[f64]| {
            point[1..].iter().fold(tick_of(point[0]), |all, &x| 3 * all + x as usize)
        };
        let places: Vec<usize> = points.chunks(rulers.len()).map(place).collect();
        let [mut table, mut expected] = [(); 2].map(|()| vec![0.0; 281 * 3usize.pow(sets as u32)]);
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
        let (mut points, weights) = (random_floats(count), random_floats(count + 1));
        let (mut table, mut expected, mut out) = ([0.0; 281], [0.0; 281], vec![0.0; count]);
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

#[test]
fn panels_give_the_distances_of_their_rows() {
    for_each_case(|kernels, len| {
        let (count, words, width) = (1 + len % 37, len.div_ceil(64), len.div_ceil(512));
        let vectors: Vec<_> = (0..count).map(|seed| random_bits(len, seed)).collect();
        let rows: Vec<Block> = vectors.iter().flat_map(|row| pack(row)).collect();
        let mut panels = vec![Block::default(); 2 * words * count.div_ceil(PANEL_ROWS)];
        kernels.to_panels(&mut panels, &rows, words);
        for queries in [1, count.min(6)] {
            let (given, mut out) = (self::words(&rows[..queries * width]), [0; 6 * 48]);
            kernels.panel_distances(given, 8 * width, &panels, words, &mut out, 48);
            for (query, out) in vectors.iter().zip(out.chunks(48)).take(queries) {
                let expected: Vec<u32> =
                    vectors.iter().map(|row| differing(query, row) as u32).collect();
                assert_eq!(out[..count], expected, "{len} bits");
                assert_eq!(
                    kernels.least(&expected[1..]),
                    expected[1..].iter().copied().min().unwrap_or(u32::MAX)
                );
            }
        }
    });
}

#[test]
fn tiles_give_the_distances_of_their_rows_whether_folded_or_not() {
    let lengths = (1..=19).chain([40, 41, 63, 160, 161, Tile::MAX_WORDS - 1, Tile::MAX_WORDS]);
    for (kernels, words) in
        Kernels::all().flat_map(|own| lengths.clone().map(move |words| (own, words)))
    {
        let (len, stride) = (64 * words - words % 3, words.next_multiple_of(8));
        // These take the terms of the folded sum to their extremes.
        let mut vectors =
            vec![vec![false; len], vec![true; len], (0..len).map(|bit| bit < len / 2).collect()];
        vectors.extend(
            (3..PANEL_ROWS * Tile::panels_for(words) - words % 5)
                .map(|seed| random_bits(len, seed)),
        );
        let rows: Vec<Block> = vectors.iter().flat_map(|row| pack(row)).collect();
        let mut panels = vec![Block::default(); 2 * words * Tile::panels_for(words)];
        kernels.to_panels(&mut panels, &rows, words);
        for queries in [3, 4, 7] {
            let (given, mut room) = (&self::words(&rows)[..queries * stride], TileRoom::default());
            let mut tile = Tile::new(&mut room, words, vectors.len(), queries);
            tile.take_panels(kernels, &panels);
            if queries == 7 {
                tile.take_rows(kernels, &rows);
            }
            let mut out = vec![0; queries * Tile::MAX_ROWS];
            tile.measure(kernels, (given, stride), (&mut out, Tile::MAX_ROWS));
            for (query, out) in vectors.iter().zip(out.chunks(Tile::MAX_ROWS)) {
                let expected: Vec<u32> =
                    vectors.iter().map(|row| differing(query, row) as u32).collect();
                assert_eq!(out[..expected.len()], expected, "{len} bits, {queries} queries");
            }
        }
    }
}

#[test]
fn slabs_give_the_distances_of_their_rows_in_both_layouts() {
    let mut checked = 0;
    for words in (1..=13).chain([160usize]) {
        let (len, stride) = (64 * words - words % 3, words.next_multiple_of(8));
        // Against each other, these give the largest sums and the most odd nibbles.
        let mut vectors: Vec<Vec<bool>> = [0, 15, 1, 14, 3]
            .map(|nibble| (0..len).map(|bit| nibble >> (bit % 4) & 1 == 1).collect())
            .into();
        vectors.extend((5..304).map(|seed| random_bits(len, seed)));
        let rows: Vec<Block> = vectors.iter().flat_map(|row| pack(row)).collect();
        let mut panels = vec![Block::default(); 2 * words * vectors.len() / PANEL_ROWS];
        Kernels::active().to_panels(&mut panels, &rows, words);
        let count = if words % 4 == 1 { 107 } else { 8 + words % 2 };
        let queries = (&self::words(&rows)[..count * stride], stride);
        for (stored, range) in [
            ((&rows[..], Layout::Rows), 0..128),
            ((&rows[..], Layout::Rows), 3..301),
            ((&panels[..], Layout::Panels), 0..304),
            ((&panels[..], Layout::Panels), 16..160),
        ] {
            let against =
                |query| vectors[range.clone()].iter().map(move |row| differing(query, row) as u32);
            let expected: Vec<u32> =
                vectors[..count].iter().flat_map(|query| against(query)).collect();
            for slabs in Kernels::all()
                .filter_map(|kernels| Slabs::new(kernels, queries, stored, words, range.clone()))
            {
                let (mut written, mut visited) =
                    (vec![u32::MAX; expected.len()], vec![Vec::new(); count]);
                slabs.write(&mut written);
                slabs.visit(
                    |_| true,
                    |query, first, distances| {
                        assert_eq!(first, range.start + visited[query].len());
                        visited[query].extend_from_slice(distances);
                    },
                );
                assert_eq!(written, expected, "{len} bits, rows {range:?}");
                assert_eq!(visited.concat(), expected, "{len} bits, rows {range:?}");
                checked += 1;
            }
        }
    }
    assert_eq!(checked > 0, Backend::available().contains(&Backend::Avx2));
}

#[test]
fn a_few_rows_vote_and_multiply_bit_by_bit() {
    for (kernels, count) in
        Kernels::all().flat_map(|kernels| (1..=FEW).map(move |count| (kernels, count)))
    {
        // Every pattern of votes occurs, that of `out` in the highest bit.
        let len = 2 << count;
        let rows: Vec<_> = (0..=count).map(|row| pack_each(len, |i| i >> row & 1 == 1)).collect();
        let (given, mut out): (Vec<&[Block]>, _) =
            (rows[..count].iter().map(|row| &row[..]).collect(), rows[count].clone());
        kernels.majority(&mut out, &given);
        let twice = |i: usize| 2 * (i % (1 << count)).count_ones() as usize;
        assert_eq!(out, pack_each(len, |i| twice(i) + (i >> count) > count), "{count}");
        out = rows[count].clone();
        kernels.xor_few(&mut out, &given);
        assert_eq!(out, pack_each(len, |i| i.count_ones() % 2 == 1), "{count}");
    }
}

#[test]
fn each_word_of_a_random_block_has_its_own_xoshiro() {
    let seeds: [Block; 4] = pack(&random_bits(2048, 0)).try_into().unwrap();
    for kernels in Kernels::all() {
        let mut out = [Block::default(); 9];
        kernels.fill_random(&mut out, &seeds);
        for lane in 0..8 {
            let state = bytemuck::cast(seeds.map(|block| block.0[lane].to_le_bytes()));
            let mut random = Xoshiro256PlusPlus::from_seed(state);
            assert_eq!(out.map(|block| block.0[lane]), [(); 9].map(|()| random.next_u64()));
        }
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
