//! How a model's answers compare with the targets, beyond one score.

use anyhow::Result;
use holofn::learn::{Predictions, Value};
use holofn_plot::{Chart, Confusion, Scale, Style, beside};

/// The most ROC curves in a picture, which is as many as a chart has colours.
const MAX_CURVES: usize = 6;
/// Curves and scatter plots are thinned to about this many points, to keep the file small.
const MAX_DOTS: usize = 3000;
/// The coverage of the prediction intervals is measured at every multiple of 1 / `LEVELS`.
const LEVELS: usize = 20;

type Curve = Vec<(f64, f64)>;

pub struct Classified {
    pub classes: Vec<String>,
    /// Rows by actual and predicted class. One more actual class holds all the unknown ones.
    pub confusion: Vec<Vec<u64>>,
    /// The ROC curve of each class against the rest, if both occur. Two classes have one.
    curves: Vec<(String, Curve)>,
}

impl Classified {
    pub fn new(classes: &[String], predictions: &Predictions, targets: &[Value]) -> Result<Self> {
        let count = classes.len();
        let mut confusion = vec![vec![0; count]; count + 1];
        let mut actual = Vec::new();
        let mut probabilities = Vec::new();
        for (row, &target) in targets.iter().enumerate() {
            if target != Value::Missing {
                let class = predictions.class_of(target).unwrap_or(count);
                confusion[class][predictions.class_of(predictions.value(row)?).unwrap_or(0)] += 1;
                probabilities.resize((actual.len() + 1) * count, 0.0);
                predictions.probabilities_into(row, &mut probabilities[actual.len() * count..])?;
                actual.push(class);
            }
        }
        confusion.pop_if(|unknown| unknown.iter().all(|&rows| rows == 0));
        let curve = |class: usize| {
            let ranked = probabilities
                .chunks(count)
                .zip(&actual)
                .map(|(row, &actual)| (row[class], actual == class));
            Some((classes[class].clone(), roc(ranked.collect())?))
        };
        Ok(Self {
            curves: (usize::from(count == 2)..count).filter_map(curve).collect(),
            classes: classes.to_vec(),
            confusion,
        })
    }

    pub fn actual_names(&self) -> Vec<String> {
        self.classes
            .iter()
            .cloned()
            .chain(["(unknown)".into()])
            .take(self.confusion.len())
            .collect()
    }

