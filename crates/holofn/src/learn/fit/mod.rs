//! Fitting: choose an encoding on a sample, then solve a ridge regression on all rows.

mod calibrate;
mod dual;
mod primal;
mod profile;
mod search;
pub(crate) mod single_pass;
mod targets;

use std::fmt;
use std::sync::Arc;

use holofn_bits::{Random, products};
pub use single_pass::Learner;

use super::levels::{LevelColumns, Levels};
use super::model::Weights;
use super::{Model, Table, Task};
use crate::error::{Result, check_limit, ensure};
use crate::{Options, limits};
use profile::Profile;
use search::Choice;
use targets::Targets;

/// Up to this many rows, the dual is solved exactly.
const MAX_DUAL_ROWS: usize = 2560;

/// How far a fit has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, in a few words.
    pub stage: &'static str,
    /// Roughly how much of that is done, from 0 to 1.
    pub fraction: f64,
}

/// The settings of a fit. Interaction order, length scales and ridge are not among them: they are
/// chosen from the training rows.
///
/// ```
/// use holofn::Options;
/// use holofn::learn::{Fit, Task};
///
/// let fit = Fit::default()
///     .with_task(Task::Regress)
///     .with_options(Options::default().with_dim(4096))
///     .with_progress(|progress| eprintln!("{}: {:.0}%", progress.stage, 100.0 * progress.fraction));
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Fit {
    options: Options,
    task: Option<Task>,
    progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Fit {
    /// Sets the dimension and the seed. Components are always sampled independently.
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets the task. By default, labels are classified. So are whole numbers with at most ten
    /// distinct values that each occur five times on average. Other numbers are regressed.
    pub fn with_task(self, task: Task) -> Self {
        Self { task: Some(task), ..self }
    }

    /// Sets a function to call as the fit advances.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }

    fn report(&self, stage: &'static str, fraction: f64) {
        if let Some(progress) = &self.progress {
            progress(Progress { stage, fraction: fraction.clamp(0.0, 1.0) });
        }
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fit")
            .field("options", &self.options)
            .field("task", &self.task)
            .finish_non_exhaustive()
    }
}

/// The training rows in random order, so that any stretch of them is a fair sample, and the
/// encoding chosen for them.
struct Prepared {
    levels: Levels,
    targets: Targets,
    choice: Choice,
}

impl Prepared {
    fn new(table: &Table, target: &str, fit: &Fit) -> Result<Self> {
        fit.options.check()?;
        let column = table.column(target)?;
        let mut rows = Random::new(fit.options.seed()).order(table.len());
        rows.retain(|&row| !column.cells[row].is_nan());
        ensure!(
            rows.len() >= 2,
            "fitting takes two rows with a value for {target}, but there are {}",
            rows.len()
        );
        let targets = Targets::new(column, &rows, fit.task)?;
        let weight_bytes = targets.outputs() * fit.options.dim() * size_of::<f32>();
        check_limit(
            "bytes of weights (classes times the dimension)",
            weight_bytes,
            limits::MODEL_BYTES / 4,
        )?;

        let features: Vec<_> =
            table.columns.iter().filter(|column| column.name != target).collect();
        ensure!(!features.is_empty(), "the table has no column to predict {target} from");
        let profiles: Vec<Profile> =
            features.iter().map(|column| Profile::new(column, &rows, features.len())).collect();
        let codings: Vec<_> = profiles.iter().map(|profile| profile.coding.clone()).collect();
        let levels = LevelColumns::read(&codings, table, rows.iter().copied())?.into_rows();
        let choice = search::choose(&profiles, &levels, &targets, fit)?;
        Ok(Self { levels, targets, choice })
    }
}

impl Model {
    /// Learns to predict the column `target` from all the others. Rows without a target are
    /// skipped. No column needs scaling, filling or encoding first.
    pub fn fit(table: &Table, target: &str, fit: &Fit) -> Result<Self> {
        let Prepared { levels, targets, choice } = Prepared::new(table, target, fit)?;
        let encoded = choice.encoder.encode(&levels, 0..levels.len())?;
        drop(levels);
        let solve = if encoded.len() <= MAX_DUAL_ROWS { dual::solve } else { primal::solve };
        let solved = solve(&encoded, &targets, &choice, fit)?;
        Ok(Self {
            target: calibrate::calibrated(&targets, &solved.unseen),
            encoder: Arc::new(choice.encoder),
            weights: Weights::Floats(products::to_weights(&solved.weights, targets.outputs())),
            biases: targets.means,
            ridge: solved.ridge,
        })
    }
}

/// A solved regression. Like all matrices of the fit, these hold one output after another.
struct Solved {
    weights: Vec<f64>,
    /// Centred scores for the first rows, from a model that had not seen them.
    unseen: Vec<f64>,
    ridge: f64,
}
