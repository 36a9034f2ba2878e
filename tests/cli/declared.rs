//! What an ARFF header declares, times of day, legends, and labels in another spelling.

use crate::common::*;

#[test]
fn a_code_is_known_by_its_value() {
    let folder = Folder::with_cases();
    folder.run("fit codes.csv --target y --task regress -o m.hfn");
    let run = folder.run("predict m.hfn codes_new.csv");
    assert_near(&run.answers(), &[1.0, 1.0], 0.01);
    assert!(!run.err.contains("new"), "{}", run.err);
    folder.run("density codes.csv --x code -o d.hfn");
    assert_near(&folder.run("eval d.hfn --at code=23.0").answers(), &[1.0 / 3.0], 1e-6);
}

#[test]
fn a_legend_is_skipped_and_named() {
    let folder = Folder::with_cases();
    folder.run("transform legend.csv --x hour --y power").says([
        "lines 29 to 32",
        "legend",
        "rows: 24",
    ]);
    let table: String = (0..30).map(|row| format!("{row},{}\n", row * row)).collect();
    for legend in [
        "Source: the survey\n",
        "Source: the survey,\n",
        "\npower: output, in W\n(c) Example survey, 2020\n",
        ",\nNotes,\n1) provisional,\n",
        "\n,power: output\n",
        "Total,8555\n\nhour: local time\n",
    ] {
        folder.write("t.csv", format!("hour,power\n{table}{legend}"));
        folder.run("transform t.csv").says(["legend", "rows: 30"]);
    }
    // Damage, and a second table, are no legend.
    for rest in ["30\n", "thirty,900\n", "\n30,many\n", "\nPart two\n30,900\n", "\na,b,c\n1,2,3\n"]
    {
        folder.write("t.csv", format!("hour,power\n{table}{rest}"));
        folder.refuses("transform t.csv --x hour --y power", 1, "line 3");
    }
}

#[test]
fn times_of_day_count_in_seconds() {
    let folder = Folder::with_cases();
    folder.run("transform clock.csv --x time --y temp -o f.hfn").says(["times of day"]);
    for time in ["10:30", "10:30:00", "`10:30 am`", "37800"] {
        assert_near(&folder.run(&format!("eval f.hfn --at {time}")).answers(), &[15.25], 0.01);
    }
    assert_near(
        &folder.run("integrate f.hfn --over 10:00..11:00").answers(),
        &[15.25 * 3600.0],
        30.0,
    );
}

#[test]
fn an_arff_header_is_honoured() {
    let folder = Folder::with_cases();
    folder.run("density declared.arff --x day -o d.hfn");
    let months = folder.run("integrate d.hfn --over 2020-06-01..2021-10-15").answers();
    assert!(months[0] > 0.95, "with the month first, a quarter would be later");
    folder.run("fit declared.arff --target region -o m.hfn").says(["2 classes", "rows: 36"]);
    folder.write("new.csv", "day,zip,region\n2021-01-01,1000,NA\n");
    folder.run("score m.hfn new.csv").says(["rows: 1\n"]);
    folder.write("odd.arff", folder.text("declared.arff") + "01/01/2021,4000,EU\n");
    folder
        .run("fit odd.arff --target region")
        .says(["\"4000\", which its header does not declare"]);
}

#[test]
fn arff_rows_have_escapes_comments_and_weights() {
    let folder = Folder::with_cases();
    folder.run("fit habits.arff --target kind -o m.hfn").says(["2 classes", "rows: 20"]);
    assert!(
        folder.run("predict m.hfn habits.arff --probabilities").out.starts_with("p_it's,p_other,")
    );
    folder.run("density habits.arff --x kind -o d.hfn");
    assert_near(&folder.run("eval d.hfn --at kind=other").answers(), &[12.0 / 22.0], 1e-6);
    folder.run("transform habits.arff --x kind --y size").says(["line 9 gives its row a weight"]);
}

#[test]
fn columns_without_content_get_a_warning() {
    let folder = Folder::new();
    let rows = (0..60).map(|row| format!("{row},{},,{}\n", row * 7 % 11, ["a", "b"][row / 30]));
    folder.write("t.csv", format!("id,x,note,class\n{}", String::from_iter(rows)));
    folder
        .run("fit t.csv --target class -o m.hfn")
        .says(["id only numbers the rows", "note is empty"]);
    folder.write("new.csv", "id,x,note\n3,10,late\n");
    assert_eq!(folder.run("predict m.hfn new.csv").out, "prediction\na\n");
}
