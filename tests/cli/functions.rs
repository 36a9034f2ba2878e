use holofn::Backend;

use crate::common::*;

const REFERENCE: &str = include_str!("../reference/co2.csv");
const TRANSFORM_CO2: &str = "transform co2.csv --x date --y co2 --length-scale 180";

#[test]
fn co2_matches_the_reference_and_is_drawn() {
    let folder = Folder::new();
    let summary = folder.run(&format!("{TRANSFORM_CO2} -o co2.hfn --plot co2.svg")).err;
    for words in ["59 skipped", "fit error", "expected noise", "bytes", Backend::active().name()] {
        assert!(summary.contains(words), "{summary}");
    }
    let run = folder.piped("eval co2.hfn --input -", REFERENCE.as_bytes());
    let expected = REFERENCE.lines().skip(1).map(|line| line[11..].parse::<f64>().unwrap());
    let squares: Vec<f64> =
        run.answers().iter().zip(expected).map(|(a, b)| (a - b) * (a - b)).collect();
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    println!("CO₂: {rms:.4} ppm");
    assert!(squares.len() == REFERENCE.lines().count() - 1 && rms <= 0.05);
    assert!(run.out.starts_with("date,value\n1958-03-29,"));

    let labels = svg_text(&folder.text("co2.svg"));
    assert!(
        ["date", "co2", "data", "back-transform", "1980", "350"]
            .iter()
            .all(|label| labels.contains(&label.to_string()))
    );
    folder.refuses(
        "eval co2.hfn --at date=2010-01-01",
        1,
        "outside the domain 1958-03-29..2001-12-29",
    );
    assert!(folder.run("transform co2.csv").err.contains("days (chosen"));
}

