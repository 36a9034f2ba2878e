//! The operations of a formula. They come from `libm`, so that a formula gives the same file on
//! every platform.

use std::f64::consts;

pub(super) const CONSTANTS: [(&str, f64); 4] =
    [("pi", consts::PI), ("π", consts::PI), ("tau", consts::TAU), ("e", consts::E)];

macro_rules! operations {
    ($kind:ident($($argument:ident),*) { $($variant:ident [$($name:literal),*] => $value:expr,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum $kind {
            $($variant,)*
        }

        impl $kind {
            /// The operations that are called by name, with their names.
            pub(super) const NAMED: &[(&str, Self)] = &[$($(($name, Self::$variant),)*)*];

            #[inline]
            pub(super) fn apply(self, $($argument: f64),*) -> f64 {
                match self {
                    $(Self::$variant => $value,)*
                }
            }
        }
    };
}

operations!(Unary(x) {
    Negate [] => -x,
    Sin ["sin"] => libm::sin(x),
    Cos ["cos"] => libm::cos(x),
    Tan ["tan"] => libm::tan(x),
    Asin ["asin"] => libm::asin(x),
    Acos ["acos"] => libm::acos(x),
    Atan ["atan"] => libm::atan(x),
    Sinh ["sinh"] => libm::sinh(x),
    Cosh ["cosh"] => libm::cosh(x),
    Tanh ["tanh"] => libm::tanh(x),
    Exp ["exp"] => libm::exp(x),
    Log ["log", "ln"] => libm::log(x),
    Log2 ["log2"] => libm::log2(x),
    Log10 ["log10"] => libm::log10(x),
    Sqrt ["sqrt"] => x.sqrt(),
    Abs ["abs"] => x.abs(),
    Floor ["floor"] => x.floor(),
    Ceil ["ceil"] => x.ceil(),
    Erf ["erf"] => libm::erf(x),
    Gamma ["gamma"] => libm::tgamma(x),
    Sign ["sign"] => if x == 0.0 { 0.0 } else { x.signum() },
});

// Unlike the methods of `f64`, `min` and `max` here do not hide a NaN.
operations!(Binary(a, b) {
    Add [] => a + b,
    Subtract [] => a - b,
    Multiply [] => a * b,
    Divide [] => a / b,
    Less [] => f64::from(a < b),
    AtMost [] => f64::from(a <= b),
    Min ["min"] => if a < b || a.is_nan() { a } else { b },
    Max ["max"] => if a > b || a.is_nan() { a } else { b },
    Power ["pow"] => libm::pow(a, b),
    Atan2 ["atan2"] => libm::atan2(a, b),
    Mod ["mod"] => a.rem_euclid(b),
});

pub(super) fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

pub(super) fn functions() -> impl Iterator<Item = &'static str> {
    Unary::NAMED.iter().map(|entry| entry.0).chain(Binary::NAMED.iter().map(|entry| entry.0))
}
