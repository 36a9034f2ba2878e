use holofn::learn::{Kind, Value};
use serde_json::Map;

/// The cells of a row in JSON, in the order of some columns.
pub(crate) fn cells<'a, 'b>(
    columns: impl Iterator<Item = (&'b str, Kind)>,
    row: &'a Map<String, serde_json::Value>,
) -> holofn::Result<Vec<Value<'a>>> {
    let cell = |(name, _): (&str, _)| match row.get(name) {
        Some(serde_json::Value::Null) => Ok(Value::Missing),
        Some(serde_json::Value::String(label)) => Ok(Value::Label(label)),
        other => other.and_then(serde_json::Value::as_f64).map(Value::Number).ok_or_else(|| {
            holofn::Error::Invalid(format!("{name} must be given as a number, a string or null"))
        }),
    };
    columns.map(cell).collect()
}
