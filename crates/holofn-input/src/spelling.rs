//! How a user's text is shown in a message, and which known name a misspelling may have meant.

use std::borrow::Cow;

pub use holofn::formula::nearest;
use holofn::learn::{Model, Table, Value};

/// Spells out control characters, and those that reorder text or are illegal in XML.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
        {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A warning if the table's targets have classes that the model never answers.
pub fn unknown_classes(model: &Model, table: &Table) -> holofn::Result<Option<String>> {
    let targets = targets_of(model, table)?;
    Ok(unknown_among(&targets, model.classes(), |target| model.class_of(target)))
}

/// The target of each row.
pub fn targets_of<'a>(model: &Model, table: &'a Table) -> holofn::Result<Vec<Value<'a>>> {
    (0..table.len()).map(|row| table.get(model.target(), row)).collect()
}

/// A warning if `class_of` finds none of a model's `classes` for some of the `targets`.
pub fn unknown_among(
    targets: &[Value],
    classes: &[String],
    class_of: impl Fn(Value) -> Option<usize>,
) -> Option<String> {
    let mut first = None;
    let mut count = 0;
    let mut known = std::collections::HashMap::new();
    for &target in targets.iter().filter(|_| !classes.is_empty()) {
        let name = match target {
            Value::Label(label) => Cow::Borrowed(label),
            Value::Number(number) => number.to_string().into(),
            _ => continue,
        };
        if !*known.entry(name.clone()).or_insert_with(|| class_of(target).is_some()) {
            first.get_or_insert(name);
            count += 1;
        }
    }
    first.map(|name| {
        format!(
            "{count} row(s) have an unknown class and count as misses, such as {name:?}; the nearest known one is {:?}",
            nearest(&name, classes.iter().map(String::as_str))[0]
        )
    })
}
