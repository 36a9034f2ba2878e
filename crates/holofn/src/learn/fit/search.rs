//! Chooses the encoding and the ridge by leave-one-out error on a sample of the training rows.
//! It is a greedy coordinate search, which changes one setting at a time and keeps what helps.

use holofn_bits::BitMatrix;
use holofn_kernels::parallel;

use super::design::{Design, Strengths};
use super::dual::DualFit;
use super::profile::{ONE_HOT_ROOM, Profile, Profiles};
use super::settings::Fit;
use super::targets::Targets;
use crate::Result;
use crate::learn::levels::Levels;
use crate::learn::row_recipe::{MAX_POSITION, Recipe};
use crate::learn::terms::Terms;

/// The most rows that the search uses, since each trial factors their Gram matrix.
pub(super) const SAMPLE_ROWS: usize = 1024;
/// Rows on which the relevance of each column is measured.
const RELEVANCE_ROWS: usize = 128;
/// The most stages of a search, against which its progress is reported.
const ROUNDS: f64 = 9.0;
/// The share of the dimension that linear terms may take.
const LINEAR_ROOM: f64 = 0.2;
/// The share of the dimension that products may take, together with one-hot labels.
const PRODUCT_ROOM: f64 = 0.45;
/// A column of more labels than this is one-hot encoded. The drawn components can hold fewer.
const MANY_LABELS: usize = 256;
/// The factor on the weight of a one-hot column that leaves its drawn components little but
/// interactions.
const INTERACTIONS_ALONE: f64 = 0.02;
/// The interaction order that the search starts from.
const FIRST_ORDER: usize = 4;
/// The decay that the search starts from, which gives the first order a length scale of 1.
const FIRST_DECAY: f64 = 4.0;
/// The ridge that the search starts from.
const FIRST_RIDGE: f64 = 0.1;
/// The lower order that is tried. If it wins, so is the additive model of order 1.
const LOW_ORDER: usize = 2;
/// The higher order that is tried.
const HIGH_ORDER: usize = 12;
/// How often the columns' weights, and the decay, may each be changed in a row.
const REPEATS: usize = 2;
/// The multiples of the ridge that are tried at the start.
const COARSE_RIDGE_FACTORS: [f64; 4] = [0.03, 0.2, 5.0, 25.0];
/// The multiples of the ridge that are tried at the end.
const FINE_RIDGE_FACTORS: [f64; 2] = [0.4, 2.5];
/// The multiples of the ridge that are tried after the one-hot terms were tuned.
const ONE_HOT_RIDGE_FACTORS: [f64; 2] = [0.2, 5.0];
/// The multiples of the strength of the one-hot terms that are tried.
const ONE_HOT_FACTORS: [f64; 3] = [0.0, 0.25, 4.0];
/// The multiples of the decay that are tried.
const DECAY_FACTORS: [f64; 2] = [0.5, 2.0];
/// The powers of a column's relevance that are tried as its weight.
const RELEVANCE_POWERS: [f64; 2] = [0.25, 0.5];
/// The share of the old weights that is added to the new ones, so that no column drops out.
const KEPT_WEIGHT: f64 = 0.05;
/// The multiple of the strength of the terms that a classifier tries.
const STRONGER_TERMS: f64 = 8.0;
/// The strength of the quadratic terms that a classifier tries.
const QUADRATIC_STRENGTH: f64 = 0.3;
/// The ridges with which the targets and their logarithms are compared.
const LINK_RIDGES: [f64; 2] = [0.02, 0.5];
/// The step of the finite difference that gives the slope of the inverse link.
const JACOBIAN_STEP: f64 = 1e-3;
/// Logarithms are fitted only if their squared error is below this multiple of the plain one.
const LOG_ERROR_MARGIN: f64 = 1.1;

