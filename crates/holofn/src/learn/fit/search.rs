//! Chooses the encoding and the ridge by leave-one-out error on a sample of the training rows.
//! It changes one setting at a time and keeps what helps.

use holofn_bits::{BitMatrix, products};
use holofn_kernels::{Kernels, parallel};

use super::Fit;
use super::dual::DualFit;
use super::profile::Profile;
use super::targets::Targets;
use crate::Result;
use crate::learn::levels::Levels;
use crate::learn::row_recipe::{MAX_POSITION, Recipe};
use crate::learn::rows::RowEncoder;
use crate::numeric::{add_scaled, dot};

const SAMPLE_ROWS: usize = 1024;
/// Rows on which the relevance of each column is measured.
const RELEVANCE_ROWS: usize = 128;
const ROUNDS: f64 = 8.0;

pub(super) struct Choice {
    pub(super) encoder: RowEncoder,
    pub(super) ridge: f64,
    /// The number of rows that the choice was made on.
    pub(super) rows: usize,
}

#[derive(Clone, Debug)]
struct Setting {
    order: usize,
    /// order/λ: how fast the kernel falls, whatever the order.
    decay: f64,
    /// From 0, for positions by value, to 1, for positions by rank.
    ranked: f64,
    weights: Vec<f64>,
    ridge: f64,
}

struct Trial {
    setting: Setting,
    encoder: RowEncoder,
    encoded: BitMatrix,
    gram: Vec<f64>,
    fit: DualFit,
}

struct Search<'a> {
    profiles: &'a [Profile],
    levels: &'a Levels,
    targets: &'a Targets,
    fit: &'a Fit,
    rows: usize,
}

pub(super) fn choose(
    profiles: &[Profile],
    levels: &Levels,
    targets: &Targets,
    fit: &Fit,
) -> Result<Choice> {
    let search = Search { profiles, levels, targets, fit, rows: levels.len().min(SAMPLE_ROWS) };
    let all_constant = profiles.iter().all(|profile| profile.is_constant);
    let weights =
        profiles.iter().map(|profile| f64::from(all_constant || !profile.is_constant)).collect();
    let mut best =
        search.trial(Setting { order: 4, decay: 4.0, ranked: 0.5, weights, ridge: 0.1 })?;
    let mut round = 0.0;
    let mut advance = || {
        fit.report("choosing the encoding", round / ROUNDS);
        round += 1.0;
    };
    advance();
    search.tune_ridge(&mut best, &[0.03, 0.2, 5.0, 25.0])?;
    for _ in 0..if profiles.len() > 1 { 2 } else { 0 } {
        advance();
        let relevance = search.relevance(&best)?;
        let reweighted = |power: f64| Setting {
            weights: reweigh(&best.setting.weights, &relevance, power),
            ..best.setting.clone()
        };
        let rivals = [reweighted(0.25), reweighted(0.5)];
        // The weights were fitted to these same rows, which flatters their error by about this.
        if !search.challenge(&mut best, &rivals, profiles.len() as f64 / search.rows as f64)? {
            break;
        }
    }
    advance();
    let rivals = [0.0, 1.0].map(|ranked| Setting { ranked, ..best.setting.clone() });
    search.challenge(&mut best, &rivals, 0.0)?;
    advance();
    let rivals = [2, 12].map(|order| Setting { order, ..best.setting.clone() });
    if search.challenge(&mut best, &rivals, 0.0)? && best.setting.order == 2 {
        let rivals = [Setting { order: 1, ..best.setting.clone() }];
        search.challenge(&mut best, &rivals, 0.0)?;
    }
    for _ in 0..2 {
        advance();
        // A flatter kernel has smaller eigenvalues, so its ridge shrinks with it.
        let scaled = |by: f64| Setting {
            decay: by * best.setting.decay,
            ridge: by * best.setting.ridge,
            ..best.setting.clone()
        };
        let rivals = [scaled(0.5), scaled(2.0)];
        if !search.challenge(&mut best, &rivals, 0.0)? {
            break;
        }
    }
    advance();
    search.tune_ridge(&mut best, &[0.4, 2.5])?;
    Ok(Choice { ridge: best.setting.ridge, encoder: best.encoder, rows: search.rows })
}

