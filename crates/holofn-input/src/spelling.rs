//! Users' text in messages: how it is shown, and what it may have meant.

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
    let (classes, mut first, mut count) = (model.classes(), None, 0);
    let mut known = std::collections::HashMap::new();
    for row in (0..table.len()).filter(|_| !classes.is_empty()) {
        let target = table.get(model.target(), row)?;
        let name = match target {
            Value::Label(label) => Cow::Borrowed(label),
            Value::Number(number) => number.to_string().into(),
            _ => continue,
        };
        if !*known.entry(name.clone()).or_insert_with(|| model.class_of(target).is_some()) {
            first.get_or_insert(name);
            count += 1;
        }
    }
    Ok(first.map(|name| {
        format!(
            "{count} row(s) have an unknown class and count as misses, such as {name:?}; the nearest known one is {:?}",
            nearest(&name, classes.iter().map(String::as_str))[0]
        )
    }))
}
