//! The settings of a fit, and its reports of progress.

use std::fmt;
use std::sync::Arc;

use crate::Options;
use crate::learn::Task;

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
/// use holofn::learn::{Fit, Model, Table, Task};
///
/// let fit = Fit::default()
///     .with_task(Task::Regress)
///     .with_options(Options::default().with_dim(4096))
///     .with_progress(|progress| eprintln!("{}: {:.2}", progress.stage, progress.fraction));
/// let sizes: Vec<f64> = (0..40).map(f64::from).collect();
/// let grades: Vec<f64> = sizes.iter().map(|size| (size / 10.0).floor()).collect();
/// let table = Table::new().with_numbers("size", sizes)?.with_numbers("grade", grades)?;
/// // By default, these four whole numbers would be classes.
/// assert_eq!(Model::fit(&table, "grade", &fit)?.task(), Task::Regress);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Fit {
    pub(super) options: Options,
    pub(super) task: Option<Task>,
    pub(super) weights: Option<String>,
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

    /// Names the column that says how much each row counts. Only the ratios of the weights matter,
    /// and a row whose weight is zero or missing is left out.
    pub fn with_weights(self, column: impl Into<String>) -> Self {
        Self { weights: Some(column.into()), ..self }
    }

    /// Sets a function to call as the fit advances.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }

    /// A copy that reports no progress, for an auxiliary search.
    pub(super) fn quiet(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    pub(super) fn report(&self, stage: &'static str, fraction: f64) {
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
            .field("weights", &self.weights)
            .finish_non_exhaustive()
    }
}
