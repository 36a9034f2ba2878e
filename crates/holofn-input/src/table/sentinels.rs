//! Finds numbers such as −99.99 that stand for a missing value without saying so.
//!
//! Such a number is spelt in a telling way, and lies far from the rest of its column. So it is one
//! of the extremes of its batch, and only those need a look.

/// How many different suspects a column is searched for.
const MAX_SUSPECTS: usize = 4;
/// Fewer other values than this say nothing of what is far.
const LEAST_OTHERS: u64 = 4;
/// Besides the rows of nines: the ends of integer types, and the fill values of NetCDF, GIS and LAS.
const FILL_VALUES: [f64; 11] = [
    32_767.0,
    32_768.0,
    65_535.0,
    2_147_483_647.0,
    2_147_483_648.0,
    999.25,
    8888.0,
    1e20,
    1e30,
    9.969_21e36,
    3.402_823_5e38,
];

#[derive(Default)]
pub(super) struct Sentinels {
    /// Each with how often it came.
    suspects: Vec<(f64, u64)>,
    others: u64,
    range: Option<(f64, f64)>,
}

fn is_suspect(value: f64) -> bool {
    let size = value.abs();
    let digits = || format!("{size}").replace('.', "");
    FILL_VALUES.iter().any(|&fill| size == fill || fill > 1e30 && (size / fill - 1.0).abs() < 1e-3)
        || (9.9..1e16).contains(&size) && digits().bytes().all(|digit| digit == b'9')
}

/// The least, the most and the count of the values that are not NaN.
fn extremes(values: &[f64]) -> (f64, f64, u64) {
    let mut least = [f64::INFINITY; 4];
    let mut most = [f64::NEG_INFINITY; 4];
    let mut count = 0;
    // Four lanes without branches become SIMD.
    let mut take = |lane: usize, value: f64| {
        least[lane] = if value < least[lane] { value } else { least[lane] };
        most[lane] = if value > most[lane] { value } else { most[lane] };
        count += u64::from(!value.is_nan());
    };
    let (fours, rest) = values.as_chunks::<4>();
    fours.iter().for_each(|four| (0..4).for_each(|lane| take(lane, four[lane])));
    rest.iter().for_each(|&value| take(0, value));
    (
        least.into_iter().fold(f64::INFINITY, f64::min),
        most.into_iter().fold(f64::NEG_INFINITY, f64::max),
        count,
    )
}

impl Sentinels {
    pub(super) fn update(&mut self, values: &[f64]) {
        let mut values = std::borrow::Cow::Borrowed(values);
        loop {
            let (least, most, count) = extremes(&values);
            let is_known = |value: f64| self.suspects.iter().any(|suspect| suspect.0 == value);
            let is_tracked = |&value: &f64| {
                is_known(value) || self.suspects.len() < MAX_SUSPECTS && is_suspect(value)
            };
            let Some(suspect) = [least, most].into_iter().find(is_tracked) else {
                let (low, high) = self.range.unwrap_or((least, most));
                (self.range, self.others) =
                    (Some((low.min(least), high.max(most))), self.others + count);
                return;
            };
            if !is_known(suspect) {
                self.suspects.push((suspect, 0));
            }
            let before = values.len();
            values.to_mut().retain(|&value| value != suspect);
            let own = self.suspects.iter_mut().filter(|own| own.0 == suspect);
            own.for_each(|own| own.1 += (before - values.len()) as u64);
        }
    }

    /// The suspects that lie far from all the other values, with their counts.
    pub(super) fn found(&self) -> impl Iterator<Item = (f64, u64)> {
        let range = self.range.filter(|_| self.others >= LEAST_OTHERS);
        self.suspects.iter().copied().filter(move |&(value, _)| {
            range.is_some_and(|(least, most)| {
                // 99 and 9.99 are common as true values, so they must lie further off.
                let widths = if (0.0..100.0).contains(&value) { 3.0 } else { 0.5 };
                (least - value).max(value - most) > widths * (most - least)
                    || value <= -99.0 && least >= 0.0
            })
        })
    }
}
