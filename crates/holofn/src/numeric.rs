//! Small numerical tools.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// Eight partial sums let the compiler use SIMD, in an order that is the same everywhere.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<8>(), b[..len].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

pub(crate) fn multiply(products: &mut [f64], values: &[f64]) {
    products.iter_mut().zip(values).for_each(|(product, value)| *product *= value);
}

pub(crate) fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}

pub(crate) fn largest_magnitude(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest })
}

/// The root mean square, without overflow or underflow in the squares.
pub(crate) fn rms(values: &[f64]) -> f64 {
    let largest = largest_magnitude(values);
    if largest == 0.0 {
        return 0.0;
    }
    let squares: f64 = values.iter().map(|value| (value / largest) * (value / largest)).sum();
    largest * (squares / values.len() as f64).sqrt()
}

/// The mean of `(value, weight)` pairs. It is exact for equal values, however large they are.
pub(crate) fn weighted_mean(pairs: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let total: f64 = pairs.clone().map(|(_, weight)| weight).sum();
    let first = pairs.clone().next().map_or(0.0, |(value, _)| value);
    if total == 0.0 {
        return first;
    }
    first + pairs.map(|(value, weight)| (value - first) * (weight / total)).sum::<f64>()
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    weighted_mean(values.iter().map(|&value| (value, 1.0)))
}

pub(crate) fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, i| product * (n as f64 - i as f64) / (i + 1) as f64)
}

/// The whole number nearest to `x + whole`, which is from −½ to 2³². One addition does it, where
/// a saturating cast takes six instructions.
#[inline(always)]
pub(crate) fn nearest(x: f64, whole: f64) -> usize {
    const UNITS_ONLY: f64 = (3u64 << 51) as f64;
    (x + (UNITS_ONLY + whole)).to_bits() as u32 as usize
}

/// Point `index` of `count` evenly spaced ones. Both ends are exact.
pub(crate) fn spaced(start: f64, end: f64, index: usize, count: usize) -> f64 {
    if index + 1 >= count && index > 0 {
        return end;
    }
    (start + (end - start) * (index as f64 / (count - 1).max(1) as f64)).min(end)
}

/// Gauss–Legendre nodes and weights on [0, 1].
pub(crate) const GAUSS_2: [(f64, f64); 2] =
    [(0.211_324_865_405_187_13, 0.5), (0.788_675_134_594_812_9, 0.5)];
pub(crate) const GAUSS_8: [(f64, f64); 8] = [
    (0.019_855_071_751_231_856, 0.050_614_268_145_188_13),
    (0.101_666_761_293_186_63, 0.111_190_517_226_687_24),
    (0.237_233_795_041_835_5, 0.156_853_322_938_943_63),
    (0.408_282_678_752_175_1, 0.181_341_891_689_181),
    (0.591_717_321_247_825, 0.181_341_891_689_181),
    (0.762_766_204_958_164_5, 0.156_853_322_938_943_63),
    (0.898_333_238_706_813_4, 0.111_190_517_226_687_24),
    (0.980_144_928_248_768_1, 0.050_614_268_145_188_13),
];

/// The nodes and weights of `rule` on one panel.
pub(crate) fn on_panel(
    rule: &[(f64, f64)],
    start: f64,
    end: f64,
) -> impl Iterator<Item = (f64, f64)> + Clone {
    let width = end - start;
    rule.iter().map(move |(node, weight)| ((start + node * width).min(end), weight * width))
}

/// The nodes and weights of `rule` on each of `panels` equal parts of an interval.
pub(crate) fn composite(
    rule: &[(f64, f64)],
    start: f64,
    end: f64,
    panels: usize,
) -> impl Iterator<Item = (f64, f64)> + Clone {
    let edge = move |index| spaced(start, end, index, panels + 1);
    (0..panels).flat_map(move |panel| on_panel(rule, edge(panel), edge(panel + 1)))
}

/// The weights that turn values at `nodes` into the derivative of their interpolating polynomial
/// at zero.
pub(crate) fn difference_weights(nodes: &[f64], order: usize) -> Vec<f64> {
    let factorial: f64 = (1..=order).map(|k| k as f64).product();
    let weight = |own: usize| {
        // The coefficients of one Lagrange polynomial, up to the one that is wanted.
        let mut coefficients = vec![0.0; order + 1];
        coefficients[0] = 1.0;
        for (_, &root) in nodes.iter().enumerate().filter(|&(other, _)| other != own) {
            for power in (0..=order).rev() {
                let lower = if power > 0 { coefficients[power - 1] } else { 0.0 };
                coefficients[power] = (lower - root * coefficients[power]) / (nodes[own] - root);
            }
        }
        factorial * coefficients[order]
    };
    (0..nodes.len()).map(weight).collect()
}

/// Visits the indices of a tensor of the given shape, the last one fastest.
pub(crate) fn for_each_index<E>(
    shape: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    let mut index = vec![0; shape.len()];
    while !shape.contains(&0) {
        visit(&index)?;
        let Some(axis) = (0..shape.len()).rfind(|&axis| index[axis] + 1 < shape[axis]) else {
            break;
        };
        index[axis] += 1;
        index[axis + 1..].fill(0);
    }
    Ok(())
}

/// The number of entries of a tensor, or `usize::MAX` if that overflows.
pub(crate) fn volume(shape: impl IntoIterator<Item = usize>) -> usize {
    shape.into_iter().fold(1, usize::saturating_mul)
}

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// A buffer that its thread reuses, so that repeated calls stop allocating.
pub(crate) struct Scratch(Vec<f64>);

impl Scratch {
    pub(crate) fn filled(len: usize, value: f64) -> Self {
        let mut buffer = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        buffer.clear();
        buffer.resize(len, value);
        Self(buffer)
    }

    pub(crate) fn zeros(len: usize) -> Self {
        Self::filled(len, 0.0)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // The bounds keep a thread from holding on to much memory. A thread that is shutting
        // down has no pool, and frees the buffer as usual.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if spare.len() < 8 && self.0.capacity() <= 1 << 20 {
                spare.push(std::mem::take(&mut self.0));
            }
        });
    }
}

impl Deref for Scratch {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}
