//! Hamming distances, in each arrangement of the rows.

use holofn_kernels::{
    Backend, Block, Kernels, Layout, PANEL_ROWS, Slabs, Tile, TileRoom, hamming_scalar,
};

use crate::{differing, for_each_case, pack, random_bits, words};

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
                let a = pack(query);
                let b = pack(row);
                let expected = differing(query, row) as u64;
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
fn panels_give_the_distances_of_their_rows() {
    for_each_case(|kernels, len| {
        let count = 1 + len % 37;
        let words = len.div_ceil(64);
        let width = len.div_ceil(512);
        let vectors: Vec<_> = (0..count).map(|seed| random_bits(len, seed)).collect();
        let rows: Vec<Block> = vectors.iter().flat_map(|row| pack(row)).collect();
        let mut panels = vec![Block::default(); 2 * words * count.div_ceil(PANEL_ROWS)];
        kernels.to_panels(&mut panels, &rows, words);
        for queries in [1, count.min(6)] {
            let given = self::words(&rows[..queries * width]);
            let mut out = [0; 6 * 48];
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
        Kernels::all().flat_map(|kernels| lengths.clone().map(move |words| (kernels, words)))
    {
        let len = 64 * words - words % 3;
        let stride = words.next_multiple_of(8);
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
            let given = &self::words(&rows)[..queries * stride];
            let mut room = TileRoom::default();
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
        let len = 64 * words - words % 3;
        let stride = words.next_multiple_of(8);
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
                let mut written = vec![u32::MAX; expected.len()];
                let mut visited = vec![Vec::new(); count];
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
