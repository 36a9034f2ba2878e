//! Encodes whole series as vectors.

use std::fmt;
use std::sync::Arc;

use holofn_bits::Random;
use holofn_bits::room::check_room;
use holofn_kernels::{FILTERS, parallel};

use super::group::{COMPONENTS, Group, Scratch};
use super::signal::{Scaling, Signal};
use crate::error::{Error, Result, check_len, check_limit, ensure};
use crate::{Options, limits};

/// The centre and the spread of a channel come from about this many of its samples.
const SCALING_SAMPLES: usize = 1 << 16;
/// The number of series that one thread encodes with one scratch buffer.
const CHUNK: usize = 8;
/// About how many components of one step are counted in a nanosecond.
const BITS_PER_NANOSECOND: usize = 32;

/// An encoder of signals with any lengths. Each component is a mean of signs, from −1 to 1.
///
/// ```
/// use holofn::Options;
/// use holofn::series::Series;
///
/// let wave = |period: f64, shift: f64| -> Vec<f64> {
///     (0..400).map(|step| ((f64::from(step) + shift) / period).sin()).collect()
/// };
/// let waves = [wave(2.0, 0.0), wave(2.0, 5.0), wave(3.0, 0.0)];
/// let encoder = Series::fit(&waves, 1, Options::default())?;
/// let vectors = encoder.encode(&waves)?;
/// let row = |index: usize| &vectors[index * encoder.dim()..][..encoder.dim()];
/// let distance = |a, b| row(a).iter().zip(row(b)).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
/// assert!(distance(0, 1) < distance(0, 2) / 10.0);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Series {
    pub(crate) options: Options,
    /// The steps of the shortest and the longest example, which the dilations suit.
    pub(crate) lengths: [usize; 2],
    pub(crate) scalings: Arc<[Scaling]>,
    pub(crate) groups: Arc<[Group]>,
}

pub(crate) fn check_shape(options: Options, channels: usize) -> Result<()> {
    options.check()?;
    check_limit("components of a series", options.dim(), limits::SERIES_DIM)?;
    ensure!(channels > 0, "a series has at least one channel");
    check_limit("channels", channels, limits::CHANNELS)
}

/// Checks that a series can be encoded, and returns its steps. `index` is its place in its batch.
fn check(series: &[f64], channels: usize, index: usize) -> Result<usize> {
    ensure!(
        series.len().is_multiple_of(channels),
        "series {index} has {} samples, which do not make {channels} channels of one length",
        series.len()
    );
    let steps = series.len() / channels;
    check_limit("steps of a series", steps, limits::SERIES_STEPS)?;
    ensure!(series.iter().any(|sample| !sample.is_nan()), "series {index} has no samples");
    match series.iter().position(|sample| sample.is_infinite()) {
        None => Ok(steps),
        Some(at) => Err(Error::Invalid(format!(
            "series {index} is infinite at step {} of channel {}; a missing sample is NaN",
            at % steps,
            at / steps
        ))),
    }
}

/// Checks each series, and returns its number of steps.
pub(super) fn check_all(batch: &[&[f64]], channels: usize) -> Result<Vec<usize>> {
    batch.iter().enumerate().map(|(index, series)| check(series, channels, index)).collect()
}

pub(super) fn slices(batch: &[impl AsRef<[f64]>]) -> Vec<&[f64]> {
    batch.iter().map(AsRef::as_ref).collect()
}

impl Series {
    /// Draws the filters, and takes their thresholds from `examples` with so many `channels`.
    ///
    /// # Errors
    /// It fails if there is no example, or one that [`encode`](Self::encode) would refuse.
    pub fn fit(examples: &[impl AsRef<[f64]>], channels: usize, options: Options) -> Result<Self> {
        Self::fit_slices(&slices(examples), channels, options)
    }