pub(super) struct Choice {
    pub(super) design: Design,
    pub(super) ridge: f64,
    /// The number of rows that the choice was made on.
    pub(super) rows: usize,
    /// The centred leave-one-out scores of those rows.
    pub(super) left_out: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Setting {
    order: usize,
    /// order/λ: how fast the kernel falls, whatever the order.
    decay: f64,
    /// From 0, for positions by value, to 1, for positions by rank.
    ranked: f64,
    weights: Vec<f64>,
    strengths: Strengths,
    ridge: f64,
}

struct Trial {
    setting: Setting,
    design: Design,
    encoded: BitMatrix,
    gram: Vec<f64>,
    fit: DualFit,
}

struct Search<'a> {
    profiles: &'a Profiles,
    levels: &'a Levels,
    targets: &'a Targets,
    fit: &'a Fit,
    rows: usize,
}

/// Whether the logarithms of the targets are the better thing to fit: more likely, and not clearly
/// worse in the squared error of the targets themselves.
pub(super) fn prefers_logs(
    profiles: &Profiles,
    levels: &Levels,
    rivals: [&Targets; 2],
    fit: &Fit,
) -> Result<bool> {
    let search =
        Search { profiles, levels, targets: rivals[0], fit, rows: levels.len().min(SAMPLE_ROWS) };
    let gram = search.trial(search.first_setting(true))?.gram;
    // The squared error, and the negative log-likelihood per row as in a Box–Cox comparison.
    let judge = |targets: &Targets| -> Result<(f64, f64)> {
        let fit = DualFit::best(&gram, targets, &LINK_RIDGES)?;
        let bias = targets.bias(&fit.left_out);
        let mut squares = 0.0;
        let mut log_jacobian = 0.0;
        for ((score, &value), weight) in
            fit.left_out.iter().zip(&targets.values).zip(&targets.weights)
        {
            let truth = targets.number(value);
            squares += weight * (targets.number(score + bias) - truth).powi(2);
            log_jacobian += weight * libm::log(targets.number(value + JACOBIAN_STEP) - truth)
                / search.rows as f64;
        }
        Ok((squares, libm::log(fit.loss) / 2.0 + log_jacobian))
    };
    let (plain_squares, plain_nll) = judge(rivals[0])?;
    let (log_squares, log_nll) = judge(rivals[1])?;
    Ok(log_nll < plain_nll && log_squares < LOG_ERROR_MARGIN * plain_squares)
}

