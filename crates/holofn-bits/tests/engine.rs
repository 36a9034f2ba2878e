//! The packed layer against plain vectors of +1 and −1.

use holofn_bits::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn signs(vector: BitView) -> Vec<i64> {
    vector.signs().map(i64::from).collect()
}

fn rows(count: usize, dim: usize, seed: u64) -> BitMatrix {
    codebook::random(count, dim, &mut Random::new(seed)).unwrap()
}

fn plain_ranking(memory: &BitMatrix, query: BitView) -> Vec<(u32, usize)> {
    let differ = |row: BitView| row.signs().zip(query.signs()).filter(|(a, b)| a != b).count();
    let mut all: Vec<_> = memory.rows().map(|row| differ(row) as u32).zip(0..).collect();
    all.sort();
    all
}

fn pairs(matches: &[Match]) -> Vec<(u32, usize)> {
    matches.iter().map(|found| (found.distance, found.index)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn algebra_matches_plain_signs(dim in 1..1600usize, seed: u64, by in -5000..5000isize) {
        let both = rows(2, dim, seed);
        let a = both.row(0);
        let b = both.row(1);
        let product: Vec<_> = signs(a).iter().zip(signs(b)).map(|(a, b)| a * b).collect();
        prop_assert_eq!(signs(a.bind(b)?.view()), product.clone());
        let inner = product.iter().sum::<i64>() as f64 / dim as f64;
        prop_assert_eq!(a.inner(b)?, inner);
        prop_assert_eq!(a.negate().inner(b)?, -inner);

        let mut floats = vec![0.0; dim];
        b.accumulate_into(2.0, &mut floats)?;
        prop_assert_eq!(a.inner_floats(&floats)?, 2.0 * inner);

        let mut rolled = signs(a);
        rolled.rotate_right(by.rem_euclid(dim as isize) as usize);
        prop_assert_eq!(a.rotate(by), BitVector::from_fn(dim, |i| rolled[i] < 0)?);
        prop_assert!(a.as_bitslice().iter().map(|bit| *bit).eq(a.signs().map(|sign| sign < 0)));

        let order = Random::new(seed).order(dim);
        let shuffle = Permutation::new(&order)?;
        let shuffled = shuffle.permute(a)?;
        let plain = signs(a);
        prop_assert!(signs(shuffled.view()).into_iter().eq(order.iter().map(|&i| plain[i])));
        prop_assert_eq!(shuffle.inverse().permute(&shuffled)?, a.to_vector());
    }

    #[test]
    fn accumulators_add_subtract_weigh_and_merge(
        dim in 1..1200usize,
        weights in prop::collection::vec(prop_oneof![4 => Just(1), 1 => -70_000..70_000i64], 0..70),
    ) {
        let items = rows(weights.len(), dim, 3);
        let mut halves = [Accumulator::new(dim)?, Accumulator::new(dim)?];
        let mut expected = vec![0; dim];
        for (index, (item, &weight)) in items.rows().zip(&weights).enumerate() {
            let half = &mut halves[index % 2];
            if weight == 1 { half.add(item)? } else { half.add_weighted(item, weight)? }
            expected.iter_mut().zip(signs(item)).for_each(|(sum, sign)| *sum += weight * sign);
        }
        let [mut all, other] = halves;
        all.merge(&other)?;
        prop_assert_eq!(all.sums(), expected.clone());
        let ties = signs(Accumulator::new(dim)?.bundle(5).view());
        let voted = BitVector::from_fn(dim, |i| 2 * expected[i] + ties[i] < 0)?;
        prop_assert_eq!(all.bundle(5), voted);
        all.clear();
        prop_assert_eq!(all.sums(), vec![0; dim]);
    }

    #[test]
    fn searches_match_a_sort(
        dim in prop_oneof![1..12usize, 500..3000usize], len in 0..150usize, k in 0..160usize,
    ) {
        let memory = rows(len, dim, 1);
        let queries = rows(19, dim, 2);
        let radius = dim as u32 / 2;
        let nearest = memory.top_k_batch(&queries, k)?;
        let near = memory.within_batch(&queries, radius)?;
        let distances = queries.distances(&memory)?;
        let inner = queries.inner_products(&memory)?;
        let mut in_place = vec![0; 19 * len];
        queries.distances_into(&memory, &mut in_place)?;
        prop_assert_eq!(&in_place, &distances);
        let mut one = vec![Match::default(); k];
        let mut many = vec![Match::default(); 19 * k];
        let found = memory.top_k_batch_into(&queries, k, &mut many)?;
        for (q, query) in queries.rows().enumerate() {
            let all = plain_ranking(&memory, query);
            let inside: Vec<_> = all.iter().copied().filter(|pair| pair.0 <= radius).collect();
            prop_assert_eq!(pairs(&nearest[q]), &all[..k.min(len)]);
            prop_assert_eq!(&memory.top_k(query, k)?, &nearest[q]);
            prop_assert_eq!(memory.top_k_into(query, &mut one)?, &nearest[q]);
            prop_assert_eq!(&many[q * k..][..found], &nearest[q]);
            prop_assert_eq!(pairs(&near[q]), inside.clone());
            prop_assert_eq!(&memory.within(query, radius)?, &near[q]);
            let capped = pairs(memory.within_into(query, radius, &mut one)?);
            prop_assert_eq!(capped, &inside[..k.min(inside.len())]);
            for (distance, index) in all {
                prop_assert_eq!(distances[q * len + index], distance);
                prop_assert_eq!(inner[q * len + index], query.inner(memory.row(index))?);
            }
        }
    }

    #[test]
    fn packed_bytes_follow_each_bit_order(dim in 1..200usize) {
        let matrix = rows(3, dim, 0);
        for (order, flip) in [(BitOrder::Numpy, 7), (BitOrder::Faiss, 0)] {
            let mut bytes = vec![0u8; 3 * dim.div_ceil(8)];
            for (row, bytes) in matrix.rows().zip(bytes.chunks_mut(dim.div_ceil(8))) {
                for (i, sign) in row.signs().enumerate() {
                    bytes[i / 8] |= u8::from(sign < 0) << ((i % 8) ^ flip);
                }
            }
            prop_assert_eq!(matrix.to_packed(order), bytes.clone());
            prop_assert_eq!(&BitMatrix::from_packed(&bytes, dim, order)?, &matrix);
        }
    }

    #[test]
    fn rolling_ngrams_equal_their_definition(
        dim in 6..700usize, n in 1..6usize, text in prop::collection::vec(0..5usize, 0..20),
    ) {
        let symbols = rows(5, dim, 0);
        let mut grams = NGrams::new(symbols.clone(), n)?;
        grams.push(1)?;
        grams.clear();
        for (end, &symbol) in text.iter().enumerate() {
            let expected = (end + 1 >= n).then(|| {
                (0..n).fold(BitVector::new(dim).unwrap(), |gram, age| {
                    gram.bind(&symbols.row(text[end - age]).rotate(age as isize)).unwrap()
                })
            });
            prop_assert_eq!(grams.push(symbol)?.map(|gram| gram.to_vector()), expected);
        }
    }
}

#[test]
fn majorities_stay_right_past_8_and_16_bit_counts() {
    for (count, dim) in [(1, 70), (3, 40_000), (601, 15_000), (140_001, 130)] {
        let items = rows(count, dim, 0);
        let mut sums = vec![0; dim];
        let mut streamed = Accumulator::new(dim).unwrap();
        for item in items.rows() {
            sums.iter_mut().zip(signs(item)).for_each(|(sum, sign)| *sum += sign);
            streamed.add(item).unwrap();
        }
        let expected = BitVector::from_fn(dim, |i| sums[i] < 0).unwrap();
        assert_eq!(bundle(items.rows(), 0).unwrap(), expected);
        assert_eq!(streamed.bundle(0), expected);
        assert_eq!(streamed.sums(), sums);
    }
}

#[test]
fn ties_are_unbiased_seeded_and_unrelated_to_the_inputs() {
    let five_sigma = 5.0 / 10_000f64.sqrt();
    let vector = rows(1, 10_000, 0).row(0).to_vector();
    let tied = |seed| bundle([&vector, &vector.negate()], seed).unwrap();
    assert_eq!(tied(0), tied(0));
    for other in [tied(1), vector.clone(), BitVector::new(10_000).unwrap()] {
        assert!(tied(0).inner(&other).unwrap().abs() < five_sigma);
    }
}

#[test]
fn codebooks_have_their_similarity_profiles() {
    let count = 12;
    let dim = 9000;
    let level = codebook::level(count, dim, &mut Random::new(0)).unwrap();
    let circular = codebook::circular(count, dim, &mut Random::new(0)).unwrap();
    let thermometer = codebook::thermometer(count, dim).unwrap();
    assert_eq!(thermometer.row(count - 1), BitVector::new(dim).unwrap().view());
    for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
        let gap = i.abs_diff(j) as f64;
        for (book, expected) in [
            (&level, 1.0 - gap / 11.0),
            (&circular, 1.0 - gap.min(12.0 - gap) / 6.0),
            (&thermometer, 1.0 - 2.0 * gap / 11.0),
        ] {
            assert!((book.row(i).inner(book.row(j)).unwrap() - expected).abs() <= 4.0 / dim as f64);
        }
    }
}

