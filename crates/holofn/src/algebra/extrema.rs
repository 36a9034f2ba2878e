//! Roots and extrema.
//!
//! A scan with several samples in each cell brackets them. Bisection then refines a root, and a
//! golden-section search refines an extremum, by coordinate ascent if there are several variables.

use holofn_kernels::parallel;

use super::panels::edges;
use crate::error::Result;
use crate::numeric::{largest_magnitude, volume};
use crate::{Encoding, Function, limits};

/// Samples in each cell of one variable. No function turns more than a few times in a cell.
const SAMPLES_PER_CELL: f64 = 16.0;
/// The sign of a value is trusted only if the value is this many times the noise away from zero.
/// Normal noise goes that far at about one point in 16,000.
const NOISE_MARGIN: f64 = 4.0;
/// The sign of a value is not trusted below this share of the largest value, which is the solver's
/// tolerance.
const RELATIVE_MARGIN: f64 = 1e-7;
/// This many of the highest peaks of a scan are refined, since the scan may misjudge which is
/// highest. Each one costs a full search.
const PEAKS: usize = 32;
/// Each golden section shrinks a bracket to 0.618 of its length, so this many leave about 1e-15.
const SECTIONS: usize = 72;
/// The passes of coordinate ascent over several variables. More would follow a diagonal ridge
/// further, and each costs one search for each variable.
const SWEEPS: usize = 12;
/// Several variables are scanned more coarsely than one, since their samples multiply.
const SAMPLES_PER_CELL_OF_SEVERAL: f64 = SAMPLES_PER_CELL / 4.0;
/// A scan that would have more points than this takes only one sample in each cell.
const MAX_FINE_SCAN: usize = limits::GRID_POINTS / 8;

