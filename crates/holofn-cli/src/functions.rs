//! The functions in a file: one, or the unknowns of a system.

use std::path::Path;

use anyhow::Result;
use holofn::{Document, Function, System, Variable};

use crate::failure::usage;
use crate::source::load_as;

pub struct Functions {
    /// The functions, of which there is at least one.
    pub all: Vec<Function>,
    /// The names of a system's unknowns. It is empty for a single function.
    pub names: Vec<String>,
    pub is_density: bool,
}

impl Functions {
    /// Loads the functions of a file. `only` picks one function of a system.
    pub fn load(path: &Path, only: Option<&str>) -> Result<Self> {
        let one =
            |function, is_density| Self { all: vec![function], names: Vec::new(), is_density };
        let found = load_as(path, |document| {
            Ok(match (document, only) {
                (Document::System(system), Some(name)) => {
                    Some(one(system.get(name)?.clone(), false))
                }
                (Document::System(system), None) => {
                    let (names, all) = system
                        .iter()
                        .map(|(name, function)| (name.to_owned(), function.clone()))
                        .unzip();
                    Some(Self { all, names, is_density: false })
                }
                (_, Some(_)) => None,
                (density @ Document::Density(_), None) => Some(one(density.into_function()?, true)),
                (other, None) => Some(one(other.into_function()?, false)),
            })
        })?;
        found.ok_or_else(|| {
            usage(format!("--only picks from a system, which {} does not hold", path.display()))
        })
    }

    pub fn variables(&self) -> &[Variable] {
        self.all[0].encoding().variables()
    }

    /// The names of a system, or else the name of what was `asked`.
    pub fn headings<'a>(&'a self, asked: &'a str) -> impl Iterator<Item = &'a str> {
        self.names.iter().map(String::as_str).chain(self.names.is_empty().then_some(asked))
    }

    /// Applies `question` to each function.
    pub fn ask<T>(&self, question: impl Fn(&Function) -> holofn::Result<T>) -> Result<Vec<T>> {
        Ok(self.all.iter().map(question).collect::<holofn::Result<_>>()?)
    }

    pub fn to_system(&self) -> Option<System> {
        System::new(self.names.iter().zip(self.all.iter().cloned())).ok()
    }
}