/// Chooses on the first `rows`, or on as many of them as make a sample.
pub(super) fn choose(
    profiles: &Profiles,
    levels: &Levels,
    targets: &Targets,
    rows: usize,
    fit: &Fit,
    has_terms: bool,
) -> Result<Choice> {
    let search = Search { profiles, levels, targets, fit, rows: rows.min(SAMPLE_ROWS) };
    let mut best = search.trial(search.first_setting(has_terms))?;
    let mut round = 0.0;
    let mut advance = || {
        fit.report("choosing the encoding", round / ROUNDS);
        round += 1.0;
    };
    advance();
    search.tune_ridge(&mut best, &COARSE_RIDGE_FACTORS)?;
    search.tune_one_hot(&mut best)?;
    for _ in 0..if profiles.all.len() > 1 { REPEATS } else { 0 } {
        advance();
        let weights = best.fit.weights(&best.design, &best.encoded);
        let relevance = best.design.relevance(&weights, levels, search.rows.min(RELEVANCE_ROWS))?;
        let reweighted = |power: f64| Setting {
            weights: reweigh(&best.setting.weights, &relevance, power, &profiles.order),
            ..best.setting.clone()
        };
        let rivals = RELEVANCE_POWERS.map(reweighted);
        // The weights were fitted to these same rows, which biases their loss down by about the
        // number of columns over the number of rows.
        if !search.challenge(&mut best, &rivals, profiles.all.len() as f64 / search.rows as f64)? {
            break;
        }
    }
    advance();
    let rivals = [0.0, 1.0].map(|ranked| Setting { ranked, ..best.setting.clone() });
    search.challenge(&mut best, &rivals, 0.0)?;
    advance();
    let rivals = [LOW_ORDER, HIGH_ORDER].map(|order| Setting { order, ..best.setting.clone() });
    if search.challenge(&mut best, &rivals, 0.0)? && best.setting.order == LOW_ORDER {
        let rivals = [Setting { order: 1, ..best.setting.clone() }];
        search.challenge(&mut best, &rivals, 0.0)?;
    }
    for _ in 0..REPEATS {
        advance();
        // A flatter kernel has smaller eigenvalues, so its ridge shrinks with it.
        let scaled = |by: f64| Setting {
            decay: by * best.setting.decay,
            ridge: by * best.setting.ridge,
            ..best.setting.clone()
        };
        let rivals = DECAY_FACTORS.map(scaled);
        if !search.challenge(&mut best, &rivals, 0.0)? {
            break;
        }
    }
    advance();
    // Under cross-validation, stronger and quadratic terms help classifiers, but make regressions
    // overshoot.
    if targets.classifies() && !best.design.encoder.recipe.terms.columns.is_empty() {
        // Stronger terms and ridge together leave less to the drawn components.
        let with_terms = |setting: &Setting, by: f64, quadratic: f64| Setting {
            strengths: Strengths {
                linear: by * setting.strengths.linear,
                quadratic: by * quadratic,
                ..setting.strengths
            },
            ridge: by.sqrt() * setting.ridge,
            ..setting.clone()
        };
        let rivals = [
            with_terms(&best.setting, STRONGER_TERMS, 0.0),
            with_terms(&best.setting, 1.0, QUADRATIC_STRENGTH),
        ];
        if search.challenge(&mut best, &rivals, 0.0)? && best.setting.strengths.quadratic > 0.0 {
            let rivals = [with_terms(&best.setting, STRONGER_TERMS, QUADRATIC_STRENGTH)];
            search.challenge(&mut best, &rivals, 0.0)?;
        }
    }
    advance();
    search.tune_one_hot(&mut best)?;
    search.tune_ridge(&mut best, &FINE_RIDGE_FACTORS)?;
    Ok(Choice {
        ridge: best.setting.ridge,
        design: best.design,
        rows: search.rows,
        left_out: best.fit.left_out,
    })
}

/// Shifts the columns' weights toward those that the fit depends on. None drops out entirely,
/// since a sample can miss what a column is good for.
fn reweigh(weights: &[f64], relevance: &[f64], power: f64, order: &[usize]) -> Vec<f64> {
    let wanted: Vec<f64> = relevance.iter().map(|relevance| libm::pow(*relevance, power)).collect();
    let [total, before] =
        [&wanted[..], weights].map(|all| order.iter().map(|&column| all[column]).sum::<f64>());
    let share = |(wanted, weight): (&f64, &f64)| {
        wanted / total.max(f64::MIN_POSITIVE) + KEPT_WEIGHT * weight / before
    };
    wanted.iter().zip(weights).map(share).collect()
}

