//! Logic, counters, votes and random bits.

use holofn_kernels::{Block, FEW, Kernels};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::{for_each_case, pack, pack_each, random_bits, words};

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
        let width = len.div_ceil(512);
        let count = len % 50;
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

        let ties = random_bits(len, 98);
        let limit = count / 2;
        let mut out = pack(&ties);
        kernels.exceeds(&mut out, &planes, width, limit as u64);
        assert_eq!(out, pack_each(len, |i| counts[i] > limit || counts[i] == limit && ties[i]));

        let before = random_bits(len, 97);
        let other = random_bits(len, 96);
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
fn a_few_rows_vote_and_multiply_bit_by_bit() {
    for (kernels, count) in
        Kernels::all().flat_map(|kernels| (1..=FEW).map(move |count| (kernels, count)))
    {
        // Every pattern of votes occurs, that of `out` in the highest bit.
        let len = 2 << count;
        let rows: Vec<_> = (0..=count).map(|row| pack_each(len, |i| i >> row & 1 == 1)).collect();
        let given: Vec<&[Block]> = rows[..count].iter().map(|row| &row[..]).collect();
        let mut out = rows[count].clone();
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
fn the_yardstick_of_logic_does_all_the_work_that_it_reports() {
    const KEY: u64 = 0x9E37_79B9_7F4A_7C15;
    let start = |chain: u64| (chain + 2).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    for kernels in holofn_kernels::Kernels::all() {
        let mut state = std::array::from_fn(|chain| Block([start(chain as u64); 8]));
        let bits = kernels.churn(&mut state, &Block([KEY; 8]), 100);
        let step = |word: u64, _| (word ^ KEY).wrapping_add(KEY);
        let done = |(block, chain): (&Block, u64)| {
            block.0.iter().filter(|&&word| word == (0..100).fold(start(chain), step)).count()
        };
        assert_eq!(bits, 100 * 2 * 64 * state.iter().zip(0..).map(done).sum::<usize>());
    }
}