    pub fn metrics(&self) -> [(&'static str, f64); 2] {
        let recall = |(class, counts): (usize, &Vec<u64>)| {
            let rows: u64 = counts.iter().sum();
            (rows > 0).then(|| counts.get(class).copied().unwrap_or(0) as f64 / rows as f64)
        };
        let recalls: Vec<f64> = self.confusion.iter().enumerate().filter_map(recall).collect();
        let areas: Vec<f64> = self.curves.iter().map(|curve| area(&curve.1)).collect();
        [("balanced_accuracy", mean(&recalls)), ("auc", mean(&areas))]
    }

    pub fn picture(&self) -> Result<String> {
        let mut curves: Vec<_> = self.curves.iter().collect();
        curves.sort_by(|a, b| area(&a.1).total_cmp(&area(&b.1)));
        let title = if curves.len() > MAX_CURVES {
            "ROC curves of the hardest classes"
        } else {
            "ROC curves"
        };
        let mut chart =
            diagonal("false positive rate", "true positive rate", 0.0, 1.0).titled(title);
        for (class, curve) in curves.into_iter().take(MAX_CURVES) {
            let corners = curve.iter().step_by(curve.len().div_ceil(MAX_DOTS)).chain(curve.last());
            chart = chart.with(
                &format!("{class}, AUC {:.3}", area(curve)),
                Style::Line,
                corners.copied(),
            );
        }
        let matrix = Confusion {
            actual: &self.actual_names(),
            predicted: &self.classes,
            counts: &self.confusion,
        };
        beside(&matrix, &chart)
    }
}

/// False and true positive rates as the threshold falls. Tied rows make one diagonal step.
fn roc(mut ranked: Vec<(f64, bool)>) -> Option<Curve> {
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut curve = vec![(0.0, 0.0)];
    let mut counts = (0.0, 0.0);
    for tied in ranked.chunk_by(|a, b| a.0 == b.0) {
        let hits = tied.iter().filter(|row| row.1).count() as f64;
        counts = (counts.0 + tied.len() as f64 - hits, counts.1 + hits);
        curve.push(counts);
    }
    (counts.0 > 0.0 && counts.1 > 0.0)
        .then(|| curve.iter().map(|(x, y)| (x / counts.0, y / counts.1)).collect())
}

/// The area under a curve, by the trapezoidal rule.
fn area(curve: &Curve) -> f64 {
    curve.windows(2).map(|step| (step[1].0 - step[0].0) * step[0].1.midpoint(step[1].1)).sum()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().map(|value| value / values.len() as f64).reduce(|a, b| a + b).unwrap_or(f64::NAN)
}

/// A chart with the line on which both axes agree.
fn diagonal(x: &str, y: &str, start: f64, end: f64) -> Chart {
    Chart::new(Scale::numbers(x, start, end), y).with(
        "",
        Style::Reference,
        [(start, start), (end, end)],
    )
}

pub struct Regressed {
    /// The target and the prediction of each row.
    pairs: Vec<(f64, f64)>,
    /// Each level of the intervals, and the share of the targets in them.
    coverage: Curve,
}

impl Regressed {
    pub fn new(predictions: &Predictions, targets: &[Value]) -> Result<Self> {
        let mut pairs = Vec::new();
        let mut coverage: Curve =
            (1..LEVELS).map(|step| (step as f64 / LEVELS as f64, 0.0)).collect();
        for (row, &target) in targets.iter().enumerate() {
            if let (Value::Number(target), Value::Number(guess)) = (target, predictions.value(row)?)
            {
                pairs.push((target, guess));
                for (level, covered) in &mut coverage {
                    *covered += f64::from(predictions.interval(row, *level)?.contains(&target));
                }
            }
        }
        coverage.iter_mut().for_each(|(_, covered)| *covered /= pairs.len() as f64);
        Ok(Self { pairs, coverage })
    }

    pub fn metrics(&self) -> [(&'static str, f64); 5] {
        let errors: Vec<f64> =
            self.pairs.iter().map(|(target, guess)| (target - guess).abs()).collect();
        let largest = errors.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let squares: Vec<f64> = errors.iter().map(|error| (error / largest).powi(2)).collect();
        let covered = |percent: usize| self.coverage[percent * LEVELS / 100 - 1].1;
        [
            ("rmse", largest * mean(&squares).sqrt()),
            ("mae", mean(&errors)),
            ("coverage_50", covered(50)),
            ("coverage_90", covered(90)),
            ("coverage_95", covered(95)),
        ]
    }

    pub fn picture(&self, target: &str) -> Result<String> {
        let (least, most) = self
            .pairs
            .iter()
            .fold((f64::MAX, f64::MIN), |(a, b), pair| (a.min(pair.0), b.max(pair.0)));
        let dots = self.pairs.iter().copied().step_by(self.pairs.len().div_ceil(MAX_DOTS));
        let scatter = diagonal(target, "prediction", least, most).with("", Style::Specks, dots);
        let coverage = diagonal("level of the interval", "share of the targets in it", 0.0, 1.0);
        beside(
            &scatter.titled(&format!(
                "Predictions, RMSE {}",
                crate::output::rough(self.metrics()[0].1)
            )),
            &coverage
                .with("", Style::Line, self.coverage.iter().copied())
                .titled("Coverage of the intervals"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The area is the share of the pairs of a positive and a negative row that are ranked in the
    /// right order, where a tie counts half.
    #[test]
    fn the_area_under_the_roc_curve_is_the_mann_whitney_statistic() {
        let rows: Vec<(f64, bool)> = (0..40).map(|i| (f64::from(i * i % 11), i % 3 == 0)).collect();
        let mut wins = Vec::new();
        for positive in rows.iter().filter(|row| row.1) {
            for negative in rows.iter().filter(|row| !row.1) {
                let tie = f64::from(positive.0 == negative.0);
                wins.push(f64::from(positive.0 > negative.0) + tie / 2.0);
            }
        }
        assert!((area(&roc(rows).unwrap()) - mean(&wins)).abs() < 1e-12);
    }
}
