//! What a column holds, and what a command needs it to hold.

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Numbers.
    Numbers,
    /// Dates or timestamps.
    Dates,
    /// Categories.
    Labels,
}

/// What a command needs a column to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    /// This kind.
    Only(Kind),
    /// Whatever it turns out to hold.
    Any,
    /// What a model is to predict: numbers or classes. Among classes, `None` and `-` are names.
    Target,
    /// Classes, even if they look like numbers.
    Classes,
}
