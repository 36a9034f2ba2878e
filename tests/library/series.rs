//! Signals: their vectors, their streams, and the models on them.

use holofn::bits::Random;
use holofn::learn::{Task, Value};
use holofn::series::{Series, SeriesModel};
use holofn::{Options, Stored, on_this_thread};

use crate::common::*;

fn small() -> Options {
    Options::default().with_dim(1000)
}

fn noise(len: usize, random: &mut Random) -> Vec<f64> {
    (0..len).map(|_| normal(random)).collect()
}

/// Noise with a burst of 24 steps at a random place.
fn burst(len: usize, period: f64, height: f64, random: &mut Random) -> Vec<f64> {
    let mut series = noise(len, random);
    let start = random.below(len - 24);
    (0..24).for_each(|step| {
        series[start + step] += height * (step as f64 * std::f64::consts::TAU / period).sin()
    });
    series
}

#[test]
fn a_stream_equals_its_last_window_encoded_whole() {
    let mut random = Random::new(0);
    for (channels, trained, window) in [(1, 60, 1), (1, 60, 60), (3, 200, 90), (2, 40, 1300)] {
        let examples = [noise(channels * trained, &mut random)];
        let encoder = Series::fit(&examples, channels, small()).unwrap();
        let mut stream = encoder.stream(window).unwrap();
        fails_with(stream.vector(), "no samples");
        let mut history = Vec::new();
        for round in 0..300 {
            let steps = [1, 1, 1, 2, 17, window / 3, window, 2 * window + 1][random.below(8)];
            let mut samples = noise(channels * steps, &mut random);
            if round % 25 == 7 && window > 1 {
                let gap = channels * random.below(steps);
                samples[gap..gap + 1 + random.below(channels)].fill(f64::NAN);
            }
            stream.push(&samples).unwrap();
            history.extend(samples);
            let last = &history[history.len().saturating_sub(channels * window)..];
            let by_channel =
                (0..channels).flat_map(|channel| last.iter().skip(channel).step_by(channels));
            if !last.is_empty() {
                let whole = encoder.encode(&[by_channel.copied().collect::<Vec<_>>()]).unwrap();
                assert!(stream.vector().unwrap() == whole, "round {round} of a window of {window}");
            }
        }
        let before = stream.vector().unwrap().to_vec();
        fails_with(
            stream.push(&[vec![0.0; 2 * channels - 1], vec![f64::INFINITY]].concat()),
            "infinite",
        );
        assert_eq!(stream.vector().unwrap(), before);
    }
}

#[test]
fn gaps_mean_lines_and_padding_means_nothing() {
    let line: Vec<f64> = (0..65).map(f64::from).collect();
    let encoder = Series::fit(&[noise(65, &mut Random::new(0))], 1, small()).unwrap();
    let mut holed = line.clone();
    holed[20..23].fill(f64::NAN);
    let padded = [&[f64::NAN; 3][..], &line, &[f64::NAN; 9]].concat();
    let vectors = encoder.encode(&[&line, &holed, &padded]).unwrap();
    assert!(vectors.chunks(1000).all(|vector| vector == &vectors[..1000]));

    fails_with(encoder.encode(&[&line[..], &[]]), "series 1 has no samples");
    fails_with(encoder.encode(&[[f64::NAN]]), "series 0 has no samples");
    fails_with(encoder.encode(&[[0.0, f64::INFINITY]]), "infinite at step 1");
    fails_with(Series::fit(&[line], 2, small()), "do not make 2 channels");
    fails_with(Series::fit(&[[0.0]; 0], 1, small()), "at least one series");
}

#[test]
fn units_threads_and_files_change_nothing() {
    let mut random = Random::new(1);
    let batch: Vec<_> = (0..40).map(|index| noise(2 * (50 + 9 * index), &mut random)).collect();
    let vectors =
        |batch: &[Vec<f64>]| Series::fit(batch, 2, small()).unwrap().encode(batch).unwrap();
    let expected = vectors(&batch);
    assert!(on_this_thread(|| vectors(&batch)) == expected);
    let stored = Series::from_bytes(&Series::fit(&batch, 2, small()).unwrap().to_bytes()).unwrap();
    assert!(stored.encode(&batch).unwrap() == expected);
    for unit in [2f64.powi(-900), 2f64.powi(900)] {
        let mut scaled = batch.clone();
        scaled.iter_mut().for_each(|signal| signal.iter_mut().for_each(|sample| *sample *= unit));
        assert!(vectors(&scaled) == expected);
    }
}

