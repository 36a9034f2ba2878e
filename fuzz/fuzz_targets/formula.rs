//! The parser of formulas and equations.
#![no_main]

use holofn_input::formula::{guess_unknown, parse, parse_relations};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|text: &str| {
    if let Ok(formula) = parse(text, &["x"]) {
        let value = formula.evaluate(&[0.5]);
        // Brackets change nothing, unless they pass the limit on depth.
        let bracketed =
            parse(&format!("({text})"), &["x"]).map_or(value, |formula| formula.evaluate(&[0.5]));
        assert!(value == bracketed || value.is_nan() && bracketed.is_nan());
    }
    for variables in [&["x"][..], &["x", "t"], &["é", "xx", ""]] {
        match parse_relations(text, variables, &guess_unknown(text, variables)) {
            Err(error) => assert!(error.position <= text.chars().count()),
            Ok(relations) => {
                for term in relations.iter().flat_map(|relation| &relation.terms) {
                    assert_eq!(term.orders.len(), variables.len());
                    assert!(term.integral.is_none_or(|(index, ..)| index < variables.len()));
                    term.coefficient.evaluate(&[0.5; 4]);
                }
            }
        }
    }
});
