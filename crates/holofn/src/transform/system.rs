use std::fmt;

use super::function::Function;
use crate::encoding::Space;
use crate::error::{Error, Result, check_limit, ensure};
use crate::limits;

/// Named functions that share one encoding, such as the unknowns of a system of equations.
///
/// ```
/// use holofn::{Function, Options, Space, System, Variable};
///
/// let space = Space::new([Variable::interval("t", 0.0..=1.0)], Options::default())?;
/// let [x, v] = [f64::sin, f64::cos].map(|f| Function::transform(&space, |p| f(p[0])));
/// let motion = System::new([("x", x?), ("v", v?)])?;
/// assert!((motion.get("v")?.evaluate(&[0.5])? - 0.5f64.cos()).abs() < 1e-3);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct System(Vec<(String, Function)>);

impl System {
    /// A system of these named functions.
    ///
    /// # Errors
    /// It fails if there are no functions or more than [`limits::UNKNOWNS`], a name occurs twice,
    /// or the encodings differ.
    pub fn new(functions: impl IntoIterator<Item = (impl Into<String>, Function)>) -> Result<Self> {
        let all: Vec<(String, Function)> =
            functions.into_iter().map(|(name, function)| (name.into(), function)).collect();
        ensure!(!all.is_empty(), "a system needs at least one function");
        check_limit("functions", all.len(), limits::UNKNOWNS)?;
        for (index, (name, function)) in all.iter().enumerate() {
            ensure!(
                all[..index].iter().all(|other| other.0 != *name),
                "two functions are called {name}"
            );
            super::function::check_same(&all[0].1.encoding, &function.encoding)?;
        }
        Ok(Self(all))
    }

    /// The encoding.
    pub fn encoding(&self) -> &Space {
        &self.0[0].1.encoding
    }

    /// The function called `name`.
    ///
    /// # Errors
    /// It fails if no function has that name.
    pub fn get(&self, name: &str) -> Result<&Function> {
        let found = self.iter().find(|entry| entry.0 == name).map(|(_, function)| function);
        found.ok_or_else(|| Error::Invalid(format!("there is no function {name}, only {self}")))
    }

    /// The names and their functions, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Function)> {
        self.0.iter().map(|(name, function)| (name.as_str(), function))
    }
}

/// Writes the names, separated by commas.
impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(|(name, _)| name).collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
