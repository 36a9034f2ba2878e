//! From parsed relations to the solver's.

use holofn::Variable;
use holofn::solve::{Bound, Equation, Relation, Term};

use crate::formula::{self, Error};

/// An equation with its conditions, and the name of its unknown. An error comes with the text
/// that it is in.
pub fn equation<'a>(
    law: &'a str,
    given: &'a [String],
    variables: &[Variable],
) -> Result<(Equation, String), (&'a str, Error)> {
    let names: Vec<&str> = variables.iter().map(Variable::name).collect();
    let unknown = formula::guess_unknown(law, &names);
    let parse = |text: &'a str| -> Result<Vec<Relation>, _> {
        let relations =
            formula::parse_relations(text, &names, &unknown).map_err(|error| (text, error))?;
        Ok(relations.into_iter().map(|parsed| relation(parsed, variables)).collect())
    };
    let Ok::<[Relation; 1], _>([only]) = parse(law)?.try_into() else {
        let position =
            law.chars().count() - 1 - law.chars().rev().take_while(|&c| c != '=').count();
        return Err((
            law,
            Error { message: "an equation has only one equals sign".into(), position },
        ));
    };
    let mut equation = Equation::new(variables.to_vec(), only);
    for text in given {
        equation = parse(text)?.into_iter().fold(equation, Equation::given);
    }
    Ok((equation, unknown))
}

fn relation(parsed: formula::Relation, variables: &[Variable]) -> Relation {
    let term = |parsed: formula::Term| {
        let mut term = parsed
            .fixed
            .iter()
            .fold(Term::derivative(&parsed.orders), |term, &(index, x)| term.at(index, x));
        if let Some((index, from, to)) = parsed.integral {
            let bound = |bound, end: f64| match bound {
                formula::Bound::Domain => Bound::At(end),
                formula::Bound::At(x) => Bound::At(x),
                formula::Bound::Variable => Bound::Variable,
            };
            let (start, end) = variables[index].domain().into_inner();
            term = term.integrated(index, bound(from, start), bound(to, end));
        }
        term.times_fn(move |point| parsed.coefficient.evaluate(point))
    };
    Relation::new(parsed.terms.into_iter().map(term))
        .equals_fn(move |point| parsed.right.evaluate(point))
}