#[test]
fn bad_arguments_are_errors() {
    let short = BitVector::new(10).unwrap();
    let long = BitVector::new(11).unwrap();
    assert_eq!(BitVector::new(0), Err(Error::Dimension(0)));
    assert_eq!(BitMatrix::with_rows(usize::MAX / 2, 10), Err(Error::Memory(usize::MAX / 2)));
    assert_eq!(
        short.hamming(&long).unwrap_err().to_string(),
        "expected 10 components, but found 11"
    );
    assert!(bundle([&short, &long], 0).is_err());
    assert!(bundle(rows(0, 10, 0).rows(), 0).is_err());
    assert!(rows(2, 10, 0).top_k(&long, 1).is_err());
    assert!(rows(2, 10, 0).get(usize::MAX).is_err());
    assert!(Permutation::new(&[0, 0]).is_err());
    assert!(NGrams::new(rows(2, 10, 0), 2).unwrap().push(2).is_err());
    assert!(BitVector::from_packed(&[0x01], 4, BitOrder::Numpy).is_err());

    let mut full = Accumulator::new(10).unwrap();
    full.add_weighted(&short, -i64::MAX).unwrap();
    assert!(full.add(&short).is_err());
    assert_eq!(full.sums(), [-i64::MAX; 10]);
}

