//! The parser of formulas and equations.
#![no_main]

use holofn::formula::Formula;
use holofn::solve::Equations;
use holofn::{Error, Variable};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|text: &str| {
    let parse = |text: &str| Formula::new(text, &["x"], &[]);
    if let Ok(formula) = parse(text) {
        let value = formula.evaluate(&[0.5]);
        // Brackets change nothing, unless they pass the limit on depth.
        let bracketed =
            parse(&format!("({text})")).map_or(value, |formula| formula.evaluate(&[0.5]));
        assert!(value == bracketed || value.is_nan() && bracketed.is_nan());
    }
    // Semicolons part the laws from a definition, a guess and the conditions.
    for names in [&["x"][..], &["x", "t"], &["é", "xx", ""]] {
        let variables = names.iter().map(|&name| Variable::interval(name, 0.0..=1.0));
        let mut parts = text.split(';');
        let mut equations = Equations::new(variables, parts.next().unwrap_or_default().lines());
        equations = parts.next().into_iter().fold(equations, Equations::define);
        equations = parts.next().into_iter().fold(equations, Equations::guess);
        if let Err(Error::Formula { text, position, .. }) =
            parts.fold(equations, Equations::given).check()
        {
            assert!(position <= text.chars().count());
        }
    }
});
