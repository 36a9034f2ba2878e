//! Between the ticks of a step axis and its windows, by running sums.
//!
//! A window is the tail of one cell and the head of the next. Summing those separately needs no
//! subtraction, so a huge mass does not spoil the windows far from it. The two sums run from
//! opposite ends in one loop, where neither waits for the other.

/// Adds to each window the ticks that it holds. Both come in whole cells.
pub(crate) fn add_windows_of_ticks(ticks: &[f64], phases: usize, windows: &mut [f64]) {
    for (cell, ticks) in ticks.chunks_exact(phases).enumerate() {
        let (own, next) = windows[cell * phases..].split_at_mut(phases);
        let mut head = 0.0;
        let mut tail = 0.0;
        let Some(next) = next.get_mut(..phases - 1) else {
            own.iter_mut().zip(ticks).for_each(|(window, tick)| *window += add(&mut head, tick));
            break;
        };
        let forward = own.iter_mut().zip(ticks);
        let backward = next.iter_mut().zip(&ticks[1..]).rev();
        for ((own, early), (next, late)) in forward.zip(backward) {
            *own += add(&mut head, early);
            *next += add(&mut tail, late);
        }
        own[phases - 1] += head + ticks[phases - 1];
    }
}

/// Its adjoint: a tick lies in the windows from its own to P − 1 later.
pub(crate) fn add_ticks_of_windows(windows: &[f64], phases: usize, ticks: &mut [f64]) {
    for (cell, ticks) in ticks.chunks_exact_mut(phases).enumerate() {
        let (own, next) = windows[cell * phases..].split_at(phases);
        let mut head = 0.0;
        let mut tail = 0.0;
        let Some(next) = next.get(..phases - 1) else {
            ticks
                .iter_mut()
                .zip(own)
                .rev()
                .for_each(|(tick, window)| *tick += add(&mut tail, window));
            break;
        };
        for (early, late) in (0..phases - 1).zip((1..phases).rev()) {
            ticks[late] += add(&mut tail, &own[late]);
            ticks[early + 1] += add(&mut head, &next[early]);
        }
        ticks[0] += tail + own[0];
    }
}

#[inline(always)]
fn add(running: &mut f64, value: &f64) -> f64 {
    *running += value;
    *running
}