#[test]
fn many_queries_match_a_sort_at_every_width() {
    for dim in [1, 64, 200, 256, 1024, 1100, 10_240, 20_480, 20_481] {
        let memory = rows(if dim < 2000 { 531 } else { 37 }, dim, 0);
        let queries = rows(19, dim, 1);
        let found = memory.top_k_batch(&queries, 7).unwrap();
        let distances = queries.distances(&memory).unwrap();
        for ((query, found), distances) in
            queries.rows().zip(found).zip(distances.chunks(memory.len()))
        {
            let ranking = plain_ranking(&memory, query);
            assert_eq!(pairs(&found), ranking[..7]);
            assert_eq!(pairs(&memory.top_k(query, 7).unwrap()), ranking[..7]);
            assert!(ranking.iter().all(|&(distance, index)| distances[index] == distance));
        }
    }
}

#[test]
fn all_pairs_match_single_distances_around_every_panel_and_band() {
    let lens = [11, 12, 15, 16, 17, 31, 32, 159, 160, 161, 177, 257];
    for (len, count) in lens.into_iter().flat_map(|len| [1, 3, 25, 257].map(|count| (len, count))) {
        for dim in [100, 256, 1024, 2700] {
            let memory = rows(len, dim, 0);
            let queries = rows(count, dim, 1);
            let expected: Vec<u32> = queries
                .rows()
                .flat_map(|query| memory.rows().map(move |row| row.hamming(query).unwrap()))
                .collect();
            let mut found = vec![u32::MAX; count * len];
            queries.distances_into(&memory, &mut found).unwrap();
            assert_eq!(found, expected, "{count} × {len} of {dim} bits");
        }
    }
}

#[test]
fn bundles_of_every_small_size_equal_an_accumulator() {
    let items = rows(20, 1000, 0);
    let mut sum = Accumulator::new(1000).unwrap();
    for (row, count) in items.rows().zip(1..) {
        sum.add(row).unwrap();
        assert_eq!(bundle(items.rows().take(count), 5).unwrap(), sum.bundle(5), "{count}");
    }
}

#[test]
fn permutations_move_each_component_at_every_size() {
    let mut random = Random::new(0);
    for dim in [1, 2, 511, 512, 513, 3000, 10_240, 16_385, 65_536, 65_537] {
        let sources = random.order(dim);
        let vector = BitVector::random(dim, &mut random).unwrap();
        let permutation = Permutation::new(&sources).unwrap();
        let plain = signs(vector.view());
        for backend in Backend::available() {
            assert!(backend.activate());
            let moved = permutation.permute(&vector).unwrap();
            assert_eq!(moved, BitVector::from_fn(dim, |i| plain[sources[i]] < 0).unwrap(), "{dim}");
            assert_eq!(permutation.inverse().permute(&moved).unwrap(), vector, "{dim}");
        }
    }
}

