//! Draws the terrain from its whole vector, from one with 30% of its components zeroed, and from
//! one bit per component. The one argument is the SVG file to write.

use anyhow::{Context, Result};
use holofn::bits::Random;
use holofn::{Function, Options, Sampling, Space, Variable};
use holofn_plot::{HeatMap, Panel};

const TERRAIN: &str = "examples/data/terrain.csv";

fn main() -> Result<()> {
    let path = std::env::args().nth(1).context("give the SVG file to write")?;
    let text = std::fs::read_to_string(TERRAIN).context(TERRAIN)?;
    let cells = text.lines().skip(1).flat_map(|line| line.split(',')).map(str::parse);
    let cells: Vec<f64> = cells.collect::<Result<_, _>>()?;
    let points: Vec<f64> = cells.chunks(3).flat_map(|row| [row[0], row[1]]).collect();
    let heights: Vec<f64> = cells.chunks(3).map(|row| row[2]).collect();
    let corner = &points[points.len() - 2..];
    let [x, y] = [("east", corner[0]), ("north", corner[1])]
        .map(|(name, end)| Variable::interval(name, 0.0..=end).with_length_scale(40.0));
    let options = Options::default().with_sampling(Sampling::Joint).with_dim(40_960);
    let space = Space::new([x.clone(), y.clone()], options)?;
    let whole = Function::from_samples(&space, &points, &heights)?;

    let mut vector = whole.vector().to_vec();
    let order = Random::new(0).order(vector.len());
    order[..3 * order.len() / 10].iter().for_each(|&component| vector[component] = 0.0);
    let zeroed = Function::from_vector(&space, &vector, whole.offset())?;
    let one_bit = whole.to_bipolar(1)?.to_function()?;

    let mut panels = Vec::new();
    for (title, function) in
        [("whole", &whole), ("30% zeroed", &zeroed), ("one bit each", &one_bit)]
    {
        let distances = function.combine(1.0, &whole, -1.0)?.evaluate_batch(&points)?;
        let squares: f64 = distances.iter().map(|distance| distance * distance).sum();
        println!("{title}: {:.0} m from the whole", (squares / distances.len() as f64).sqrt());
        panels.push(Panel::of_function(function, &[0, 0])?.titled(title));
    }
    let svg = HeatMap { x: &x, y: &y, label: "elevation", panels }.to_svg()?;
    Ok(holofn::write_atomically(path, svg.as_bytes())?)
}