#[test]
fn a_pattern_is_found_anywhere_in_series_of_any_length() {
    let mut random = Random::new(2);
    let classes = ["3", "6", "12"];
    let mut draw = |count: usize| -> (Vec<Vec<f64>>, Vec<Value>) {
        let one = |index: usize| {
            let len = 100 + random.below(60);
            let pattern = burst(len, classes[index % 3].parse().unwrap(), 4.0, &mut random);
            // The other channel is noise in far larger units.
            let other = noise(len, &mut random).into_iter().map(|sample| 1e6 * sample);
            (other.chain(pattern).collect(), Value::Label(classes[index % 3]))
        };
        (0..count).map(one).unzip()
    };
    let (series, labels) = draw(90);
    let (model, _) =
        SeriesModel::fit(&series, 2, &labels, Task::Classify, Options::default()).unwrap();
    let model = SeriesModel::from_bytes(&model.to_bytes()).unwrap();
    let (series, labels) = draw(150);
    let predictions = model.predict(&series).unwrap();
    at_most("errors", 1.0 - predictions.score(&labels).unwrap(), 0.03);
    let vector = model.encoder().encode(&series[..1]).unwrap();
    assert_eq!(model.predict_vector(&vector).unwrap(), predictions.value(0).unwrap());
    fails_with(model.predict_vector(&[f32::NAN; 10_240]), "not finite");
}

/// Labels that mean nothing, and copies of each series, are what would fool a leave-one-out score.
#[test]
fn the_reported_score_and_the_probabilities_are_honest() {
    for (seed, height, copies) in [(0, 0.0, 1), (1, 0.0, 3), (2, 1.2, 1), (3, 1.2, 2)] {
        let mut random = Random::new(seed);
        let mut draw = |count: usize| -> (Vec<Vec<f64>>, Vec<Value>) {
            let one = |_| {
                let class = random.below(2) as f64;
                (burst(64, 6.0, class * height, &mut random), Value::Number(class))
            };
            (0..count).map(one).unzip()
        };
        let (series, labels) = draw(200);
        let series: Vec<_> = series.iter().cycle().take(200 * copies).collect();
        let (model, report) =
            SeriesModel::fit(&series, 1, &labels.repeat(copies), Task::Classify, small()).unwrap();
        let (series, labels) = draw(2000);
        let predictions = model.predict(&series).unwrap();
        let truth = predictions.score(&labels).unwrap();
        let three_errors = 3.0 * (truth * (1.0 - truth) * (1.0 / 200.0 + 1.0 / 2000.0)).sqrt();
        assert_eq!(report.rows, 200);
        at_most("the error of the reported score", (report.score - truth).abs(), three_errors);
        let confidence = |row: usize| {
            let mut probabilities = [0.0; 2];
            predictions.probabilities_into(row, &mut probabilities).unwrap();
            probabilities[0].max(probabilities[1]) / 2000.0
        };
        let claimed: f64 = (0..2000).map(confidence).sum();
        at_most("the error of the mean confidence", (claimed - truth).abs(), three_errors);
    }
}

/// The second size is more than the rows that choose the ridge.
#[test]
fn a_regressor_has_intervals_that_cover() {
    for (count, dim) in [(300, 1000), (2200, 256)] {
        let mut random = Random::new(4);
        let mut draw = |count: usize| -> (Vec<Vec<f64>>, Vec<Value>) {
            let one = |_| {
                let height = 5.0 * random.uniform();
                (burst(48, 6.0, height, &mut random), Value::Number(1e9 + height))
            };
            (0..count).map(one).unzip()
        };
        let (series, mut targets) = draw(count);
        targets[0] = Value::Missing;
        let options = Options::default().with_dim(dim);
        let (model, report) =
            SeriesModel::fit(&series, 1, &targets, Task::Regress, options).unwrap();
        let (series, targets) = draw(2000);
        let predictions = model.predict(&series).unwrap();
        let score = predictions.score(&targets).unwrap();
        assert!(score > 0.85 && (report.score - score).abs() < 0.04, "{score}, {report:?}");
        let covers =
            |row: &usize| predictions.interval(*row, 0.9).unwrap().contains(&number(targets[*row]));
        let coverage = (0..2000).filter(covers).count() as f64 / 2000.0;
        at_most(
            "the error of the coverage",
            (coverage - 0.9).abs(),
            3.0 * (0.09 / 300.0 + 0.09 / 2000.0f64).sqrt(),
        );
    }
}
