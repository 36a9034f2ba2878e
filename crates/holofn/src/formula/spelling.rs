/// The few of `known` that `name` may be a misspelling of, nearest first.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    // The comparison is quadratic, and no typo is in a name's hundredth letter.
    let start = |text: &str| text.chars().take(100).collect::<String>().to_lowercase();
    // One slip of the fingers, such as two letters swapped, beats any likeness.
    let likeness = |candidate: &str| {
        let a = start(name);
        let b = start(candidate);
        strsim::jaro_winkler(&a, &b) + f64::from(strsim::osa_distance(&a, &b) <= 1)
    };
    let mut ranked: Vec<(f64, &str)> =
        known.into_iter().map(|candidate| (likeness(candidate), candidate)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().take(3).map(|(_, candidate)| candidate).collect()
}
