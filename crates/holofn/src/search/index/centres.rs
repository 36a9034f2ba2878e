//! The centres of an index, and the distances from rows or queries to all of them.
//!
//! A centre is one byte for each component, and a scale. A query is rounded to 16 bits, so the
//! products are exact integers and the same on every back end. That is too coarse for a small
//! cluster far from the origin, whose centre stays in floats.

use holofn_kernels::hints::prefetch;
use holofn_kernels::{Block, Kernels, PANEL_ROWS, parallel};

/// The zero point of the quantization: the byte b stands for b − 128.
const ZERO_POINT: i32 = 128;
/// The magnitude to which the largest component of a centre is scaled.
const LARGEST: f32 = 127.0;
/// Quantizing to bytes moves a centre by about 1% of its norm. So a centre stays in floats if its
/// squared norm is more than this many times the squared radius of its cluster.
const FARTHEST_SQUARED: f32 = 100.0;
/// The number of rows whose distances one kernel call computes.
const ROWS_PER_CALL: usize = 8;
/// The share of the range of `i32` that an inner product may take. The rest allows for the rounding
/// of the query.
const OVERFLOW_MARGIN: f32 = 0.9;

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
    /// The centre of a cluster with this `mean`. `squared_radius` is the mean squared distance of
    /// its rows from the mean.
    pub(super) fn new(mean: &[f32], squared_radius: f32) -> Self {
        if squared_norm(mean) > FARTHEST_SQUARED * squared_radius {
            return Self::Floats(mean.to_vec());
        }
        let scale = mean.iter().fold(f32::MIN_POSITIVE, |peak, x| peak.max(x.abs())) / LARGEST;
        let byte = |value: &f32| (value / scale + ZERO_POINT as f32 + 0.5) as u8;
        Self::Bytes { scale, bytes: mean.iter().map(byte).collect() }
    }

    pub(crate) fn vector(&self) -> Vec<f32> {
        match self {
            Self::Bytes { scale, bytes } => {
                bytes.iter().map(|&byte| (i32::from(byte) - ZERO_POINT) as f32 * scale).collect()
            }
            Self::Floats(values) => values.clone(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Centres {
    width: usize,
    /// The bytes of the centres, in the layout of `Kernels::byte_products`.
    panels: Vec<Block>,
    scales: Vec<f32>,
    squared_norms: Vec<f32>,
    /// The centres that stay in floats, by their numbers.
    floats: Vec<(usize, Vec<f32>)>,
    /// The largest squared norm of a quantized centre, before it is multiplied by its scale.
    max_squared_norm: f32,
}

impl Centres {
    pub(crate) fn new(width: usize, centres: impl IntoIterator<Item = Centre>) -> Self {
        let mut all = Self {
            width,
            panels: Vec::new(),
            scales: Vec::new(),
            squared_norms: Vec::new(),
            floats: Vec::new(),
            max_squared_norm: 1.0,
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
        let square: i32 = bytes.iter().map(|&byte| (i32::from(byte) - ZERO_POINT).pow(2)).sum();
        self.max_squared_norm = self.max_squared_norm.max(square as f32);
        let blocks = self.panels[number / PANEL_ROWS * steps..].iter_mut();
        for (block, &[a, b, c, d]) in blocks.zip(bytes.as_chunks().0) {
            let lanes: &mut [[u16; 2]; PANEL_ROWS] = bytemuck::must_cast_mut(block);
            lanes[number % PANEL_ROWS] = [[a, c], [b, d]].map(u16::from_le_bytes);
        }
    }

    pub(crate) fn get(&self, number: usize) -> Centre {
        if let Ok(place) = self.floats.binary_search_by_key(&number, |entry| entry.0) {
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
        // By the Cauchy–Schwarz inequality, no product with a query of this norm overflows.
        let max_query_norm = OVERFLOW_MARGIN * i32::MAX as f32 / self.max_squared_norm.sqrt();
        let mut shorts = vec![0; rows.len().min(ROWS_PER_CALL) * self.width / 2];
        let mut products = vec![0; rows.len().min(ROWS_PER_CALL) * stride];
        let mut distances = vec![0.0; self.len()];
        for (number, band) in rows.chunks(ROWS_PER_CALL).enumerate() {
            rows.iter()
                .skip((number + 1) * ROWS_PER_CALL)
                .take(ROWS_PER_CALL)
                .for_each(|later| prefetch(later));
            let mut rounded = [(0.0, 0.0, 0); ROWS_PER_CALL];
            for ((row, shorts), rounded) in
                band.iter().zip(shorts.chunks_mut(self.width / 2)).zip(&mut rounded)
            {
                *rounded = kernels.to_shorts(shorts, row, max_query_norm);
            }
            if self.floats.len() < self.len() {
                let shorts = &shorts[..band.len() * self.width / 2];
                kernels.byte_products(&mut products, &self.panels, shorts, self.width);
            }
            for (place, (row, (unit, square, sum))) in band.iter().zip(rounded).enumerate() {
                let centres = self.scales.iter().zip(&self.squared_norms);
                let pairs = distances.iter_mut().zip(&products[place * stride..]);
                for ((distance, product), (scale, centre_square)) in pairs.zip(centres) {
                    let product =
                        product.wrapping_sub(sum.wrapping_mul(ZERO_POINT)) as f32 * unit * scale;
                    *distance = (square + centre_square - 2.0 * product).max(0.0);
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
        parallel::for_each_chunk(&mut found, 16 * ROWS_PER_CALL, nanos, |start, found| {
            let rows = &rows[start..][..found.len()];
            let mut slots = found.iter_mut();
            self.measure(rows, |distances| {
                slots.next().into_iter().for_each(|slot| *slot = least(distances));
            });
        });
        found
    }
}

/// The index and the value of the smallest squared distance. A tie goes to the first.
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
            let originals = Vec::from_iter(
                (0..19).map(|at| Centre::new(&draw(), if at == 3 { 0.0 } else { 1e9 })),
            );
            let rows = Vec::from_iter((0..11).map(|_| draw()));
            let centres = Centres::new(width, originals.clone());
            assert!((0..19).map(|at| centres.get(at)).eq(originals.clone()));
            let mut left = rows.iter();
            centres.measure(&Vec::from_iter(rows.iter().map(|row| &row[..])), |found| {
                let row = left.next().unwrap();
                for (found, centre) in found.iter().zip(&originals) {
                    let squares = row.iter().zip(centre.vector()).map(|(a, b)| (a - b).powi(2));
                    assert!((found / squares.sum::<f32>() - 1.0).abs() < 2e-3, "{width}");
                }
            });
            assert!(left.next().is_none());
        }
    }
}