/// Shifts the columns' weights toward those that the fit depends on. None drops out entirely,
/// since a sample can miss what a column is good for.
fn reweigh(weights: &[f64], relevance: &[f64], power: f64) -> Vec<f64> {
    let wanted: Vec<f64> = relevance.iter().map(|relevance| libm::pow(*relevance, power)).collect();
    let (total, before) = (wanted.iter().sum::<f64>(), weights.iter().sum::<f64>());
    let share = |(wanted, weight): (&f64, &f64)| {
        wanted / total.max(f64::MIN_POSITIVE) + 0.05 * weight / before
    };
    wanted.iter().zip(weights).map(share).collect()
}

impl Search<'_> {
    fn recipe(&self, setting: &Setting) -> Recipe {
        let length_scale = setting.order as f64 / setting.decay;
        let reach = MAX_POSITION * length_scale;
        let positions = |profile: &Profile| {
            let both = profile.by_value.iter().zip(&profile.by_rank);
            both.map(|(value, rank)| {
                ((1.0 - setting.ranked) * value + setting.ranked * rank).clamp(-reach, reach)
            })
            .collect()
        };
        Recipe {
            dim: self.fit.options.dim(),
            seed: self.fit.options.seed(),
            order: setting.order,
            length_scale,
            codings: self.profiles.iter().map(|profile| profile.coding.clone()).collect(),
            weights: setting.weights.clone(),
            positions: self.profiles.iter().map(positions).collect(),
        }
    }

    fn trial(&self, setting: Setting) -> Result<Trial> {
        let encoder = RowEncoder::new(self.recipe(&setting))?;
        let encoded = encoder.encode(self.levels, 0..self.rows)?;
        let gram = products::gram(&encoded);
        let fit = DualFit::new(&gram, self.targets, setting.ridge)?;
        Ok(Trial { setting, encoder, encoded, gram, fit })
    }

    /// Replaces `best` by the best rival if that is better by more than a share `handicap`, and
    /// says whether it was.
    fn challenge(&self, best: &mut Trial, rivals: &[Setting], handicap: f64) -> Result<bool> {
        let nanos = self.rows * self.rows * 40 + self.fit.options.dim() * 100;
        let (mut replaced, mut to_beat) = (false, best.fit.loss / (1.0 + handicap));
        for trial in parallel::map(rivals.len(), nanos, |index| self.trial(rivals[index].clone())) {
            let trial = trial?;
            if trial.fit.loss < to_beat {
                (to_beat, *best, replaced) = (trial.fit.loss, trial, true);
            }
        }
        Ok(replaced)
    }

    fn tune_ridge(&self, best: &mut Trial, factors: &[f64]) -> Result<()> {
        let ridges: Vec<f64> = factors.iter().map(|factor| factor * best.setting.ridge).collect();
        let fit = DualFit::best(&best.gram, self.targets, &ridges)?;
        if fit.loss < best.fit.loss {
            (best.setting.ridge, best.fit) = (fit.ridge, fit);
        }
        Ok(())
    }

    /// Per column, the mean squared change in the scores when its cells trade rows.
    fn relevance(&self, trial: &Trial) -> Result<Vec<f64>> {
        let (weights, columns) = (trial.fit.weights(&trial.encoded), self.levels.columns);
        let rows = self.rows.min(RELEVANCE_ROWS);
        let scores_with = |traded: Option<usize>| -> Result<Vec<f64>> {
            let encoded = BitMatrix::from_fn(rows, trial.encoded.dim(), |row, words| {
                words.copy_from_slice(trial.encoded.row(row).words());
                for (column, from) in traded
                    .into_iter()
                    .flat_map(|column| [(column, row), (column, (row + 1) % rows)])
                {
                    let share =
                        trial.encoder.share(column, self.levels.row(from)[column].into(), 0);
                    Kernels::active().xor_assign(bytemuck::cast_slice_mut(words), share);
                }
            })?;
            Ok(products::scores(&encoded, &weights))
        };
        let plain = scores_with(None)?;
        let of_column = |column: usize| {
            let mut changes = scores_with(Some(column))?;
            add_scaled(&mut changes, -1.0, &plain);
            Ok(dot(&changes, &changes))
        };
        parallel::map(columns, columns * rows * weights.len() / 20, of_column).into_iter().collect()
    }
}
