//! From a table to the rows that are fitted, and the encoding for them.

use holofn_bits::Random;

use super::copies::Copies;
use super::profile::Profiles;
use super::search::{self, Choice};
use super::settings::Fit;
use super::targets::Targets;
use super::{clusters, wild};
use crate::error::{Result, check_limit, check_weights, ensure};
use crate::learn::Table;
use crate::learn::levels::Levels;
use crate::limits;

/// Undersampling leaves the commonest class at least this many rows.
const MIN_MAJORITY_ROWS: usize = 2048;
/// Undersampling leaves the commonest class at least this many times the rows of the next.
const MIN_MAJORITY_RATIO: usize = 20;

/// The training rows in random order, so that any stretch of them is a fair sample. Those that the
/// encoding was chosen on come last.
pub(super) struct Prepared {
    pub(super) profiles: Profiles,
    pub(super) levels: Levels,
    pub(super) targets: Targets,
    pub(super) choice: Choice,
    pub(super) wild_rows: Vec<usize>,
}

impl Prepared {
    /// Unless the table `is_whole`, more rows will come, so none is left out and nothing is assumed
    /// of the targets.
    pub(super) fn new(table: &Table, target: &str, fit: &Fit, is_whole: bool) -> Result<Self> {
        fit.options.check()?;
        let column = table.column(target)?;
        let mut weights = weights_of(table, target, fit)?;
        let mut rows = Random::new(fit.options.seed()).order(table.len());
        rows.retain(|&row| !column.cells[row].is_nan() && weights[row] > 0.0);
        ensure!(
            rows.len() >= 2,
            "fitting takes two rows with a value for {target}{}, but there are {}",
            if fit.weights.is_some() { " and a weight that is not zero" } else { "" },
            rows.len()
        );
        let mut task = fit.task;
        let mut copies = None;
        if is_whole {
            let compared =
                table.columns.iter().filter(|column| Some(&column.name) != fit.weights.as_ref());
            copies = Copies::find(compared.collect(), &rows)
                .filter(|found| found.need_merging(&weights));
        }
        if let Some(copies) = &copies {
            task = Some(Targets::new(column, &rows, task)?.target.outcome.task());
            rows = copies.merge(&mut weights, fit.options.seed());
        }
        let is_feature = |name: &String| name != target && Some(name) != fit.weights.as_ref();
        let features: Vec<_> =
            table.columns.iter().filter(|column| is_feature(&column.name)).collect();
        clusters::arrange(&features, &mut rows, fit.options.seed());
        let of_rows = |rows: &[usize], task| -> Result<Targets> {
            Ok(Targets::new(column, rows, task)?
                .weighted(rows.iter().map(|&row| weights[row]).collect()))
        };
        let mut targets = of_rows(&rows, task)?;
        let weight_bytes = targets.outputs() * fit.options.dim() * size_of::<f32>();
        check_limit(
            "bytes of weights (classes times the dimension)",
            weight_bytes,
            limits::MODEL_BYTES / 4,
        )?;

        ensure!(!features.is_empty(), "the table has no column to predict {target} from");
        let (profiles, mut levels) = Profiles::new(table, &features, &rows, fit.options.dim())?;
        let mut wild_rows = Vec::new();
        let mut of_logs = None;
        if is_whole && targets.classifies() {
            if let Some((kept, thinned)) = thin(&targets) {
                levels = levels.select(&kept);
                targets = thinned;
            }
            targets.lift_rare_classes();
        } else if is_whole {
            let cells: Vec<f64> = rows.iter().map(|&row| column.cells[row]).collect();
            let wild = wild::find(&cells, &profiles, &levels, fit)?;
            if !wild.is_empty() {
                wild_rows = wild.iter().map(|&place| rows[place]).collect();
                wild_rows.sort_unstable();
                if let Some(copies) = &copies {
                    copies.add_to(&mut wild_rows);
                }
                let kept: Vec<usize> =
                    (0..rows.len()).filter(|place| wild.binary_search(place).is_err()).collect();
                rows = kept.iter().map(|&place| rows[place]).collect();
                levels = levels.select(&kept);
                targets = of_rows(&rows, Some(crate::learn::Task::Regress))?;
            }
            of_logs = targets
                .keep_positive(&rows.iter().map(|&row| column.cells[row]).collect::<Vec<_>>());
        }
        if let Some(of_logs) = of_logs
            && search::prefers_logs(&profiles, &levels, [&targets, &of_logs], fit)?
        {
            targets = of_logs;
        }
        let choice = search::choose(&profiles, &levels, &targets, levels.len(), fit, is_whole)?;
        levels.cells.rotate_left(choice.rows * levels.columns);
        targets.rotate_left(choice.rows);
        if is_whole {
            let held_out = clusters::held_out_rows(levels.len());
            profiles.forget_marginal_labels(&mut levels, held_out);
        }
        Ok(Self { profiles, levels, targets, choice, wild_rows })
    }
}

fn weights_of(table: &Table, target: &str, fit: &Fit) -> Result<Vec<f64>> {
    let Some(name) = &fit.weights else { return Ok(vec![1.0; table.len()]) };
    let column = table.column(name)?;
    ensure!(
        name != target && column.labels.is_empty(),
        "the weights, {name}, must be numbers and not the target"
    );
    let weights: Vec<f64> =
        column.cells.iter().map(|&cell| if cell.is_nan() { 0.0 } else { cell }).collect();
    check_weights(&weights, table.len()).map(|()| weights)
}

/// Undersamples a class that is so common that most of its rows tell nothing new, and returns the
/// rows to keep with their targets. After that, every sample and every held-out part has some rows
/// of the other classes.
fn thin(targets: &Targets) -> Option<(Vec<usize>, Targets)> {
    let mut counts = vec![0; targets.classes()];
    targets.values.iter().for_each(|&class| counts[class as usize] += 1);
    let commonest = (0..counts.len()).max_by_key(|&class| counts[class])?;
    let count = std::mem::take(&mut counts[commonest]);
    let enough = MIN_MAJORITY_ROWS.max(MIN_MAJORITY_RATIO * counts.into_iter().max()?);
    if count <= enough {
        return None;
    }
    let mut seen = 0;
    let is_kept = |&row: &usize| {
        let is_common = targets.values[row] == commonest as f64;
        seen += usize::from(is_common);
        !is_common || seen * enough / count > (seen - 1) * enough / count
    };
    let kept: Vec<usize> = (0..targets.values.len()).filter(is_kept).collect();
    let mut thinned = targets.select(&kept);
    let common = thinned
        .shares
        .iter_mut()
        .zip(&thinned.values)
        .filter(|(_, class)| **class == commonest as f64);
    common.for_each(|(share, _)| *share *= count as f64 / enough as f64);
    Some((kept, thinned))
}