impl Function {
    /// The ascending places where the values change sign, by more than their noise could. A root
    /// that only touches zero is not among them. An end of the domain is a root if the function
    /// comes to zero there, which the blur of a transform usually prevents.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=3.0)], Options::default())?;
    /// let roots = Function::transform(&space, |p| p[0].cos())?.roots()?;
    /// assert!(roots.len() == 1 && (roots[0] - std::f64::consts::FRAC_PI_2).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails unless the function has one variable, an interval.
    pub fn roots(&self) -> Result<Vec<f64>> {
        let variable = self.interval("a search for roots")?;
        let places = edges(self.encoding(), 0, SAMPLES_PER_CELL);
        let values = self.evaluate_batch(&places)?;
        let threshold =
            (NOISE_MARGIN * self.noise()).max(RELATIVE_MARGIN * largest_magnitude(&values));
        let samples = places.iter().copied().zip(values.iter().copied());
        let mut significant: Vec<(f64, f64)> =
            samples.filter(|sample| sample.1.abs() > threshold).collect();
        let mut roots = Vec::new();
        let last = values.len() - 1;
        let vanishes = |end: usize, next: usize| {
            values[end].abs() <= threshold && values[next].abs() > threshold
        };
        if !variable.is_periodic() {
            roots.extend(vanishes(0, 1).then_some(variable.start));
            roots.extend(vanishes(last, last - 1).then_some(variable.end));
        } else if let (Some(&first), Some(&last)) = (significant.first(), significant.last()) {
            if values[0].abs() <= threshold && (first.1 < 0.0) != (last.1 < 0.0) {
                roots.push(variable.start);
            } else {
                significant.push((first.0 + variable.measure(), first.1));
            }
        }
        for (index, pair) in significant.windows(2).enumerate() {
            parallel::checkpoint_every(index, 1 << 10);
            let is_negative = pair[0].1 < 0.0;
            if is_negative == (pair[1].1 < 0.0) {
                continue;
            }
            let mut low = pair[0].0;
            let mut high = pair[1].0;
            // Each step gains one bit. Bisecting down to adjacent floats would take a thousand
            // steps for a root at zero.
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = low.midpoint(high);
                let is_before = (self.evaluate(&[variable.wrap(middle)])? < 0.0) == is_negative;
                *(if is_before { &mut low } else { &mut high }) = middle;
            }
            roots.push(variable.wrap(high));
        }
        roots.sort_by(f64::total_cmp);
        Ok(roots)
    }

    /// A point where the value is largest. That is the peak of the values as they are, blur
    /// included.
    ///
    /// ```
    /// use holofn::{Function, Options, Space, Variable};
    ///
    /// let space = Space::new([Variable::interval("x", 0.0..=3.0)], Options::default())?;
    /// let peak = Function::transform(&space, |p| p[0].sin())?.argmax()?;
    /// assert!((peak[0] - std::f64::consts::FRAC_PI_2).abs() < 0.05);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if several variables have too many cells to scan.
    pub fn argmax(&self) -> Result<Vec<f64>> {
        self.extremum(1.0)
    }

    /// A point where the value is smallest.
    ///
    /// # Errors
    /// It fails if several variables have too many cells to scan.
    pub fn argmin(&self) -> Result<Vec<f64>> {
        self.extremum(-1.0)
    }

    /// A point where `sign`·f is largest.
    fn extremum(&self, sign: f64) -> Result<Vec<f64>> {
        let space = self.encoding();
        let scan = |per_cell| {
            Vec::from_iter((0..space.arity()).map(|index| edges(space, index, per_cell)))
        };
        let mut grids =
            scan(if space.arity() == 1 { SAMPLES_PER_CELL } else { SAMPLES_PER_CELL_OF_SEVERAL });
        if volume(grids.iter().map(Vec::len)) > MAX_FINE_SCAN {
            grids = scan(1.0);
        }
        let lists: Vec<&[f64]> = grids.iter().map(Vec::as_slice).collect();
        let values = self.evaluate_grid(&lists, &vec![0; lists.len()])?;
        let height = |place: usize| values.get(place).map_or(f64::MIN, |value| sign * value);
        let is_peak =
            |&place: &usize| height(place) >= height(place.wrapping_sub(1)).max(height(place + 1));
        let mut peaks: Vec<usize> = (0..values.len()).filter(is_peak).collect();
        peaks.sort_by(|&a, &b| height(b).total_cmp(&height(a)));
        let mut best = (f64::NEG_INFINITY, Vec::new());
        for &peak in peaks.iter().take(PEAKS) {
            let mut rest = peak;
            let mut indices = vec![0; grids.len()];
            for (index, grid) in indices.iter_mut().zip(&grids).rev() {
                *index = rest % grid.len();
                rest /= grid.len();
            }
            let mut point: Vec<f64> =
                grids.iter().zip(&indices).map(|(grid, &index)| grid[index]).collect();
            let mut top = height(peak);
            let intervals =
                (0..grids.len()).filter(|&axis| space.variables()[axis].labels().is_none());
            for variable in
                intervals.cycle().take(if grids.len() == 1 { 1 } else { SWEEPS * grids.len() })
            {
                let grid = &grids[variable];
                let bracket = [
                    indices[variable].saturating_sub(1),
                    (indices[variable] + 1).min(grid.len() - 1),
                ];
                self.golden_section_search(
                    sign,
                    &mut point,
                    &mut top,
                    variable,
                    bracket.map(|index| grid[index]),
                )?;
            }
            if top > best.0 {
                best = (top, point);
            }
        }
        Ok(best.1)
    }

    /// Moves a point along one variable to the largest value of `sign`·f that the search meets in a
    /// bracket. `top` holds that value.
    fn golden_section_search(
        &self,
        sign: f64,
        point: &mut [f64],
        top: &mut f64,
        variable: usize,
        [mut low, mut high]: [f64; 2],
    ) -> Result<()> {
        /// (3 − √5)/2, the shorter part of the golden section.
        const SECTION: f64 = 0.381_966_011_250_105_1;
        parallel::checkpoint();
        for _ in 0..SECTIONS {
            let best = point[variable];
            let farther = if high - best > best - low { high } else { low };
            point[variable] = best + SECTION * (farther - best);
            let value = sign * self.evaluate(point)?;
            let mut loser = best;
            if value > *top {
                *top = value;
            } else {
                loser = std::mem::replace(&mut point[variable], best);
            }
            *(if loser < point[variable] { &mut low } else { &mut high }) = loser;
        }
        Ok(())
    }
}
