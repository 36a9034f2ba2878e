//! The error of x·sin(10x) after some components of its vector are zeroed or flipped.

use holofn::bits::Random;
use holofn::{Function, Options, Sampling, Space, Variable};

/// Each figure is a root mean square over this many seeds.
const SEEDS: u64 = 20;

/// The mean squared distance from the undamaged function, for one seed.
fn squared_error(sampling: Sampling, seed: u64, share: f64, factor: f64) -> holofn::Result<f64> {
    let x = Variable::interval("x", 0.0..=1.0).with_length_scale(0.05);
    let grid = x.grid(201);
    let space = Space::new([x], Options::default().with_sampling(sampling).with_seed(seed))?;
    let intact = Function::transform(&space, |p| p[0] * (10.0 * p[0]).sin())?;
    let mut vector = intact.vector().to_vec();
    let order = Random::new(seed).order(vector.len());
    order[..(share * order.len() as f64) as usize]
        .iter()
        .for_each(|&component| vector[component] *= factor);
    let difference =
        Function::from_vector(&space, &vector, intact.offset())?.combine(1.0, &intact, -1.0)?;
    Ok(difference.evaluate_batch(&grid)?.iter().map(|error| error * error).sum::<f64>()
        / grid.len() as f64)
}

fn main() -> holofn::Result<()> {
    println!("| Sampling | Damage | 1% | 10% | 30% |\n|---|---|---|---|---|");
    for sampling in [Sampling::Orthogonal, Sampling::Independent] {
        for (damage, factor) in [("zeroed", 0.0), ("flipped", -1.0)] {
            print!("| {sampling} | {damage} |");
            for share in [0.01, 0.1, 0.3] {
                let total = (0..SEEDS)
                    .map(|seed| squared_error(sampling, seed, share, factor))
                    .sum::<holofn::Result<f64>>()?;
                print!(" {:.4} |", (total / SEEDS as f64).sqrt());
            }
            println!();
        }
    }
    Ok(())
}
