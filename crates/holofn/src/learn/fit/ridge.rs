//! The fit itself, on all rows.

use std::sync::Arc;

use holofn_bits::products;

use super::calibrate::calibrated;
use super::dual::DualFit;
use super::prepare::Prepared;
use super::primal;
use super::report::Report;
use super::settings::Fit;
use crate::Result;
use crate::learn::model::Weights;
use crate::learn::{Model, Table};

/// Up to this many rows, the dual is solved exactly.
const MAX_DUAL_ROWS: usize = 2560;
/// More rows than the search saw often want a little more ridge, so this multiple is tried too.
const LARGER_RIDGE: f64 = 2.5;

/// A solved regression. Like all matrices of the fit, these hold one output after another.
struct Solved {
    weights: Vec<f64>,
    /// Centred scores for the first rows, from a model that had not seen them.
    unseen: Vec<f64>,
    ridge: f64,
}

impl Model {
    /// Learns to predict the column `target` from all the others. Rows without a target are
    /// skipped, and so are a few whose targets are [wild](Report::wild_rows). No column needs
    /// scaling, filling or encoding first, and their order does not matter.
    ///
    /// # Errors
    /// Fails if the target is absent, infinite or unsuited to the task, if fewer than two rows have
    /// one, if there is no other column, if the options or weights are invalid, or if the model
    /// would exceed a [limit](crate::limits).
    pub fn fit(table: &Table, target: &str, fit: &Fit) -> Result<Self> {
        Ok(Self::fit_with_wild_rows(table, target, fit)?.0)
    }

    /// [`fit`](Self::fit), with the rows that were skipped as outliers. It serves Python, and is
    /// not part of the stable interface.
    #[doc(hidden)]
    pub fn fit_with_wild_rows(
        table: &Table,
        target: &str,
        fit: &Fit,
    ) -> Result<(Self, Vec<usize>)> {
        let prepared = Prepared::new(table, target, fit, true)?;
        let solved = solve(&prepared, fit)?;
        let wild_rows = prepared.wild_rows.clone();
        Ok((finish(prepared, &solved), wild_rows))
    }

    /// [`fit`](Self::fit), and what is known of how good the model is. On a small table, that takes
    /// half as long again.
    ///
    /// ```
    /// use holofn::learn::{Fit, Model, Table};
    ///
    /// let x: Vec<f64> = (0..60).map(f64::from).collect();
    /// let y: Vec<f64> = x.iter().map(|x| x / 3.0).collect();
    /// let table = Table::new().with_numbers("x", x)?.with_numbers("y", y)?;
    /// let (_, report) = Model::fit_with_report(&table, "y", &Fit::default())?;
    /// assert!(report.score > 0.9);
    /// assert_eq!(report.importances[0].0, "x");
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// Fails as [`fit`](Self::fit) does.
    pub fn fit_with_report(table: &Table, target: &str, fit: &Fit) -> Result<(Self, Report)> {
        let prepared = Prepared::new(table, target, fit, true)?;
        let solved = solve(&prepared, fit)?;
        let report = Report::new(&prepared, &solved.weights, &solved.unseen, fit)?;
        Ok((finish(prepared, &solved), report))
    }
}

fn solve(prepared: &Prepared, fit: &Fit) -> Result<Solved> {
    let Prepared { levels, targets, choice, .. } = prepared;
    fit.report("solving", 0.0);
    let rows = choice.design.encoder.encode(levels, 0..levels.len())?;
    if rows.len() > MAX_DUAL_ROWS {
        let (weights, unseen) = primal::solve(&rows, prepared, fit)?;
        return Ok(Solved { weights, unseen, ridge: choice.ridge });
    }
    let ridges = [choice.ridge, LARGER_RIDGE * choice.ridge];
    let tried = if rows.len() > choice.rows { 2 } else { 1 };
    let best = DualFit::best(&choice.design.gram(&rows, levels, 0)?, targets, &ridges[..tried])?;
    fit.report("solving", 1.0);
    Ok(Solved {
        weights: best.weights(&choice.design, &rows),
        ridge: best.ridge,
        unseen: best.left_out,
    })
}

fn finish(Prepared { targets, choice, .. }: Prepared, solved: &Solved) -> Model {
    let (target, biases) = calibrated(&targets, &solved.unseen);
    Model {
        target,
        encoder: Arc::new(choice.design.encoder),
        weights: Weights::Floats(products::to_weights(&solved.weights, targets.outputs())),
        biases,
        ridge: solved.ridge,
    }
}
