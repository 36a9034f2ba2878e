//! Equations as formulas, which is what both text and terms turn into.

use super::data::Data;
use crate::Variable;
use crate::formula::{Graph, Id};

pub(in crate::solve) struct Draft {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    /// The names of the user's unknowns. Any further unknown is a flux, defined by a law of its
    /// own.
    pub names: Vec<String>,
    /// The defect of each law, and below of each condition, which is zero where it holds.
    pub laws: Vec<Id>,
    pub conditions: Vec<Id>,
    pub guesses: Vec<(usize, Id)>,
    /// The variable by which each flux is differentiated.
    pub fluxes: Vec<usize>,
    pub data: Option<Data>,
}