#[test]
fn randomized_rows_are_balanced_unrelated_and_padded_with_zeros() {
    let mut random = Random::new(0);
    let mut matrix = BitMatrix::with_rows(40, 10_000).unwrap();
    matrix.randomize(&mut random);
    let mut vector = BitVector::new(10_000).unwrap();
    matrix.push(&vector).unwrap();
    vector.randomize(&mut random);
    matrix.push(&vector).unwrap();
    for (index, inner) in matrix.inner_products(&matrix).unwrap().into_iter().enumerate() {
        // Five standard deviations.
        assert!(index % 43 == 0 || inner.abs() < 0.05);
    }
    assert!(matrix.rows().all(|row| row.to_vector() == row.negate().negate()));
}

#[test]
fn products_with_floats_match_plain_sums() {
    let matrix = rows(300, 2500, 0);
    let mut random = Random::new(1);
    let weights: Vec<f64> =
        (0..29 * 2500).map(|_| f64::from(random.uniform() as f32 - 0.5)).collect();
    let plain = |weights: &[f64]| -> Vec<f64> {
        matrix
            .rows()
            .map(|row| {
                row.signs().zip(weights).map(|(sign, weight)| f64::from(sign) * weight).sum()
            })
            .collect()
    };
    let expected: Vec<f64> = weights.chunks(2500).flat_map(plain).collect();
    for outputs in [1, 10, 11, 17, 29] {
        let found = products::scores(&matrix, &weights[..outputs * 2500]);
        assert_eq!(found.len(), outputs * 300);
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-4), "{outputs}");
    }
    let factors = &weights[..29 * 300];
    let column = |factors: &[f64], i: usize| -> f64 {
        matrix
            .rows()
            .zip(factors)
            .map(|(row, factor)| if row.as_bitslice()[i] { -factor } else { *factor })
            .sum()
    };
    for outputs in [1, 17, 29] {
        let found = products::sums(&matrix, &factors[..outputs * 300]);
        assert_eq!(found.len(), outputs * 2500);
        for (place, found) in found.iter().enumerate().step_by(7) {
            assert!((found - column(&factors[place / 2500 * 300..], place % 2500)).abs() < 3e-5);
        }
    }
    let first = products::to_weights(&weights, 29).swap_remove(0);
    let mut out = [0.0; 300];
    matrix.inner_floats_into(&first, &mut out).unwrap();
    assert!(out.iter().zip(&expected).all(|(&a, b)| (f64::from(a) - b / 2500.0).abs() < 4e-8));
}

#[test]
fn bound_fields_count_like_their_products_on_every_back_end() {
    for (backend, count) in Backend::available()
        .into_iter()
        .flat_map(|backend| [1, 16, 63, 64, 200].map(|count| (backend, count)))
    {
        assert!(backend.activate());
        let keys = rows(count, 1100, 0);
        let values = rows(count, 1100, 1);
        let products = keys.bind_rows(&values).unwrap();
        let mut sum = Accumulator::new(1100).unwrap();
        let mut out = BitVector::new(1100).unwrap();
        sum.add_all_bound(keys.rows().zip(values.rows())).unwrap();
        let plain = products.rows().fold(vec![0; 1100], |sums, row| {
            sums.iter().zip(signs(row)).map(|(a, b)| a + b).collect()
        });
        assert_eq!(sum.sums(), plain);
        sum.majority_into(&mut out).unwrap();
        assert!(signs(out.view()).iter().zip(&plain).all(|(sign, sum)| sign * sum >= 0));
        assert_eq!(out, majority(products.rows()).unwrap());
        assert_eq!(out, products.weighted_majority(&vec![0.5; count]).unwrap());
    }
}

#[test]
fn an_accumulator_counts_up_to_its_limit_and_refuses_more() {
    let votes = rows(64, 700, 0);
    let mut small = Accumulator::with_limit(700, 64).unwrap();
    let mut large = Accumulator::new(700).unwrap();
    for sum in [&mut small, &mut large] {
        votes.rows().try_for_each(|vote| sum.add(vote)).unwrap();
    }
    assert!(small.add(votes.row(0)).is_err() && small.merge(&large).is_err());
    assert_eq!(small.sums(), large.sums());
    assert_eq!(small.bundle(1), bundle(votes.rows(), 1).unwrap());
}

#[test]
fn a_view_of_words_needs_whole_aligned_blocks() {
    let matrix = rows(2, 512, 0);
    assert_eq!(BitView::from_words(&matrix.words()[8..], 512).unwrap(), matrix.row(1));
    for (words, dim) in [(1..9, 512), (0..7, 448), (0..16, 512), (0..8, 448), (0..0, 0)] {
        assert!(BitView::from_words(&matrix.words()[words], dim).is_err());
    }
}
