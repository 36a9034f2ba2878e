//! The centres of an index, and the distances from rows or queries to all of them.
//!
//! A centre is one byte for each component, and a scale. A query is rounded to 16 bits, so the
//! products are exact integers and the same on every back end. That is too coarse for a small cluster
//! far from the origin, whose centre stays in floats.

use holofn_kernels::hints::prefetch;
use holofn_kernels::{Block, Kernels, PANEL_ROWS, parallel};

/// A byte stands for itself less this.
const ZERO: i32 = 128;
const LARGEST: f32 = 127.0;
/// Bytes move a centre by about 1% of its norm. So one that is more than ten of its radii from the
/// origin stays in floats.
const FARTHEST_SQUARED: f32 = 100.0;
/// Rows that are measured in one call.
const BAND: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Centre {
    Bytes { scale: f32, bytes: Vec<u8> },
    Floats(Vec<f32>),
}

pub(super) fn squared_norm(values: &[f32]) -> f32 {
    let mut sums = [0.0; 16];
    for values in values.as_chunks::<16>().0 {
        (0..16).for_each(|lane| sums[lane] += values[lane] * values[lane]);
    }
    sums.iter().sum()
}

impl Centre {
    /// For a cluster with this mean, from which its rows have this mean squared distance.
    pub(super) fn new(mean: &[f32], squared_radius: f32) -> Self {
        if squared_norm(mean) > FARTHEST_SQUARED * squared_radius {
            return Self::Floats(mean.to_vec());
        }
        let scale = mean.iter().fold(f32::MIN_POSITIVE, |peak, x| peak.max(x.abs())) / LARGEST;
        let byte = |value: &f32| (value / scale + ZERO as f32 + 0.5) as u8;
        Self::Bytes { scale, bytes: mean.iter().map(byte).collect() }
    }

