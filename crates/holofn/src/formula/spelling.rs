//! Suggestions for a name that is misspelt.

/// Only this many characters of a name are compared, since the comparison takes quadratic time.
const MAX_COMPARED: usize = 100;
/// The number of names that are suggested, which keeps a message short.
const SUGGESTIONS: usize = 3;

/// The few of `known` that `name` may be a misspelling of, nearest first.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let start = |text: &str| text.chars().take(MAX_COMPARED).collect::<String>().to_lowercase();
    // A name within one edit, such as two swapped letters, outranks any Jaro–Winkler similarity.
    let similarity = |candidate: &str| {
        let a = start(name);
        let b = start(candidate);
        strsim::jaro_winkler(&a, &b) + f64::from(strsim::osa_distance(&a, &b) <= 1)
    };
    let mut ranked: Vec<(f64, &str)> =
        known.into_iter().map(|candidate| (similarity(candidate), candidate)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().take(SUGGESTIONS).map(|(_, candidate)| candidate).collect()
}