impl Search<'_> {
    fn first_setting(&self, has_terms: bool) -> Setting {
        let profiles = &self.profiles.all;
        let all_constant = profiles.iter().all(|profile| profile.is_constant);
        let weights = profiles
            .iter()
            .map(|profile| f64::from(all_constant || !profile.is_constant))
            .collect();
        let strength = f64::from(has_terms);
        let strengths = Strengths { linear: strength, quadratic: 0.0, one_hot: strength };
        Setting {
            order: FIRST_ORDER,
            decay: FIRST_DECAY,
            ranked: 0.5,
            weights,
            strengths,
            ridge: FIRST_RIDGE,
        }
    }

    /// The columns of many labels and those of numbers that weigh most, as far as there is room.
    fn terms(&self, setting: &Setting) -> Terms {
        let steps = |column: usize| self.profiles.all[column].by_value.len().saturating_sub(1);
        let dim = self.fit.options.dim() as f64;
        let mut taken = 1;
        let mut one_hot = self.profiles.order.clone();
        let mut labels = 0;
        one_hot.retain(|&column| {
            let count = self.profiles.all[column].coding.labels.len();
            let is_taken = setting.strengths.one_hot > 0.0
                && count > MANY_LABELS
                && (labels + count) as f64 <= ONE_HOT_ROOM * dim;
            labels += if is_taken { count } else { 0 };
            is_taken
        });
        let mut columns = self.profiles.order.clone();
        columns.sort_by(|&a, &b| setting.weights[b].total_cmp(&setting.weights[a]));
        columns.retain(|&column| {
            taken += steps(column);
            setting.strengths.linear > 0.0 && steps(column) > 0 && taken as f64 <= LINEAR_ROOM * dim
        });
        let fits = |&count: &usize| {
            setting.strengths.quadratic > 0.0
                && (Terms::components_of_pairs(count) + labels) as f64 <= PRODUCT_ROOM * dim
        };
        Terms { paired: (1..=columns.len()).take_while(fits).count(), columns, one_hot }
    }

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
            codings: self.profiles.all.iter().map(|profile| profile.coding.clone()).collect(),
            weights: setting.weights.clone(),
            positions: self.profiles.all.iter().map(positions).collect(),
            draw_order: self.profiles.order.clone(),
            terms: self.terms(setting),
            ranges: self.profiles.ranges.clone(),
        }
    }

    fn trial(&self, setting: Setting) -> Result<Trial> {
        let design = Design::new(self.recipe(&setting), setting.strengths)?;
        let encoded = design.encoder.encode(self.levels, 0..self.rows)?;
        let gram = design.gram(&encoded, self.levels, 0)?;
        let fit = DualFit::new(&gram, self.targets, setting.ridge)?;
        Ok(Trial { setting, design, encoded, gram, fit })
    }

    /// Replaces `best` by the best rival if that is better by more than a share `handicap`, and
    /// says whether it was.
    fn challenge(&self, best: &mut Trial, rivals: &[Setting], handicap: f64) -> Result<bool> {
        let nanos = self.rows * self.rows * 40 + self.fit.options.dim() * 100;
        let mut replaced = false;
        let mut to_beat = best.fit.loss / (1.0 + handicap);
        for trial in parallel::map(rivals.len(), nanos, |index| self.trial(rivals[index].clone())) {
            let trial = trial?;
            if trial.fit.loss < to_beat {
                to_beat = trial.fit.loss;
                *best = trial;
                replaced = true;
            }
        }
        Ok(replaced)
    }

    /// Tries drawing the one-hot columns less often, and then other strengths of their one-hot
    /// terms, including none.
    fn tune_one_hot(&self, best: &mut Trial) -> Result<()> {
        let columns = best.design.encoder.recipe.terms.one_hot.clone();
        if columns.is_empty() {
            return Ok(());
        }
        let mut alone = best.setting.clone();
        columns.iter().for_each(|&column| alone.weights[column] *= INTERACTIONS_ALONE);
        self.challenge(best, &[alone], 0.0)?;
        let scaled = |by: f64| {
            let mut setting = best.setting.clone();
            setting.strengths.one_hot *= by;
            setting
        };
        let rivals = ONE_HOT_FACTORS.map(scaled);
        self.challenge(best, &rivals, 0.0)?;
        self.tune_ridge(best, &ONE_HOT_RIDGE_FACTORS)
    }

    fn tune_ridge(&self, best: &mut Trial, factors: &[f64]) -> Result<()> {
        let ridges: Vec<f64> = factors.iter().map(|factor| factor * best.setting.ridge).collect();
        let fit = DualFit::best(&best.gram, self.targets, &ridges)?;
        if fit.loss < best.fit.loss {
            best.setting.ridge = fit.ridge;
            best.fit = fit;
        }
        Ok(())
    }
}
