//! A universe of your own: functions on the subsets of eight items.

use holofn::bits::{BitMatrix, BitVector, Random, codebook};
use holofn::density::Density;
use holofn::{Encoding, Function, Process, Universe};

const ITEMS: usize = 8;
const DIM: usize = 10_240;
/// The fit sees this many random subsets, of the 256 that there are.
const SAMPLES: usize = 60;

/// A subset is a bit mask. Each item flips a tenth of the components, so the more items two
/// subsets differ in, the less alike their vectors are.
struct Subsets {
    base: BitVector,
    flips: BitMatrix,
}

impl Process for Subsets {
    type Point = u8;

    fn dim(&self) -> usize {
        DIM
    }

    fn sample(&self, subset: &u8, out: &mut [f64]) {
        out.iter_mut().zip(self.base.signs()).for_each(|(out, sign)| *out = sign.into());
        for (_, flips) in self.flips.rows().enumerate().filter(|(item, _)| subset >> item & 1 == 1)
        {
            out.iter_mut().zip(flips.signs()).for_each(|(out, sign)| *out *= f64::from(sign));
        }
    }

    fn covariance(&self, a: &u8, b: &u8) -> f64 {
        0.8f64.powi((a ^ b).count_ones() as i32)
    }
}

fn main() -> holofn::Result<()> {
    let mut random = Random::new(0);
    let mut flips = BitMatrix::new(DIM)?;
    for _ in 0..ITEMS {
        flips.push(&BitVector::from_fn(DIM, |_| random.below(10) == 0)?)?;
    }
    let base = codebook::random(1, DIM, &mut random)?.row(0).to_vector();
    // Under this measure small subsets count more, so n(x) is not constant.
    let measure = (0..=u8::MAX).map(|subset| (subset, 0.5f64.powi(subset.count_ones() as i32)));
    let universe = Universe::new(Subsets { base, flips }, measure.clone())?;

    let (all, weights): (Vec<u8>, Vec<f64>) = measure.unzip();
    let one = Function::from_points(&universe, &all, &weights)?;
    let size = |subset: &[u8]| f64::from(subset[0].count_ones());
    let blurred = Function::transform(&universe, size)?;
    let seen: Vec<u8> = (0..SAMPLES).map(|_| random.word() as u8).collect();
    let learnt =
        Function::least_squares(&universe, &seen, &seen.chunks(1).map(size).collect::<Vec<_>>())?;
    let mut density = Density::new(&universe);
    density.update(&[0b11, 0b111, 0b110])?;
    let density = density.to_function()?;

    println!("subset    n(x)  one  size: blurred  learnt  density");
    for subset in [[0], [0b11], [0b1111_0000], [u8::MAX]] {
        let [one, blurred, learnt, density] =
            [&one, &blurred, &learnt, &density].map(|f| f.evaluate(&subset));
        let n = universe.normalization(&subset)?;
        println!(
            "{:08b}  {n:.2}  {:.2}  {:12.2}  {:6.2}  {:7.3}",
            subset[0], one?, blurred?, learnt?, density?
        );
    }
    Ok(())
}
