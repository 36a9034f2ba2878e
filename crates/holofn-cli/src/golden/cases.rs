//! The inputs, and what each operation makes of them. A seed keeps these bits in every release.

use anyhow::Result;
use holofn::bits::{BitMatrix, BitVector, NGrams, Permutation, Random, bundle, record, sequence};

/// The number of inputs of each operation. It is odd, so that a majority of all of them has no
/// ties.
const CASES: usize = 15;
/// Each query is a class's vector with this share of its bits flipped, which is halfway to an
/// unrelated vector.
const QUERY_NOISE: f64 = 0.25;

pub(super) enum Values {
    Vectors(BitMatrix),
    Numbers(Vec<u32>),
}

pub(super) struct Array {
    pub(super) name: &'static str,
    /// What the values are, for the comment above them.
    pub(super) meaning: &'static str,
    pub(super) values: Values,
}

fn vectors(name: &'static str, meaning: &'static str, rows: BitMatrix) -> Array {
    Array { name, meaning, values: Values::Vectors(rows) }
}

fn numbers(name: &'static str, meaning: &'static str, numbers: Vec<u32>) -> Array {
    Array { name, meaning, values: Values::Numbers(numbers) }
}

fn each(count: usize, row: impl FnMut(usize) -> Result<BitVector>) -> Result<BitMatrix> {
    Ok(BitMatrix::from_rows(&(0..count).map(row).collect::<Result<Vec<_>>>()?)?)
}

fn nearest(rows: &BitMatrix, queries: &BitMatrix) -> Result<Vec<u32>> {
    Ok(rows.top_k_batch(queries, 1)?.iter().map(|found| found[0].index as u32).collect())
}

pub(super) fn operations(dim: usize, random: &mut Random) -> Result<Vec<Array>> {
    let zeros = BitVector::new(dim)?;
    let ones = zeros.negate();
    // The first two cases have the largest distance and the smallest, which test a counter's ends.
    let mut inputs = |first: [&BitVector; 2]| {
        each(CASES, |i| Ok(if i < 2 { first[i].clone() } else { BitVector::random(dim, random)? }))
    };
    let a = inputs([&zeros, &ones])?;
    let b = inputs([&ones, &ones])?;
    let c = inputs([&zeros, &zeros])?;
    let mut shifts = vec![0, 0, 0, 1 % dim, dim - 1, 64 % dim];
    shifts.resize_with(CASES, || random.below(dim));
    let permutation = Permutation::random(dim, random)?;
    let tie_seed = random.word();

    let mut window = NGrams::new(a.clone(), 3)?;
    let mut trigrams = BitMatrix::new(dim)?;
    for symbol in 0..CASES {
        if let Some(trigram) = window.push(symbol)? {
            trigrams.push(trigram)?;
        }
    }
    let distances = (0..CASES).map(|i| a.row(i).hamming(b.row(i))).collect::<Result<_, _>>()?;
    let one = |vector: BitVector| BitMatrix::from_rows([&vector]);
    Ok(vec![
        vectors("a", "input", a.clone()),
        vectors("b", "input", b.clone()),
        vectors("c", "input", c.clone()),
        vectors("ties", "input: the third vote of a tie", one(bundle([&zeros, &ones], tie_seed)?)?),
        numbers("shifts", "input", shifts.iter().map(|&shift| shift as u32).collect()),
        numbers("sources", "input", permutation.sources().map(|index| index as u32).collect()),
        vectors("bind", "a[i] ^ b[i]", a.bind_rows(&b)?),
        vectors("negate", "~a[i]", each(CASES, |i| Ok(a.row(i).negate()))?),
        vectors(
            "rotate",
            "a[i] rotated by shifts[i], towards the high bits",
            each(CASES, |i| Ok(a.row(i).rotate(shifts[i] as isize)))?,
        ),
        vectors("permute", "bit j is bit sources[j] of a[i]", a.permute(&permutation)?),
        numbers("hamming", "the set bits of a[i] ^ b[i]", distances),
        vectors(
            "majority_2",
            "the majority of a[i], b[i] and ties",
            each(CASES, |i| Ok(bundle([a.row(i), b.row(i)], tie_seed)?))?,
        ),
        vectors(
            "majority_3",
            "the majority of a[i], b[i] and c[i]",
            each(CASES, |i| Ok(bundle([a.row(i), b.row(i), c.row(i)], tie_seed)?))?,
        ),
        vectors("bundle", "the majority of all a[i]", one(bundle(a.rows(), tie_seed)?)?),
        vectors(
            "record",
            "the majority of all a[i] ^ b[i]",
            one(record(a.rows().zip(b.rows()), tie_seed)?)?,
        ),
        vectors(
            "sequence",
            "the majority of all a[i] rotated by i",
            one(sequence(a.rows(), tie_seed)?)?,
        ),
        vectors("trigrams", "(a[i] rotated by 2) ^ (a[i + 1] rotated by 1) ^ a[i + 2]", trigrams),
        numbers("nearest", "the first j with b[j] nearest to a[i]", nearest(&b, &a)?),
    ])
}

pub(super) fn classification(classes: &BitMatrix, random: &mut Random) -> Result<Vec<Array>> {
    let noise = random.biased(CASES, classes.dim(), QUERY_NOISE)?;
    let queries = each(CASES, |i| Ok(classes.row(i % classes.len()).bind(noise.row(i))?))?;
    Ok(vec![
        vectors("classes", "input: the vector of each class", classes.clone()),
        vectors("queries", "input", queries.clone()),
        numbers(
            "distances",
            "from queries[0] to each class, then from queries[1], and so on",
            queries.distances(classes)?,
        ),
        numbers(
            "predictions",
            "the first class nearest to queries[i]",
            nearest(classes, &queries)?,
        ),
    ])
}
