//! Formulas against Rust's own arithmetic, and errors against their places.

use holofn_input::formula::{Bound, MAX_DEPTH, guess_unknown, parse, parse_relations};

#[test]
fn formulas_follow_the_usual_precedence() {
    let (x, y) = (0.7f64, -2.0f64);
    for (text, expected) in [
        ("x*sin(10*x)", x * (10.0 * x).sin()),
        ("-x^2", -(x * x)),
        ("2^3^2", 512.0),
        ("1970-01-11 + 2000-1-1", 2008.0),
        ("2**-1 - 1 - 2", -2.5),
        ("x/y/2*3", x / y / 2.0 * 3.0),
        ("1e-3 + .5E+1 + 2*e", 5.001 + 2.0 * std::f64::consts::E),
        ("(x > 0.5) + (y >= 0) + max(x, y)", 1.0 + x),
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
fn equations_become_terms_and_a_right_side() {
    let relation =
        parse_relations("2*(f'' - x*f)/4 + 1 = x + integral(x*y*f(y), y, 0, x)", &["x"], "f")
            .unwrap()
            .remove(0);
    let summary: Vec<_> = relation
        .terms
        .iter()
        .map(|term| (term.orders[0], term.coefficient.evaluate(&[3.0, 5.0]), term.integral))
        .collect();
    assert_eq!(
        summary,
        [(2, 0.5, None), (0, -1.5, None), (0, -15.0, Some((0, Bound::At(0.0), Bound::Variable)))]
    );
    assert_eq!(relation.right.evaluate(&[3.0]), 2.0);

    let edges = parse_relations("u_xt(0, t) = u(pi, t) = t", &["x", "t"], "u").unwrap();
    assert_eq!(
        (&edges[0].terms[0].orders, &edges[0].terms[0].fixed),
        (&vec![1, 1], &vec![(0, 0.0)])
    );
    assert_eq!(edges[1].right.evaluate(&[9.0, 4.0]), 4.0);
    assert!(
        parse_relations("integral(f, x) = 1", &["x"], "f").unwrap()[0].terms[0].integral.is_some()
    );
    assert_eq!(
        ["y'' = y", "u_t = u_xx", "f = 1"].map(|text| guess_unknown(text, &["x", "t"])),
        ["y", "u", "f"]
    );
}

#[test]
fn errors_point_at_their_place() {
    for (text, position, words) in [
        ("f' + * f = 0", 5, "expected a number"),
        ("f' = 2x", 6, "expected an operator"),
        ("f' = (1 + x", 11, "the formula ends"),
        ("f' + f", 6, "expected ="),
        ("f' = sinn(x)", 5, "sin"),
        ("f' = z", 5, "the variables are x"),
        ("f' = f*f", 7, "nonlinear"),
        ("f' = f^2", 5, "nonlinear"),
        ("f' = 1/f", 7, "nonlinear"),
        ("f'' + sin(f) = 0", 10, "nonlinear"),
        ("f' = f(x - 1)", 7, "must be x or a number"),
        ("f = integral(f(y))", 4, "write integral"),
        ("x = 1", 0, "does not mention"),
        ("f = 1e999", 4, "finite"),
    ] {
        let error = parse_relations(text, &["x"], "f").unwrap_err();
        assert!(error.position == position && error.message.contains(words), "{text}: {error}");
    }
}

#[test]
fn depth_and_length_are_limited() {
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert!(parse(&nested(MAX_DEPTH - 1), &["x"]).is_ok());
    for text in
        [nested(30_000), "-".repeat(30_000) + "x", "x^".repeat(30_000) + "x", "1".repeat(100_000)]
    {
        assert!(parse(&text, &["x"]).unwrap_err().message.contains("limit"));
    }
}
