//! The distinct points of a sample. Every choice is made from these alone, so a row with a weight
//! and the same row repeated lead to the same one.
//!
//! Ties would pass for the finest detail. So where values were rounded, each copy counts as a point
//! somewhere in its step. Elsewhere a repeated point counts as one, of its whole weight.

/// The most points that a sample holds, and so the most copies that they may count as.
pub(super) const CAPACITY: usize = 1 << 15;
/// A spike is cut down to this many times the typical share, so that it is no reason to blur the
/// rest.
const SPIKE: f64 = 3.0;
/// The first guess of the typical share of a point ignores this many of the heaviest points, since
/// they may be spikes.
const MAX_SPIKES: usize = 8;
/// The most rounds of the search for the typical share, which may climb from the lightest share and
/// gains a factor of three a round at best.
const ROUNDS: usize = 64;
/// Points that are lighter than this change no choice, but would stretch the bins.
const NEGLIGIBLE: f64 = 1e-14;
/// The search for the typical share stops when a round changes it by less than this part.
const TOLERANCE: f64 = 1e-3;

/// A distinct point of a sample, with all its copies.
#[derive(Clone, Copy)]
pub(super) struct Tie {
    /// The first coordinate of the point.
    pub(super) value: f64,
    /// The place in the sample of one of its copies.
    pub(super) index: usize,
    pub(super) share: f64,
    /// The rows that it stands for in the sample. A row counts as its weight, or as one if that is
    /// less.
    pub(super) copies: f64,
    /// The sum of the squares of those rows' shares of the whole stream.
    pub(super) squares: f64,
    /// What the square of its share has gained because the sample is not the whole stream.
    pub(super) excess: f64,
}

impl Tie {
    pub(super) fn joined(self, other: Self) -> Self {
        Self {
            share: self.share + other.share,
            copies: self.copies + other.copies,
            squares: self.squares + other.squares,
            excess: self.excess + other.excess,
            ..self
        }
    }
}

/// Kish's effective sample size: how many points of equal weight those of these shares are worth.
pub(super) fn effective_rows(shares: impl Iterator<Item = f64> + Clone) -> f64 {
    shares.clone().sum::<f64>().powi(2) / shares.map(|share| share * share).sum::<f64>()
}

/// Kish's effective sample size of the sample's rows, with each copy counted by itself.
pub(super) fn effective_copies(ties: &[Tie]) -> f64 {
    1.0 / ties.iter().map(|tie| tie.squares + tie.excess).sum::<f64>()
}

/// The points from which detail is measured.
pub(super) struct Untied {
    /// For each point, the index of its tie and its share.
    pub(super) points: Vec<(usize, f64)>,
    /// The effective size of the whole stream.
    pub(super) rows: f64,
    /// The share of a typical point, as a mean in which heavy points count more.
    pub(super) typical: f64,
}

impl Untied {
    pub(super) fn new(ties: &[Tie], are_rounded: bool) -> Self {
        let significant = || ties.iter().enumerate().filter(|(_, tie)| tie.share > NEGLIGIBLE);
        if are_rounded {
            let thinning =
                (CAPACITY as f64 / significant().map(|(_, tie)| tie.copies).sum::<f64>()).min(1.0);
            let split = |(at, tie): (usize, &Tie)| {
                let count = (tie.copies * thinning).round().max(1.0);
                std::iter::repeat_n((at, tie.share / count), count as usize)
            };
            return Self {
                points: significant().flat_map(split).collect(),
                rows: 1.0 / ties.iter().map(|tie| tie.squares).sum::<f64>(),
                typical: 1.0 / effective_copies(ties),
            };
        }
        let typical = typical_share(significant().map(|(_, tie)| tie.share).collect());
        let points: Vec<_> =
            significant().map(|(at, tie)| (at, tie.share.min(SPIKE * typical))).collect();
        let square = |&(at, capped): &(usize, f64)| {
            let Tie { share, squares, excess, .. } = ties[at];
            (share * share - excess).max(squares) * (capped / share).powi(2)
        };
        let total: f64 = points.iter().map(|point| point.1).sum();
        Self { rows: total * total / points.iter().map(square).sum::<f64>(), points, typical }
    }
}

/// The mean of the shares, each weighted by itself, once the spikes are cut down to a multiple of
/// it.
fn typical_share(mut shares: Vec<f64>) -> f64 {
    let rank = shares.len().saturating_sub(MAX_SPIKES + 1);
    let mut typical = *shares.select_nth_unstable_by(rank, f64::total_cmp).1;
    for _ in 0..ROUNDS {
        let capped = shares.iter().map(|share| share.min(SPIKE * typical));
        let next = capped.clone().sum::<f64>() / effective_rows(capped);
        if (std::mem::replace(&mut typical, next) / next - 1.0).abs() < TOLERANCE {
            break;
        }
    }
    typical
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_spikes_are_not_typical_but_a_peak_is() {
        let spiked = [vec![1.0; 1000], vec![5000.0, 300.0]].concat();
        assert!((typical_share(spiked) - 1.0).abs() < 0.02);
        // Squares of a Gaussian add up to 1/√2 of its values.
        let peak = (-500..500).map(|at| (-f64::from(at * at) / 20.0).exp()).collect();
        assert!((typical_share(peak) - 0.5f64.sqrt()).abs() < 1e-6);
    }
}
