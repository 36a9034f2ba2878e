//! Grids, quadrature rules and finite differences.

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
    let weight = |node: usize| {
        // The coefficients of one Lagrange polynomial, up to the one that is wanted.
        let mut coefficients = vec![0.0; order + 1];
        coefficients[0] = 1.0;
        for (_, &root) in nodes.iter().enumerate().filter(|&(other, _)| other != node) {
            for power in (0..=order).rev() {
                let lower = if power > 0 { coefficients[power - 1] } else { 0.0 };
                coefficients[power] = (lower - root * coefficients[power]) / (nodes[node] - root);
            }
        }
        factorial * coefficients[order]
    };
    (0..nodes.len()).map(weight).collect()
}

pub(crate) fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, i| product * (n as f64 - i as f64) / (i + 1) as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn difference_weights_are_the_textbook_stencils() {
        assert_eq!(difference_weights(&[-1.0, 0.0, 1.0], 2), [1.0, -2.0, 1.0]);
        assert_eq!(difference_weights(&[0.0, 1.0, 2.0], 1), [-1.5, 2.0, -0.5]);
    }
}
