use std::collections::HashMap;

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// Whether two labels are equal, or differ only by Unicode normalization.
#[inline]
pub fn same_label(a: &str, b: &str) -> bool {
    a == b || !(a.is_ascii() && b.is_ascii()) && a.nfc().eq(b.nfc())
}

/// The label in Unicode normalization form C, which all of its equivalent spellings share.
pub(crate) fn normalized(label: &str) -> String {
    if label.is_ascii() { label.to_owned() } else { label.nfc().collect() }
}

/// Finds a label among known ones, however it is spelled: in another Unicode normalization, as
/// `23.0` for `23`, or as `1` or `TRUE` for `True`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LabelIndex {
    by_text: HashMap<String, usize>,
    /// `None` where two labels have one value, as `7` and `007` do.
    by_value: HashMap<u64, Option<usize>>,
}

impl LabelIndex {
    /// An index of the `known` labels.
    pub fn new(known: &[String]) -> Self {
        let mut index = Self::default();
        for (place, label) in known.iter().enumerate() {
            index.by_text.entry(normalized(label)).or_insert(place);
            if let Some(value) = label_value(label) {
                let entry = index.by_value.entry(value.to_bits());
                entry.and_modify(|earlier| *earlier = None).or_insert(Some(place));
            }
        }
        index
    }

    /// The place of `label` among the known ones.
    pub fn find(&self, label: &str) -> Option<usize> {
        let by_text = match is_nfc(label) {
            true => self.by_text.get(label),
            false => self.by_text.get(&normalized(label)),
        };
        by_text.copied().or_else(|| *self.by_value.get(&label_value(label)?.to_bits())?)
    }
}

/// The number that a label spells, with `false` and `true` as 0 and 1. Magnitudes from 2⁵³ on give
/// `None`, because different integer codes would round to one float.
pub fn label_value(label: &str) -> Option<f64> {
    let truth = ["false", "true"].iter().position(|truth| label.eq_ignore_ascii_case(truth));
    let value = truth.map(|truth| truth as f64).or_else(|| label.parse().ok())?;
    (value.abs() < (1u64 << f64::MANTISSA_DIGITS) as f64).then_some(value + 0.0)
}
