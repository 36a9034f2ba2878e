//! Formulas against Rust's own arithmetic, and errors against their places.

use holofn::formula::{Formula, MAX_DEPTH};
use holofn::solve::{Equations, Settings};
use holofn::{Error, Variable};

use crate::common::*;

fn parse(text: &str, variables: &[&str]) -> holofn::Result<Formula> {
    Formula::new(text, variables, &[])
}

#[test]
fn formulas_follow_the_usual_precedence() {
    let x = 0.7f64;
    let y = -2.0f64;
    for (text, expected) in [
        ("x*sin(10*x)", x * (10.0 * x).sin()),
        ("-x^2", -(x * x)),
        ("2^3^2", 512.0),
        ("1970-01-11 + 2000-1-1", 2008.0),
        ("2**-1 - 1 - 2", -2.5),
        ("x/y/2*3", x / y / 2.0 * 3.0),
        ("1e-3 + .5E+1 + 2*e", 5.001 + 2.0 * std::f64::consts::E),
        ("(x > 0.5) + (y >= 0) + max(x, y)", 1.0 + x),
        ("2000-02-29 + 1900-03-01 + 1900-02-29", 11_016.0 - 25_508.0 + 1869.0),
        ("x² + y³", x * x - 8.0),
        ("2·π − x", std::f64::consts::TAU - x),
    ] {
        assert!(
            (parse(text, &["x", "y"]).unwrap().evaluate(&[x, y]) - expected).abs() < 1e-14,
            "{text}"
        );
    }
    assert_eq!(parse(&vec!["x"; 20_000].join("+"), &["x"]).unwrap().evaluate(&[1.0]), 20_000.0);
}

#[test]
fn derivatives_are_those_of_differences() {
    let unary = "sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 sqrt abs erf";
    let others = [
        "x^x",
        "(1 + x)^-2.5",
        "x/(1 + x*x)",
        "min(x, x*x)",
        "max(x, x*x)",
        "atan2(x, 1 - x*x)",
        "-x - x",
    ];
    for text in
        unary.split(' ').map(|name| format!("{name}(x*x + 0.1)")).chain(others.map(String::from))
    {
        let formula = parse(&text, &["x"]).unwrap();
        let difference = (formula.evaluate(&[0.600_001]) - formula.evaluate(&[0.599_999])) / 2e-6;
        for spelling in [
            format!("({text})'"),
            format!("d/dx({text})"),
            format!("d({text})/dx"),
            format!("({text})_x"),
        ] {
            at_most(
                &spelling,
                (parse(&spelling, &["x"]).unwrap().evaluate(&[0.6]) - difference).abs(),
                1e-8,
            );
        }
    }
    for mixed in ["d^2/dxdy(x^3*y^2)", "∂²(x^3*y^2)/∂x∂y", "(x^3*y^2)_xy"] {
        assert_eq!(parse(mixed, &["x", "y"]).unwrap().evaluate(&[2.0, 5.0]), 120.0);
    }
}

#[test]
fn definitions_come_in_any_order_and_hide_built_in_names() {
    let definitions =
        ["k(x) = gamma*x", "gamma = 2*e", "e = 5", "a = b", "b = a"].map(String::from);
    assert_eq!(Formula::new("k + k(2) + k'", &["x"], &definitions).unwrap().evaluate(&[1.0]), 40.0);
    fails_with(Formula::new("a", &["x"], &definitions), "a is defined by itself");
    fails_with(Formula::new("1", &["k"], &["k = 1".into()]), "k already has a meaning");
}

#[test]
fn errors_point_at_their_place() {
    for (text, position, words) in [
        ("f' + * f = 0", 5, "expected a number"),
        ("f' = 2x", 6, "expected an operator"),
        ("f' = (1 + x", 11, "the formula ends"),
        ("f' + f", 6, "expected ="),
        ("f' = sni(x)", 5, "functions are sin,"),
        ("df/dt = f", 0, "by a variable, and those are x"),
        ("f' = 1, f = 2", 6, "by itself"),
        ("f' = z", 5, "the variables are x"),
        ("f' = g'", 5, "an equation of its own"),
        ("f' = 1 = 2", 7, "only one equals sign"),
        ("f + df/dx^2 = 0", 4, "the orders above and below differ"),
        ("d/dx f = 0", 5, "in brackets"),
        ("f' = (x > 0.5)'", 5, "it jumps"),
        ("f' = f_y", 5, "a subscript must be made of the variables x"),
        ("f' = f(x - 1)", 7, "must be x or a number"),
        ("f = integral(f(y))", 4, "write integral"),
        ("x = 1", 0, "does not mention"),
        ("f = 1e999", 4, "finite"),
    ] {
        let error = Equations::new([Variable::interval("x", 0.0..=1.0)], [text])
            .solve(Settings::default())
            .unwrap_err();
        let is_right = matches!(&error, Error::Formula { position: reported, message, .. }
            if *reported == position && message.contains(words));
        assert!(is_right, "{text}: {error}");
    }
}

#[test]
fn depth_and_length_are_limited() {
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert!(parse(&nested(MAX_DEPTH - 1), &["x"]).is_ok());
    for text in
        [nested(30_000), "-".repeat(30_000) + "x", "x^".repeat(30_000) + "x", "1".repeat(100_000)]
    {
        fails_with(parse(&text, &["x"]), "limit");
    }
    fails_with(parse(&format!("(sin(x*tan(x*exp(x)))/x){}", "'".repeat(60)), &["x"]), "limit");
}