    pub(crate) fn vector(&self) -> Vec<f32> {
        match self {
            Self::Bytes { scale, bytes } => {
                bytes.iter().map(|&byte| (i32::from(byte) - ZERO) as f32 * scale).collect()
            }
            Self::Floats(values) => values.clone(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Centres {
    width: usize,
    /// In the layout of `Kernels::byte_products`.
    panels: Vec<Block>,
    scales: Vec<f32>,
    squared_norms: Vec<f32>,
    /// The centres that stay in floats, by their numbers.
    floats: Vec<(usize, Vec<f32>)>,
    /// The largest squared norm in units of a scale.
    longest: f32,
}

impl Centres {
    pub(crate) fn new(width: usize, centres: impl IntoIterator<Item = Centre>) -> Self {
        let mut all = Self {
            width,
            panels: Vec::new(),
            scales: Vec::new(),
            squared_norms: Vec::new(),
            floats: Vec::new(),
            longest: 1.0,
        };
        centres.into_iter().for_each(|centre| all.push(centre));
        all
    }

    pub(crate) fn len(&self) -> usize {
        self.scales.len()
    }

    pub(super) fn push(&mut self, centre: Centre) {
        let number = self.len();
        let steps = self.width / 4;
        self.panels.resize((number / PANEL_ROWS + 1) * steps, Block::default());
        self.squared_norms.push(squared_norm(&centre.vector()));
        let (scale, bytes) = match centre {
            Centre::Bytes { scale, bytes } => (scale, bytes),
            Centre::Floats(values) => {
                self.floats.push((number, values));
                (0.0, Vec::new())
            }
        };
        self.scales.push(scale);
        let square: i32 = bytes.iter().map(|&byte| (i32::from(byte) - ZERO).pow(2)).sum();
        self.longest = self.longest.max(square as f32);
        let blocks = self.panels[number / PANEL_ROWS * steps..].iter_mut();
        for (block, &[a, b, c, d]) in blocks.zip(bytes.as_chunks().0) {
            let lanes: &mut [[u16; 2]; PANEL_ROWS] = bytemuck::must_cast_mut(block);
            lanes[number % PANEL_ROWS] = [[a, c], [b, d]].map(u16::from_le_bytes);
        }
    }

    pub(crate) fn get(&self, number: usize) -> Centre {
        if let Ok(place) = self.floats.binary_search_by_key(&number, |own| own.0) {
            return Centre::Floats(self.floats[place].1.clone());
        }
        let steps = self.width / 4;
        let four = |block: &Block| {
            let lanes: &[[u16; 2]; PANEL_ROWS] = bytemuck::must_cast_ref(block);
            let [[a, c], [b, d]] = lanes[number % PANEL_ROWS].map(u16::to_le_bytes);
            [a, b, c, d]
        };
        let bytes = self.panels[number / PANEL_ROWS * steps..][..steps].iter().flat_map(four);
        Centre::Bytes { scale: self.scales[number], bytes: bytes.collect() }
    }

    /// Calls `visit` with each row's squared distances to all centres.
    pub(super) fn measure(&self, rows: &[&[f32]], mut visit: impl FnMut(&[f32])) {
        let kernels = Kernels::active();
        let stride = self.len().next_multiple_of(PANEL_ROWS);
        // By Cauchy and Schwarz no product then overflows, with room for the rounding.
        let longest = 0.9 * i32::MAX as f32 / self.longest.sqrt();
        let mut shorts = vec![0; rows.len().min(BAND) * self.width / 2];
        let mut products = vec![0; rows.len().min(BAND) * stride];
        let mut distances = vec![0.0; self.len()];
        for (number, band) in rows.chunks(BAND).enumerate() {
            rows.iter().skip((number + 1) * BAND).take(BAND).for_each(|later| prefetch(later));
            let mut rounded = [(0.0, 0.0, 0); BAND];
            for ((row, shorts), rounded) in
                band.iter().zip(shorts.chunks_mut(self.width / 2)).zip(&mut rounded)
            {
                *rounded = kernels.to_shorts(shorts, row, longest);
            }
            if self.floats.len() < self.len() {
                let shorts = &shorts[..band.len() * self.width / 2];
                kernels.byte_products(&mut products, &self.panels, shorts, self.width);
            }
            for (place, (row, (unit, square, sum))) in band.iter().zip(rounded).enumerate() {
                let centres = self.scales.iter().zip(&self.squared_norms);
                let pairs = distances.iter_mut().zip(&products[place * stride..]);
                for ((distance, product), (scale, own_square)) in pairs.zip(centres) {
                    let product =
                        product.wrapping_sub(sum.wrapping_mul(ZERO)) as f32 * unit * scale;
                    *distance = (square + own_square - 2.0 * product).max(0.0);
                }
                for (number, centre) in &self.floats {
                    distances[*number] = kernels.squared_distance(row, centre);
                }
                visit(&distances);
            }
        }
    }

    /// Each row's nearest centre and its squared distance, which is infinite if there is none.
    pub(super) fn nearest(&self, rows: &[&[f32]]) -> Vec<(usize, f32)> {
        let mut found = vec![(0, f32::INFINITY); rows.len()];
        let nanos = rows.len().saturating_mul(self.len() * self.width / 128);
        parallel::for_each_chunk(&mut found, 16 * BAND, nanos, |start, found| {
            let rows = &rows[start..][..found.len()];
            let mut slots = found.iter_mut();
            self.measure(rows, |distances| {
                slots.next().into_iter().for_each(|slot| *slot = least(distances));
            });
        });
        found
    }
}

/// The first place of the least of some squared distances, and that.
pub(super) fn least(distances: &[f32]) -> (usize, f32) {
    // Floats that are not negative order as their bits do.
    let bits: &[u32] = bytemuck::cast_slice(distances);
    let least = Kernels::active().least(bits);
    let run = bits.chunks(32).position(|run| run.contains(&least));
    let place = run.and_then(|run| (32 * run..bits.len()).find(|&place| bits[place] == least));
    place.map_or((0, f32::INFINITY), |place| (place, distances[place]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_those_of_the_stored_centres() {
        let mut random = holofn_bits::Random::new(0);
        for width in [64, 384, 1 << 16] {
            // The offset makes all products as large as they can be.
            let mut draw = || Vec::from_iter((0..width).map(|_| 2.0 + random.uniform() as f32));
            let own = Vec::from_iter(
                (0..19).map(|at| Centre::new(&draw(), if at == 3 { 0.0 } else { 1e9 })),
            );
            let rows = Vec::from_iter((0..11).map(|_| draw()));
            let centres = Centres::new(width, own.clone());
            assert!((0..19).map(|at| centres.get(at)).eq(own.clone()));
            let mut left = rows.iter();
            centres.measure(&Vec::from_iter(rows.iter().map(|row| &row[..])), |found| {
                let row = left.next().unwrap();
                for (found, centre) in found.iter().zip(&own) {
                    let squares = row.iter().zip(centre.vector()).map(|(a, b)| (a - b).powi(2));
                    assert!((found / squares.sum::<f32>() - 1.0).abs() < 2e-3, "{width}");
                }
            });
            assert!(left.next().is_none());
        }
    }
}
