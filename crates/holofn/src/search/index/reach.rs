//! How far down the lists a search must read for a recall.
//!
//! A query ranks the lists by a key that is mostly its squared distance from their centres. A
//! list's *remoteness* is the number of rows before it, times a power of its key over the first
//! list's. So a query that is clearly nearest to one centre reads few rows, and one that is equally
//! far from everything reads many. How remote the true neighbours are depends on the data, so the
//! index searches for a sample of its own rows, and keeps the quantiles of their neighbours'
//! remoteness. Those are its *reach*.

use super::centres::least;
use super::extent::Extent;
use super::metric::Metric;

/// The numbers of neighbours that are calibrated. Fewer count as the first, and more are
/// extrapolated.
pub(super) const DEPTHS: [usize; 2] = [10, 100];
/// The number of tabulated miss rates, which are 1, 1/2, 1/4 and so on. The last is about 1e-7.
pub(crate) const MISSES: usize = 24;
/// The logarithm of a reach that reads every list. Its exponential is still finite in `f32`, which
/// overflows near exp(88).
pub(crate) const FARTHEST: f32 = 80.0;
/// The weight of a list's squared radius in its key. It is below 1 because the rows of a wide list
/// are farther on average, but also vary more. With `POWER`, this value needed the fewest rows on
/// embeddings and on synthetic clusters alike.
const RADIUS_WEIGHT: f32 = 0.7;
/// The exponent of the ratio of keys in the remoteness.
const POWER: i32 = 4;
/// The lists are sorted lazily: this many at first, and then as many as are sorted already.
const FIRST_SORTED: usize = 96;
/// The least growth of the logarithm of the reach for each decade past the calibrated depths. It is
/// about ln 3, so ten times the neighbours take at least three times the rows.
const LEAST_EXTRAPOLATED_SLOPE: f32 = 1.1;

/// The logarithm of the reach, for each of the depths and misses.
#[derive(Clone)]
pub(crate) struct Calibration(pub(crate) [[f32; MISSES]; DEPTHS.len()]);

impl Calibration {
    /// The reach that loses the share `miss` of the `depth` nearest rows.
    pub(super) fn reach(&self, depth: f64, miss: f64) -> f32 {
        let place = (-libm::log2(miss)).clamp(0.0, (MISSES - 1) as f64);
        let below = (place as usize).min(MISSES - 2);
        let [shallow, deep] = self
            .0
            .map(|row| row[below] + (place - below as f64) as f32 * (row[below + 1] - row[below]));
        let decades = libm::log10(depth / DEPTHS[0] as f64).max(0.0) as f32;
        let slope = (deep - shallow).max(0.0);
        let logarithm = shallow
            + slope * decades.min(1.0)
            + slope.max(LEAST_EXTRAPOLATED_SLOPE) * (decades - 1.0).max(0.0);
        libm::expf(logarithm.min(FARTHEST))
    }
}

/// The lists in the order in which a query reads them.
pub(super) struct Ranking {
    /// Each list's key in the high half, and its number in the low one.
    keys: Vec<i64>,
    sorted: usize,
    /// The smallest key.
    least_key: f32,
    /// The scale by which a key's excess over `least_key` is divided.
    scale: f32,
}

/// Maps the bits of a float to an integer of the same order, by flipping the magnitude of a
/// negative one. The map is its own inverse.
fn ordered_bits(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

impl Ranking {
    /// `squares` are the query's squared distances from the centres.
    pub(super) fn new(squares: &[f32], extents: &[Extent], metric: Metric) -> Self {
        let spread = |list: usize| {
            squares[list] + RADIUS_WEIGHT * extents[list].radius * extents[list].radius
        };
        let lift = if metric == Metric::InnerProduct { 1.0 } else { 0.0 };
        let key = |((square, extent), list): ((&f32, &Extent), i64)| {
            let key = square + RADIUS_WEIGHT * extent.radius * extent.radius - lift * extent.square;
            i64::from(ordered_bits(key.to_bits() as i32)) << 32 | list
        };
        let keys = squares.iter().zip(extents).zip(0..).map(key).collect();
        let mut ranking = Self { keys, sorted: 0, least_key: 0.0, scale: 0.0 };
        if let Some((first, key)) = ranking.entry(0) {
            ranking.least_key = key;
            ranking.scale = spread(first).max(f32::MIN_POSITIVE);
            // The list of the nearest centre goes first, since a stored row that equals the query
            // lies there.
            let nearest = least(squares).0;
            let place =
                ranking.keys.iter().position(|&key| key as u32 as usize == nearest).unwrap_or(0);
            ranking.keys[..=place].rotate_right(1);
            ranking.sorted += usize::from(place >= ranking.sorted);
        }
        ranking
    }

    fn entry(&mut self, rank: usize) -> Option<(usize, f32)> {
        if rank >= self.sorted && rank < self.keys.len() {
            let rest = &mut self.keys[self.sorted..];
            let count = rank.max(FIRST_SORTED).min(rest.len());
            rest.select_nth_unstable(count - 1);
            rest[..count].sort_unstable();
            self.sorted += count;
        }
        let &key = self.keys.get(rank)?;
        Some((key as u32 as usize, f32::from_bits(ordered_bits((key >> 32) as i32) as u32)))
    }

    /// The list of a rank, and what the rows before it are multiplied by to give its remoteness.
    /// The ranks must be asked for in order.
    pub(super) fn get(&mut self, rank: usize) -> Option<(usize, f32)> {
        let (list, key) = self.entry(rank)?;
        let ratio = 1.0 + (key - self.least_key) / self.scale;
        Some((list, (0..POWER).fold(1.0, |power, _| power * ratio).min(f32::MAX)))
    }

    /// The lists from a rank on, in no order.
    pub(super) fn rest(&self, rank: usize) -> impl Iterator<Item = usize> {
        self.keys[rank..].iter().map(|&key| key as u32 as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_come_by_their_keys_after_the_nearest_one() {
        let mut random = holofn_bits::Random::new(0);
        let mut squares = Vec::from_iter((0..500).map(|_| 1.0 + random.uniform() as f32));
        let mut extents = vec![Extent { count: 1.0, radius: 0.0, square: 1.5 }; 500];
        squares[77] = 0.5;
        extents[77].radius = 3.0;
        let mut expected = Vec::from_iter(0..500);
        expected.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        for metric in Metric::ALL {
            let mut ranking = Ranking::new(&squares, &extents, metric);
            assert!(
                (0..).map_while(|rank| Some(ranking.get(rank)?.0)).eq(expected.iter().copied())
            );
        }
    }

    #[test]
    fn the_reach_is_interpolated_and_extrapolated_in_logarithms() {
        // The logarithm grows by 0.5 as the misses halve, and by 0.25 from depth 10 to depth 100.
        let row = |start: f32| -> [f32; MISSES] { std::array::from_fn(|i| start + 0.5 * i as f32) };
        let calibration = Calibration([row(1.0), row(1.25)]);
        let cases: [(f64, f64, f32); 4] = [
            (1.0, 0.25, 2.0),
            (10.0, 0.125_f64.sqrt(), 1.75),
            (100.0, 0.25, 2.25),
            (1000.0, 0.25, 2.25 + LEAST_EXTRAPOLATED_SLOPE),
        ];
        for (depth, miss, logarithm) in cases {
            assert!((calibration.reach(depth, miss).ln() - logarithm).abs() < 1e-4, "{depth}");
        }
    }
}
