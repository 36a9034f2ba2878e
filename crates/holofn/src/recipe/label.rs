use unicode_normalization::UnicodeNormalization;

/// Whether two labels are equal, or differ only by Unicode normalization.
#[inline]
pub fn same_label(a: &str, b: &str) -> bool {
    a == b || !(a.is_ascii() && b.is_ascii()) && a.nfc().eq(b.nfc())
}

/// The spelling that all such labels share.
pub(crate) fn normalized(label: &str) -> String {
    if label.is_ascii() { label.to_owned() } else { label.nfc().collect() }
}
