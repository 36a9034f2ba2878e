use std::fmt;
use std::str::FromStr;

use crate::error::Error;
use crate::limits::DERIVATIVE_ORDER;

/// The coordinate u(x) in which a variable's cells are even, and in which its length scale is
/// given. Points, derivatives, integrals, quantiles and samples stay in x.
///
/// ```
/// use holofn::{Function, Options, Scale, Space, Variable};
///
/// let x = Variable::interval("x", 1e-3..=1e3).with_scale(Scale::Log);
/// let f = Function::transform(&Space::new([x], Options::default())?, |p| p[0].ln())?;
/// assert!((f.derivative(&[0.01], &[1])? - 100.0).abs() < 0.01);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Scale {
    /// u = x.
    #[default]
    Linear,
    /// u = ln x, for positive numbers of many sizes.
    Log,
    /// [`AsinhAbout`](Self::AsinhAbout) the centre and width that a
    /// [`Survey`](crate::density::Survey) finds, and otherwise about 0 with width 1.
    Asinh,
    /// u = asinh((x − centre)/width): even near the centre, and logarithmic in both tails.
    AsinhAbout {
        /// Where the cells are finest.
        centre: f64,
        /// How far from there they stay about that fine.
        width: f64,
    },
}

/// Coefficients of a Taylor series, lowest power first.
type Series = [f64; DERIVATIVE_ORDER + 1];

impl Scale {
    pub(crate) fn centre_and_width(self) -> (f64, f64) {
        if let Self::AsinhAbout { centre, width } = self { (centre, width) } else { (0.0, 1.0) }
    }

    /// u(x).
    ///
    /// ```
    /// use holofn::Scale;
    ///
    /// assert_eq!(Scale::Log.apply(1.0), 0.0);
    /// assert_eq!(Scale::Log.invert(0.0), 1.0);
    /// ```
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        let (centre, width) = self.centre_and_width();
        match self {
            Self::Linear => x,
            Self::Log => libm::log(x),
            _ => libm::asinh((x - centre) / width),
        }
    }

    /// x(u).
    pub fn invert(self, u: f64) -> f64 {
        let (centre, width) = self.centre_and_width();
        match self {
            Self::Linear => u,
            Self::Log => libm::exp(u),
            _ => centre + width * libm::sinh(u),
        }
    }

    /// du/dx.
    #[inline]
    pub(crate) fn slope(self, x: f64) -> f64 {
        let (centre, width) = self.centre_and_width();
        match self {
            Self::Linear => 1.0,
            Self::Log => 1.0 / x,
            _ => 1.0 / libm::hypot(x - centre, width),
        }
    }

    /// The chain rule of any order (Faà di Bruno's formula), by arithmetic on Taylor series. Entry
    /// k is the coefficient of dᵏf/duᵏ in the derivative of this `order` by x. With `times_slope`,
    /// the function that is differentiated is f·du/dx.
    pub(crate) fn chain_rule(self, x: f64, order: usize, times_slope: bool) -> Series {
        let slope = self.series_of_slope(x);
        let rise: Series =
            std::array::from_fn(|k| if k > 0 { slope[k - 1] / k as f64 } else { 0.0 });
        let mut power =
            if times_slope { slope } else { std::array::from_fn(|k| f64::from(k == 0)) };
        let factorial: f64 = (1..=order).map(|k| k as f64).product();
        std::array::from_fn(|k| {
            let share = factorial * power[order];
            let times_rise = |n: usize| (0..=n).map(|j| power[j] * rise[n - j]).sum::<f64>();
            power = std::array::from_fn(|n| times_rise(n) / (k + 1) as f64);
            share
        })
    }

    /// The Taylor series of du/dx at `x`, by the three-term recurrence of Legendre's polynomials.
    fn series_of_slope(self, x: f64) -> Series {
        let first = self.slope(x);
        let mut series = Series::default();
        // The slope is 1/√(width² + z²), and the logarithm is the case of no width.
        let cosine = if self == Self::Log { 1.0 } else { (x - self.centre_and_width().0) * first };
        series[0] = first;
        for k in (0..DERIVATIVE_ORDER).filter(|_| self != Self::Linear) {
            let before = if k > 0 { k as f64 * series[k - 1] * first } else { 0.0 };
            series[k + 1] =
                -((2 * k + 1) as f64 * cosine * series[k] + before) * first / (k + 1) as f64;
        }
        series
    }
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |x: f64| format!("{x:?}").trim_end_matches(".0").to_owned();
        match *self {
            Self::Linear => f.pad("linear"),
            Self::Log => f.pad("log"),
            Self::Asinh => f.pad("asinh"),
            Self::AsinhAbout { centre, width } => {
                write!(f, "asinh({},{})", short(centre), short(width))
            }
        }
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let about = || {
            let inside = text.strip_prefix("asinh(")?.strip_suffix(')')?;
            let (centre, width) = inside.split_once(',').unwrap_or((inside, "1"));
            Some(Self::AsinhAbout {
                centre: centre.trim().parse().ok()?,
                width: width.trim().parse().ok()?,
            })
        };
        let mut names = [Self::Linear, Self::Log, Self::Asinh].into_iter();
        names.find(|scale| scale.to_string() == text).or_else(about).ok_or_else(|| {
            Error::Invalid(format!(
                "the scale is linear, log, asinh or asinh(CENTRE,WIDTH), not {text:?}"
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chain_rule_of_the_logarithm_has_stirling_numbers() {
        // The third derivative of f(ln x) is (2f′ − 3f″ + f‴)/x³.
        let found = Scale::Log.chain_rule(2.0, 3, false);
        for (found, stirling) in found.into_iter().zip([0.0, 2.0, -3.0, 1.0, 0.0]) {
            assert!((found - stirling / 8.0).abs() < 1e-14);
        }
    }
}
