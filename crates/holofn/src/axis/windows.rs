//! Converts between the ticks of a step axis and its windows. A window is a moving sum of P ticks,
//! which is computed from prefix and suffix sums within each cell.
//!
//! A window is the tail of one cell and the head of the next. Summing those separately needs no
//! subtraction, so a huge mass does not spoil the windows far from it. The two sums run from
//! opposite ends in one loop, where neither waits for the other.

/// Adds to each window the ticks that it holds. Both come in whole cells.
pub(crate) fn add_windows_of_ticks(ticks: &[f64], phases: usize, windows: &mut [f64]) {
    for (cell, ticks) in ticks.chunks_exact(phases).enumerate() {
        let (current, next) = windows[cell * phases..].split_at_mut(phases);
        let mut head = 0.0;
        let mut tail = 0.0;
        let Some(next) = next.get_mut(..phases - 1) else {
            for (window, tick) in current.iter_mut().zip(ticks) {
                *window += accumulate(&mut head, tick);
            }
            break;
        };
        let forward = current.iter_mut().zip(ticks);
        let backward = next.iter_mut().zip(&ticks[1..]).rev();
        for ((current, early), (next, late)) in forward.zip(backward) {
            *current += accumulate(&mut head, early);
            *next += accumulate(&mut tail, late);
        }
        current[phases - 1] += head + ticks[phases - 1];
    }
}

/// The adjoint of [`add_windows_of_ticks`]: adds windows t to t + P − 1 to each tick t.
pub(crate) fn add_ticks_of_windows(windows: &[f64], phases: usize, ticks: &mut [f64]) {
    for (cell, ticks) in ticks.chunks_exact_mut(phases).enumerate() {
        let (current, next) = windows[cell * phases..].split_at(phases);
        let mut head = 0.0;
        let mut tail = 0.0;
        let Some(next) = next.get(..phases - 1) else {
            ticks
                .iter_mut()
                .zip(current)
                .rev()
                .for_each(|(tick, window)| *tick += accumulate(&mut tail, window));
            break;
        };
        for (early, late) in (0..phases - 1).zip((1..phases).rev()) {
            ticks[late] += accumulate(&mut tail, &current[late]);
            ticks[early + 1] += accumulate(&mut head, &next[early]);
        }
        ticks[0] += tail + current[0];
    }
}

/// Adds `value` to a running sum, and returns the new sum.
#[inline(always)]
fn accumulate(running: &mut f64, value: &f64) -> f64 {
    *running += value;
    *running
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_directions_are_moving_sums() {
        let values: Vec<f64> = (0..12).map(|index| f64::from(index * index + 1)).collect();
        for phases in [1, 2, 3, 4] {
            let mut windows = [0.0; 12];
            let mut ticks = [0.0; 12];
            add_windows_of_ticks(&values, phases, &mut windows);
            add_ticks_of_windows(&values, phases, &mut ticks);
            for (index, (window, tick)) in windows.into_iter().zip(ticks).enumerate() {
                assert_eq!(window, values[..=index].iter().rev().take(phases).sum::<f64>());
                assert_eq!(tick, values[index..].iter().take(phases).sum::<f64>());
            }
        }
    }
}
