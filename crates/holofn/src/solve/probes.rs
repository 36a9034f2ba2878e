//! Where a solution is checked: at points that no solver has fitted it at.

use crate::Variable;

/// For each variable, evenly spaced values that miss every simple fraction of its domain.
pub(super) fn spread(variables: &[Variable], count: u32) -> Vec<Vec<f64>> {
    let along = |variable: &Variable| {
        let share = |index: u32| (f64::from(index) + 0.382) / f64::from(count);
        (0..count).map(|index| variable.start + variable.measure() * share(index)).collect()
    };
    variables.iter().map(along).collect()
}

/// The known parts of an equation are cheap to sample, so a narrow source is looked for finely.
pub(super) fn for_sources(variables: &[Variable]) -> Vec<Vec<f64>> {
    spread(variables, [32_749, 257, 41][variables.len() - 1])
}
