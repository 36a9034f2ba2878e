use crate::common::*;

/// Males and females alternate in the table, so the halves take its rows in pairs.
fn halves() -> Folder {
    let folder = Folder::new();
    for (name, half) in [("a.csv", 0), ("b.csv", 1)] {
        let lines =
            PENGUINS.lines().enumerate().filter(|&(line, _)| line == 0 || line / 2 % 2 == half);
        folder.write(name, lines.map(|(_, text)| text).collect::<Vec<_>>().join("\n"));
    }
    folder
}

#[test]
fn penguins_are_classified_and_weighed() {
    let folder = halves();
    assert!(
        folder
            .run("fit a.csv --target species --ignore sex -o species.hfn")
            .err
            .contains("3 classes")
    );
    assert!(folder.run("score species.hfn b.csv").answers()[0] > 0.95);
    let rows = folder.run("predict species.hfn b.csv --probabilities").out;
    assert!(
        rows.starts_with("p_Adelie,p_Chinstrap,p_Gentoo,prediction\n0.9")
            && rows.lines().count() == 173
    );
    folder.run("bipolar species.hfn -o small.hfn");
    assert!(folder.run("score small.hfn b.csv").answers()[0] > 0.93);

    folder.run("fit penguins.csv --target body_mass_g -o mass.hfn");
    let odd = "year,sex,flipper_length_mm,bill_depth_mm,bill_length_mm,island,species\n3000,,1e9,15,50,Atlantis,Gentoo\n";
    let row = folder.piped("predict mass.hfn - --interval 0.9", odd.as_bytes()).out;
    let numbers: Vec<f64> =
        row.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(
        numbers[0] < numbers[2]
            && numbers[2] < numbers[1]
            && (4500.0..6300.0).contains(&numbers[2])
    );
    folder.refuses("predict mass.hfn b.csv --probabilities", 2, "this model regresses");
    folder.refuses("predict mass.hfn co2.csv", 1, "no column is called \"species\"");
    folder.refuses("eval mass.hfn --grid 3", 1, "holds a model, not a function");
}

#[test]
fn densities_of_shards_merge_to_the_whole() {
    let folder = halves();
    for name in ["a", "b", "penguins"] {
        folder.run(&format!(
            "density {name}.csv --x body_mass_g --domain body_mass_g=2000..7000 -o {name}.hfn"
        ));
    }
    folder.run("merge b.hfn a.hfn -o all.hfn --plot all.svg");
    assert_near(
        &folder.run("eval all.hfn --grid 50").answers(),
        &folder.run("eval penguins.hfn --grid 50").answers(),
        1e-14,
    );
    assert_near(&folder.run("integrate all.hfn").answers(), &[1.0], 1e-3);

    assert_eq!(
        folder.piped("density - --x body_mass_g -o own.hfn", PENGUINS.as_bytes()).code,
        Some(0)
    );
    folder.refuses("merge a.hfn own.hfn", 1, "the same --domain");
    // Only Gentoos have such long flippers.
    folder.run("density penguins.csv --x species,flipper_length_mm -o joint.hfn");
    folder.run("condition joint.hfn --at flipper_length_mm=220 -o species.hfn");
    assert_near(&folder.run("eval species.hfn --grid 2").answers(), &[0.0, 0.0, 1.0], 0.1);
}

#[test]
fn single_pass_learners_update_and_merge() {
    let folder = halves();
    folder.run("fit a.csv --target species --method single-pass -o a.hfn");
    folder.run("fit b.csv --like a.hfn -o b.hfn");
    folder.refuses("fit b.csv --like a.hfn -o a.hfn", 2, "would be overwritten");
    folder.run("merge b.hfn a.hfn -o merged.hfn");
    folder.run("fit b.csv --update a.hfn -o updated.hfn");
    assert!(folder.read("merged.hfn") == folder.read("updated.hfn"));
    assert!(folder.run("score merged.hfn penguins.csv").answers()[0] > 0.97);

    folder.run("merge merged.hfn --finish -o model.hfn");
    assert_eq!(
        folder.run("predict model.hfn a.csv --probabilities").out,
        folder.run("predict merged.hfn a.csv --probabilities").out
    );

    folder.run("fit b.csv --target species --method single-pass -o alone.hfn");
    folder.refuses("merge a.hfn alone.hfn", 1, "--like");
    folder.run("fit a.csv --target species -o ridge.hfn");
    folder.refuses("merge ridge.hfn ridge.hfn", 1, "not a sum over its rows");
}

#[test]
fn a_stray_word_is_reported_with_its_line() {
    let folder = Folder::new();
    folder.write("stray.csv", PENGUINS.replacen("3250.0", "heavy", 1));
    folder.refuses("fit stray.csv --target species", 1, "line 4: column body_mass_g has \"heavy\"");
    folder.refuses("fit stray.csv --target body_mass_g", 1, "line 4");
    folder.run("fit stray.csv --target species --categorical body_mass_g");
}
