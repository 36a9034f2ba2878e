//! Every packed operation against the frozen golden vectors, which have D = 1,000 and the seed 0.

use alloc::vec::Vec;

use holofn_bits::{
    BitMatrix, BitVector, Error, Match, NGrams, Permutation, Random, bundle, record, sequence,
};

const DIM: usize = 1000;

macro_rules! lines {
    ($name:literal) => {
        include_str!(concat!("../../../tests/frozen/golden/", $name, ".hex")).lines().skip(1)
    };
}

fn vectors<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> Result<BitMatrix, Error> {
    BitMatrix::from_packed(
        &lines.flat_map(bytes).collect::<Vec<u8>>(),
        DIM,
        holofn_bits::BitOrder::Faiss,
    )
}

/// The bytes of a line, from the lowest on.
fn bytes(line: &str) -> impl Iterator<Item = u8> {
    (0..line.len()).step_by(2).rev().map(|at| number(&line[at..at + 2]) as u8)
}

fn number(digits: &str) -> usize {
    usize::from_str_radix(digits, 16).expect("the frozen files hold hexadecimal digits")
}

/// # Panics
/// At the first result that differs.
pub fn check() -> Result<(), Error> {
    let a = vectors(lines!("a"))?;
    let b = vectors(lines!("b"))?;
    let c = vectors(lines!("c"))?;
    let ties = vectors(lines!("ties"))?;
    // The third input is the first that was drawn.
    assert!(BitVector::random(DIM, &mut Random::new(0))?.view() == a.row(2), "random");

    assert!(a.bind_rows(&b)? == vectors(lines!("bind"))?, "bind");
    let permutation = Permutation::new(&lines!("sources").map(number).collect::<Vec<_>>())?;
    assert!(a.permute(&permutation)? == vectors(lines!("permute"))?, "permute");
    assert!(bundle(a.rows(), 0)?.view() == vectors(lines!("bundle"))?.row(0), "bundle");
    assert!(
        record(a.rows().zip(b.rows()), 0)?.view() == vectors(lines!("record"))?.row(0),
        "record"
    );
    assert!(sequence(a.rows(), 0)?.view() == vectors(lines!("sequence"))?.row(0), "sequence");

    let negated = vectors(lines!("negate"))?;
    let rotated = vectors(lines!("rotate"))?;
    let of_two = vectors(lines!("majority_2"))?;
    let of_three = vectors(lines!("majority_3"))?;
    let trigrams = vectors(lines!("trigrams"))?;
    let mut window = NGrams::new(a.clone(), 3)?;
    let numbers = lines!("shifts").zip(lines!("hamming")).zip(lines!("nearest"));
    for (i, ((shift, distance), nearest)) in numbers.enumerate() {
        let input = a.row(i);
        assert!(input.negate().view() == negated.row(i), "negate");
        assert!(input.rotate(number(shift) as isize).view() == rotated.row(i), "rotate");
        assert!(input.hamming(b.row(i))? as usize == number(distance), "hamming");
        assert!(bundle([input, b.row(i), ties.row(0)], 0)?.view() == of_two.row(i), "majority_2");
        assert!(bundle([input, b.row(i), c.row(i)], 0)?.view() == of_three.row(i), "majority_3");
        assert!(window.push(i)? == i.checked_sub(2).map(|first| trigrams.row(first)), "trigrams");
        let found = b.top_k_into(input, &mut [Match::default()])?[0];
        assert!(found.index == number(nearest), "nearest");
    }
    Ok(())
}
