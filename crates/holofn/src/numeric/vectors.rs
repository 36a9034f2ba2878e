//! Arithmetic on slices of floats.

/// The inner product over the shorter length. Eight partial sums let the compiler use SIMD, in an
/// order that is the same everywhere.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<8>();
    let (b, b_rest) = b[..len].as_chunks::<8>();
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
    let larger =
        |largest: f64, value: &f64| if value.abs() > largest { value.abs() } else { largest };
    let (eights, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for eight in eights {
        (0..8).for_each(|lane| lanes[lane] = larger(lanes[lane], &eight[lane]));
    }
    lanes.iter().chain(rest).fold(0.0, larger)
}

/// The larger of each entry of `values` and of `others`, which may be fewer.
#[cfg(feature = "solve")]
pub(crate) fn larger(values: &[f64], others: &[f64]) -> Vec<f64> {
    let others = others.iter().chain(std::iter::repeat(&f64::NEG_INFINITY));
    values.iter().zip(others).map(|(value, other)| value.max(*other)).collect()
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

/// The Euclidean length, without overflow or underflow in the squares.
#[cfg(feature = "solve")]
pub(crate) fn norm(values: &[f64]) -> f64 {
    rms(values) * (values.len() as f64).sqrt()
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

/// The root mean square of the distances from `centre`.
pub(crate) fn rms_about(centre: f64, values: &[f64]) -> f64 {
    rms(&values.iter().map(|value| value - centre).collect::<Vec<_>>())
}

/// The place of the first of the largest values.
#[inline]
pub(crate) fn argmax(values: &[f64]) -> usize {
    (1..values.len()).fold(0, |best, index| if values[index] > values[best] { index } else { best })
}

/// An integer that sorts as the number does, and is compared faster. Adding zero turns −0 into 0.
/// The bits of negative floats ascend with their magnitude, so all but their sign are flipped.
pub(crate) fn sort_key(number: f64) -> i64 {
    let bits = (number + 0.0).to_bits() as i64;
    bits ^ ((bits >> 63) & i64::MAX)
}