#[test]
fn threads_back_ends_and_row_order_leave_the_file_as_it_is() {
    let folder = Folder::new();
    folder.write(
        "reversed.csv",
        ["date,co2"]
            .into_iter()
            .chain(CO2.lines().skip(1).collect::<Vec<_>>().into_iter().rev())
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let backends = Backend::available().into_iter().map(|backend| format!("--backend {backend}"));
    let machines: Vec<String> =
        backends.chain(["--threads 1".into(), "--threads 2".into()]).collect();
    let file = |line: &str| {
        folder.run(&format!("{line} -o out.hfn"));
        folder.read("out.hfn")
    };
    for line in [
        TRANSFORM_CO2,
        "transform penguins.csv --x bill_length_mm,body_mass_g --y year",
        "transform --expr x*y --domain x=0..1 --domain y=0..1 --shape smooth",
        "density penguins.csv --x species,bill_length_mm,body_mass_g",
        "fit penguins.csv --target sex",
    ] {
        let expected = file(line);
        assert!(
            machines.iter().all(|machine| file(&format!("{line} {machine}")) == expected),
            "{line}"
        );
    }
    assert!(file(TRANSFORM_CO2) == file(&TRANSFORM_CO2.replace("co2.csv", "reversed.csv")));
}

#[test]
fn one_variable_answers_its_questions() {
    let folder = Folder::new();
    folder.run(
        "transform --expr -x^3 --domain x=-2..2*1 --length-scale 0.02 --shape smooth -o f.hfn",
    );
    let grid = folder.run("eval f.hfn --grid 5");
    assert!(grid.out.starts_with("x,value\n-2.0,") && grid.out.contains("\n2.0,"));
    assert_near(&grid.answers()[1..4], &[1.0, 0.0, -1.0], 1e-3);
    assert_near(
        &folder.run("eval f.hfn --at -1 --at x=0.5 --derivative x,x").answers(),
        &[6.0, -3.0],
        1e-4,
    );
    assert_near(&folder.run("integrate f.hfn --over x=-1..0").answers(), &[0.25], 1e-3);
    assert_near(&folder.run("integrate f.hfn").answers(), &[0.0], 1e-9);
    let rows = folder.piped("eval f.hfn --input -", b"note,X\na,0\nb,NA\nc,0\n").out;
    assert_eq!((rows.lines().count(), rows.lines().nth(2)), (4, Some(",")));
    let info: serde_json::Value =
        serde_json::from_str(&folder.piped("info - --json", &folder.read("f.hfn")).out).unwrap();
    assert_eq!(
        (info["dim"].as_u64(), info["variables"][0]["length_scale"].as_f64()),
        (Some(10_240), Some(0.02))
    );

    folder.run("transform --expr x*sin(10*x) --domain x=0..1 --shape smooth --method least-squares -o fit.hfn");
    assert_near(
        &folder.run("eval fit.hfn --grid 3").answers(),
        &[0.0, 0.5 * 5f64.sin(), 10f64.sin()],
        1e-4,
    );
    folder.run("transform --expr sign(x) --domain x=-1..1 --break 0 -o jump.hfn");
    assert_near(&folder.run("eval jump.hfn --at -1e-9 --at 0").answers(), &[-1.0, 1.0], 1e-2);
    folder.run("transform --expr sin(t) --domain t=0..2*pi --periodic t -o ring.hfn");
    assert_near(&folder.run("eval ring.hfn --grid 2").answers(), &[0.0, 0.0], 1e-9);
    folder.run("bipolar ring.hfn --planes 4 -o small.hfn");
    assert_near(&folder.run("eval small.hfn --at pi/2").answers(), &[1.0], 0.1);
}

#[test]
fn two_variables_have_marginals_conditionals_and_a_heat_map() {
    let folder = Folder::new();
    folder.run("transform --expr x*y --domain x=0..1 --domain y=0..2 --length-scale x=0.1 --length-scale y=0.2 -o g.hfn --plot g.svg");
    assert!(
        folder.text("g.svg").matches("<image").count() == 2
            && folder.read("g.svg").len() < 50_000
            && svg_text(&folder.text("g.svg")).contains(&"x*y".into())
    );
    let value = folder.run("eval g.hfn --at x=0.3,y=1").answers();
    assert_near(&value, &[0.3], 0.002);
    assert_near(&folder.run("eval g.hfn --grid 11").answers()[38..39], &value, 1e-12);
    folder.run("condition g.hfn --at y=1 -o slice.hfn");
    assert_near(&folder.run("eval slice.hfn --at x=0.3").answers(), &value, 1e-12);
    folder.run("marginal g.hfn --over y -o gx.hfn");
    assert_near(
        &folder.run("integrate gx.hfn --over x=0.2..0.7").answers(),
        &folder.run("integrate g.hfn --over x=0.2..0.7").answers(),
        1e-12,
    );
    folder.refuses("marginal g.hfn --over x,y", 2, "no variable would be left");
    folder.refuses("eval g.hfn --at x=0.3", 2, "no value for y");
    assert!(
        folder
            .run("transform --expr x*y --domain x=0..1 --domain y=0..1 --length-scale 0.01 --sampling orthogonal")
            .err
            .contains("joint sampling is the cure, and without it dimension 1001472 would do")
    );
}

#[test]
fn bad_input_gets_a_clear_error_and_the_right_code() {
    let folder = Folder::new();
    folder.write("infinite.csv", "x,y\n0,1\n1,inf\n");
    folder.write("point.csv", "x,y\n1,1\n1,2\n");
    folder.run("transform --expr x --domain x=0..1 -o f.hfn");
    folder.write("cut.hfn", &folder.read("f.hfn")[..5000]);
    for (line, code, words) in [
        ("transform --expr sqrt(x) --domain x=-1..1", 1, "the function is NaN at"),
        ("transform infinite.csv", 1, "line 3: column y has \"inf\""),
        ("transform point.csv", 1, "its domain is empty"),
        ("transform co2.csv --x date --y c02", 1, "nearest names are \"co2\""),
        ("transform absent.csv", 1, "absent.csv"),
        ("transform co2.csv --length-scale 0", 2, "positive"),
        ("transform co2.csv --length-scale -1", 2, "positive"),
        ("transform co2.csv --length-scale nan", 2, "positive"),
        ("transform co2.csv --dim 0", 2, "--dim"),
        (
            "transform co2.csv --domain date=1960-01-01..1970-01-01",
            1,
            "line 2: date = 1958-03-29 is outside",
        ),
        ("transform --expr x --domain x=1..1", 2, "is empty"),
        ("transform --expr x --domain x=1..0", 2, "is reversed"),
        ("transform --expr x --domain x=0..inf", 2, "not a finite number"),
        ("transform --expr x --domain x=0..1 --periodic x --length-scale 0.22", 2, "0.2 and 0.25"),
        ("transform --expr x", 2, "--domain"),
        ("eval f.hfn --at x=1.5", 1, "x = 1.5 is outside the domain 0..1"),
        ("eval f.hfn --at y=0", 2, "no variable y, only x"),
        ("eval cut.hfn --grid 5", 1, "cut.hfn: the file is damaged"),
        ("eval co2.csv --grid 5", 1, "not a .hfn file"),
        ("integrate f.hfn --over x=0.5..2", 1, "outside the domain"),
        ("integrate f.hfn --over x=0...5", 2, "FROM..TO"),
        ("eval f.hfn", 2, "required"),
    ] {
        folder.refuses(line, code, words);
    }
}

#[test]
fn bench_reports_every_name_of_the_contract() {
    let run = Folder::new().run("bench --json --dim 64 --backend portable");
    let report: serde_json::Value = serde_json::from_str(&run.out).unwrap();
    assert_eq!(report["backend"], "portable");
    for name in "hamming hamming_scalar rotate bind majority_3 random_16 permute all_pairs_1000 inner_f32_1000 predict_1000 majority_1001 xor_reduce_1001 search_1 scan search_100 transform_1m transform_1m_direct eval_point eval_point_direct".split(' ') {
        let result = report["results"].as_array().unwrap().iter().find(|result| result["name"] == name).expect(name);
        assert!(result["dim"] == 64 && result["threads"] == 1 && result["ns"].is_f64());
    }
    for result in report["results"].as_array().unwrap() {
        assert!((0.0..=1.0).contains(&result["share_of_limit"].as_f64().unwrap()), "{result}");
    }
}

#[test]
fn completions_know_the_commands() {
    let script = Folder::new().run("completions bash").out;
    assert!(script.contains("--length-scale") && script.contains("marginal"));
}

#[test]
fn functions_add_and_have_inner_products() {
    let folder = Folder::new();
    for (name, formula) in [("a", "x"), ("b", "x^2")] {
        folder.run(&format!("transform --expr {formula} --domain x=0..1 -o {name}.hfn"));
        folder.run(&format!("transform --expr {formula} --domain x=0..1 --shape smooth --method least-squares -o fit-{name}.hfn"));
    }
    assert_near(&folder.run("inner a.hfn b.hfn").answers(), &[0.25], 1e-4);
    assert_near(&folder.run("inner fit-a.hfn fit-b.hfn").answers(), &[0.25], 1e-6);
    folder.run("sum a.hfn b.hfn a.hfn --factors -1,4,pi -o c.hfn");
    assert_near(
        &folder.run("eval c.hfn --at 0.5").answers(),
        &[0.5 + std::f64::consts::FRAC_PI_2],
        1e-3,
    );
    folder.refuses("sum a.hfn b.hfn --factors 1", 2, "1 number(s) for 2 file(s)");
    folder.refuses("inner a.hfn fit-a.hfn", 1, "cannot combine a.hfn with fit-a.hfn");
}
