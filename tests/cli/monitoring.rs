//! `quantile`, `sketch`, `compare` and `unmix`.

use crate::common::*;

/// The penguins in two halves, and the second with a share of its birds made heavy and renamed.
fn halves() -> Folder {
    let folder = Folder::new();
    let half = |rest: usize| -> String {
        let lines = PENGUINS.lines().enumerate().filter(|(at, _)| *at == 0 || at % 3 % 2 == rest);
        lines.map(|(_, line)| format!("{line}\n")).collect()
    };
    folder.write("a.csv", half(0));
    folder.write("b.csv", half(1));
    folder.write("c.csv", half(1).replace("Dream", "<b>=\u{1b}[0m"));
    folder
}

#[test]
fn quantiles_are_printed_in_the_variables_unit() {
    let folder = Folder::new();
    folder.run("transform --expr x --domain x=0..1 -o ramp.hfn");
    assert_near(&folder.run("quantile ramp.hfn 0.25 0.81").answers(), &[0.5, 0.9], 1e-3);
    folder.run("density co2.csv --x date,co2 -o d.hfn");
    assert!(folder.run("quantile d.hfn 0.5 --of date").out.starts_with("probability,date\n0.5,19"));
    folder.refuses("quantile d.hfn 0.5", 2, "--of date");
    folder.refuses("quantile ramp.hfn 99", 2, "from 0 to 1");
}

#[test]
fn sketches_merge_subtract_and_unmix() {
    let folder = halves();
    folder.run("sketch penguins.csv -o all.hfn").says(["rows: 344"]);
    folder.run("sketch a.csv --like all.hfn -o a.hfn");
    assert_eq!(
        folder.piped("sketch - --like all.hfn -o b.hfn", &folder.read("b.csv")).code,
        Some(0)
    );
    folder.run("merge b.hfn a.hfn -o both.hfn");
    folder.run("merge all.hfn --minus a.hfn -o rest.hfn");
    assert!(
        folder.read("both.hfn") == folder.read("all.hfn")
            && folder.read("rest.hfn") == folder.read("b.hfn")
    );
    folder.refuses("merge a.hfn --minus b.hfn", 1, "no part");
    assert_near(
        &folder.run("unmix all.hfn a.hfn b.hfn").answers(),
        &[229.0 / 344.0, 115.0 / 344.0],
        1e-6,
    );
    assert!(folder.run("info all.hfn").out.contains("columns.7.missing,11\n"));
    folder.run("sketch b.csv -o own.hfn");
    folder.refuses("compare a.hfn own.hfn", 1, "--like");
}

#[test]
fn a_comparison_prints_draws_and_can_stop_a_pipeline() {
    let folder = halves();
    assert_eq!(folder.run("compare a.csv b.csv --fail-above 0").out.lines().count(), 1);
    folder.run("sketch a.csv -o a.hfn");
    let run = folder
        .run("compare a.hfn c.csv --plot d.svg --fail-above 0.5")
        .says(["a label that the sample lacked"]);
    assert_eq!(run.out, folder.run("compare a.csv c.csv").out);
    assert_near(&run.answers()[..1], &[124.0 / 344.0], 0.02);
    assert!(svg_text(&folder.text("d.svg")).iter().any(|text| text.contains("island = Dream")));
    let json: serde_json::Value =
        serde_json::from_str(&folder.run("compare a.csv c.csv --json").out).unwrap();
    assert!(json["p_value"].as_f64() < Some(1e-9) && json["findings"][0]["columns"][0] == "island");
    assert_eq!(json["effect"], run.answers()[0]);
    folder.refuses("compare a.csv c.csv --fail-above 0.2", 3, "island");
    assert_eq!(folder.run("compare a.csv c.csv --ignore island").out.lines().count(), 1);

    let reversed = folder.run("compare c.csv a.csv --plot d.svg");
    assert!(!(reversed.out + &reversed.err).contains('\u{1b}'));
    assert!(svg_text(&folder.text("d.svg")).iter().any(|text| text.contains("island = <b>")));
}
