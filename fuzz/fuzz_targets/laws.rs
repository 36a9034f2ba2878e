//! The algebra of packed vectors.
#![no_main]

use holofn::bits::{Accumulator, BitOrder, BitVector, Permutation, Random, bundle};
use libfuzzer_sys::arbitrary::{self, Unstructured};
use libfuzzer_sys::fuzz_target;

fn check(input: &mut Unstructured) -> arbitrary::Result<Result<(), holofn::bits::Error>> {
    let a: BitVector = input.arbitrary()?;
    let b = BitVector::arbitrary_with_dim(input, a.dim())?;
    let c = BitVector::arbitrary_with_dim(input, a.dim())?;
    let (by, more, weight, seed) = input.arbitrary::<(i32, i32, i32, u64)>()?;
    let by = by as isize;
    let more = more as isize;
    let weight = i64::from(weight);
    let laws = || {
        assert_eq!(a.bind(&b)?, b.bind(&a)?);
        assert_eq!(a.bind(&b)?.bind(&c)?, a.bind(&b.bind(&c)?)?);
        assert_eq!(a.bind(&a)?, BitVector::new(a.dim())?);
        assert_eq!(a.bind(&c)?.hamming(&b.bind(&c)?)?, a.hamming(&b)?);
        assert!(a.hamming(&c)? <= a.hamming(&b)? + b.hamming(&c)?);
        assert_eq!(a.negate().inner(&b)?, -a.inner(&b)?);

        assert_eq!(a.rotate(by).rotate(more), a.rotate(by + more));
        assert_eq!(a.bind(&b)?.rotate(by), a.rotate(by).bind(&b.rotate(by))?);
        let shuffle = Permutation::random(a.dim(), &mut Random::new(seed))?;
        assert_eq!(shuffle.inverse().permute(&shuffle.permute(&a)?)?, a);
        assert_eq!(shuffle.permute(&a)?.hamming(&shuffle.permute(&b)?)?, a.hamming(&b)?);

        let whole = bundle([&a, &b, &c], seed)?;
        assert_eq!(whole.bind(&c)?, bundle([&a.bind(&c)?, &b.bind(&c)?, &c.bind(&c)?], seed)?);
        let mut sum = Accumulator::new(a.dim())?;
        let mut other = Accumulator::new(a.dim())?;
        [&a, &b].into_iter().try_for_each(|vector| sum.add(vector))?;
        sum.add_weighted(&a, weight)?;
        other.add_weighted(&a.negate(), weight)?;
        other.add(&c)?;
        sum.merge(&other)?;
        assert_eq!(sum.bundle(seed), whole);

        for order in [BitOrder::Numpy, BitOrder::Faiss] {
            assert_eq!(BitVector::from_packed(&a.to_packed(order), a.dim(), order)?, a);
        }
        Ok(())
    };
    Ok(laws())
}

fuzz_target!(|bytes: &[u8]| {
    if let Ok(outcome) = check(&mut Unstructured::new(bytes)) {
        outcome.unwrap();
    }
});