    fn fit_slices(examples: &[&[f64]], channels: usize, options: Options) -> Result<Self> {
        check_shape(options, channels)?;
        ensure!(!examples.is_empty(), "the thresholds need at least one series");
        check_all(examples, channels)?;
        let scaling = |channel: usize| {
            let all = examples
                .iter()
                .flat_map(|example| example.chunks(example.len() / channels).nth(channel));
            let present = all.flatten().copied().filter(|sample| !sample.is_nan());
            let every = present.clone().count().div_ceil(SCALING_SAMPLES).max(1);
            parallel::checkpoint();
            Scaling::of(present.step_by(every).collect())
        };
        let scalings: Arc<[Scaling]> = (0..channels).map(scaling).collect();
        let mut samples = Vec::new();
        let lengths = examples.iter().map(|example| prepare(&scalings, example, &mut samples).len);
        let lengths =
            lengths.fold([usize::MAX, 0], |[least, most], len| [least.min(len), most.max(len)]);

        let count = options.dim().div_ceil(COMPONENTS);
        let mut groups: Vec<Group> =
            (0..count).map(|index| Group::draw(options.seed(), index, channels, lengths)).collect();
        // The filters are dealt to the examples in turn, so that each is prepared once.
        let mut random = Random::new(options.seed());
        let filters = random.order(count * FILTERS.len());
        for (turn, example) in
            random.order(examples.len()).into_iter().enumerate().take(filters.len())
        {
            let signal = prepare(&scalings, examples[example], &mut samples);
            for &filter in filters[turn..].iter().step_by(examples.len()) {
                parallel::checkpoint();
                groups[filter / FILTERS.len()].place_thresholds(
                    filter % FILTERS.len(),
                    signal,
                    &mut random,
                );
            }
        }
        let options = Options::default().with_dim(options.dim()).with_seed(options.seed());
        Ok(Self { options, lengths, scalings, groups: groups.into() })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.options.dim()
    }

    /// The dimension and the seed.
    pub fn options(&self) -> Options {
        self.options
    }

    /// The channels of a series.
    pub fn channels(&self) -> usize {
        self.scalings.len()
    }

    /// The vectors of a batch, one after another. Missing steps at either end of a series are
    /// dropped, and a line bridges each other gap.
    ///
    /// # Errors
    /// It fails, and names the series, if one has no sample, an infinite one, or channels of
    /// different lengths.
    pub fn encode(&self, batch: &[impl AsRef<[f64]>]) -> Result<Vec<f32>> {
        check_room(batch.len(), self.dim() * size_of::<f32>(), batch.len())?;
        let mut vectors = vec![0.0; batch.len() * self.dim()];
        self.encode_to(&slices(batch), &mut vectors).map(|()| vectors)
    }

    /// [`encode`](Self::encode) into an array that Python has made. It is not part of the stable
    /// interface.
    #[doc(hidden)]
    pub fn encode_to(&self, batch: &[&[f64]], out: &mut [f32]) -> Result<()> {
        let dim = self.dim();
        check_len("output slots", batch.len().saturating_mul(dim), out.len())?;
        let steps: usize = check_all(batch, self.channels())?.into_iter().sum();
        let nanos = steps.saturating_mul(dim) / BITS_PER_NANOSECOND + out.len();
        parallel::for_each_chunk(out, CHUNK * dim, nanos, |start, out| {
            let mut scratch = Scratch::new();
            let mut samples = Vec::new();
            for (series, out) in batch[start / dim..].iter().zip(out.chunks_mut(dim)) {
                self.write_vector(prepare(&self.scalings, series, &mut samples), &mut scratch, out);
            }
        });
        Ok(())
    }

    pub(super) fn write_vector(&self, signal: Signal, scratch: &mut Scratch, out: &mut [f32]) {
        for (index, (group, out)) in self.groups.iter().zip(out.chunks_mut(COMPONENTS)).enumerate()
        {
            parallel::checkpoint_every(index, 16);
            let mut counts = [0; COMPONENTS];
            group.count(signal, group.steps(signal.len), scratch, &mut counts);
            group.write_means(&counts, signal.len, out);
        }
    }
}

/// Scales a series that has passed its check, and bridges its gaps.
fn prepare<'a>(scalings: &[Scaling], series: &[f64], samples: &'a mut Vec<f32>) -> Signal<'a> {
    samples.clear();
    for (channel, scaling) in series.chunks(series.len() / scalings.len()).zip(scalings) {
        samples.extend(channel.iter().map(|&sample| scaling.apply(sample)));
    }
    Signal::without_gaps(samples, scalings.len()).expect("a checked series has a sample")
}

impl fmt::Debug for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Series({} channels; dim={})", self.channels(), self.dim())
    }
}
