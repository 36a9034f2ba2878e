//! AVX-512's algorithms on plain words, so that they are tested on CPUs that lack it.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use bytemuck::cast_slice;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::portable::KERNELS as PORTABLE;
use crate::algorithm::{counters, distance, few, folded, panels};
use crate::vector::{Counting, Words};
use crate::{BLOCK_WORDS, Block, FEW, PANEL_ROWS};

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Register<const ADDER_LEVELS: usize>(Block);
crate::buffer::plain_data!(Register<LEVELS>, const LEVELS: usize);

impl<const ADDER_LEVELS: usize> Register<ADDER_LEVELS> {
    // This is never inlined, so that the algorithms on these registers compile in seconds.
    #[inline(never)]
    fn with(self, other: Self, lane: fn(u64, u64) -> u64) -> Self {
        Self(Block(from_fn(|index| lane(self.0.0[index], other.0.0[index]))))
    }
}

impl<const ADDER_LEVELS: usize> Words for Register<ADDER_LEVELS> {
    const COUNTING: Counting = match ADDER_LEVELS {
        0 => Counting::Flat,
        1 => Counting::Shallow,
        _ => Counting::Deep,
    };
    const HAS_THREE_INPUTS: bool = true;

    fn splat(word: u64) -> Self {
        Self(Block([word; BLOCK_WORDS]))
    }
    fn xor(self, other: Self) -> Self {
        self.with(other, |a, b| a ^ b)
    }
    fn and(self, other: Self) -> Self {
        self.with(other, |a, b| a & b)
    }
    fn or(self, other: Self) -> Self {
        self.with(other, |a, b| a | b)
    }
    fn add(self, other: Self) -> Self {
        self.with(other, u64::wrapping_add)
    }
    fn shift_left(self, bits: u32) -> Self {
        self.with(Self::splat(bits.into()), |a, b| a << b)
    }
    fn shift_right(self, bits: u32) -> Self {
        self.with(Self::splat(bits.into()), |a, b| a >> b)
    }
    fn count(self) -> Self {
        self.with(self, |a, _| a.count_ones().into())
    }
    fn sum(self) -> u64 {
        self.0.0.iter().sum()
    }
    fn unzip(self, other: Self) -> (Self, Self) {
        let both = [self.0.0, other.0.0];
        let from =
            |first: usize| Self(Block(from_fn(|lane| both.as_flattened()[first + 2 * lane])));
        (from(0), from(1))
    }
}

/// Rows of whole blocks, which are zero past their words.
fn random_rows(len: usize, words: usize) -> Vec<Block> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(words as u64);
    let width = words.div_ceil(BLOCK_WORDS);
    let mut block = |column: usize| {
        Block(from_fn(
            |word| if BLOCK_WORDS * column + word < words { random.next_u64() } else { 0 },
        ))
    };
    (0..len * width).map(|index| block(index % width)).collect()
}

fn check_distances<V: Words>() {
    const ROWS: usize = 2 * PANEL_ROWS;
    for words in (1..=19).chain([160usize, 161]) {
        let rows = random_rows(ROWS, words);
        let width = words.div_ceil(BLOCK_WORDS);
        let queries = &rows[..5 * width];
        let stride = BLOCK_WORDS * width;
        let of = |blocks| cast_slice::<Block, u64>(blocks).chunks(stride);
        let pairs = of(queries).flat_map(|query| of(&rows).map(move |row| query.iter().zip(row)));
        let expected: Vec<u32> =
            pairs.map(|words| words.map(|(a, b)| (a ^ b).count_ones()).sum()).collect();

        let mut along = vec![0; expected.len()];
        let mut across = vec![0; expected.len()];
        let mut by_folding = vec![0; expected.len()];
        distance::distances::<V>(queries, &rows, width, &mut along, ROWS);
        let mut transposed = vec![Block::default(); 4 * words];
        let mut ones = [Block::default(); 2];
        panels::from_rows::<V>(&mut transposed, &rows, words);
        panels::distances::<V>(cast_slice(queries), stride, &transposed, words, &mut across, ROWS);
        folded::fold::<V>(&mut transposed, &mut ones, words);
        let scratch = &mut [[0; _]; folded::QUERIES_AT_ONCE];
        let out = (&mut by_folding[..], ROWS);
        folded::distances::<V>(
            (cast_slice(queries), stride),
            [&transposed, &ones],
            words,
            scratch,
            out,
        );
        assert_eq!([&along, &across, &by_folding], [&expected; 3], "{words} words");
    }
}

#[test]
fn distances_are_right_with_each_way_of_counting() {
    check_distances::<Register<0>>();
    check_distances::<Register<1>>();
    check_distances::<Register<3>>();
}

#[test]
fn votes_and_selections_equal_the_portable_ones() {
    const WIDTH: usize = 7;
    let blocks = random_rows(FEW + 1, WIDTH * BLOCK_WORDS);
    let rows: Vec<&[Block]> = blocks.chunks(WIDTH).collect();
    for count in 1..=FEW {
        let mut found = rows[FEW].to_vec();
        let mut expected = rows[FEW].to_vec();
        match count {
            ..=5 => few::majority_to_five::<Register<0>>(&mut found, &rows[..count]),
            _ => few::majority_from_six::<Register<0>>(&mut found, &rows[..count]),
        }
        PORTABLE.majority(&mut expected, &rows[..count]);
        assert_eq!(found, expected, "{count} votes");

        let planes = &blocks[..4 * WIDTH];
        let limit = count as u64 - 1;
        counters::xor_selected::<Register<0>>(&mut found, planes, WIDTH, limit, rows[5], rows[6]);
        PORTABLE.xor_selected(&mut expected, planes, WIDTH, limit, rows[5], rows[6]);
        assert_eq!(found, expected, "above {limit}");
    }
}
