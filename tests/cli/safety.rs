//! Text stays text, nothing is lost, and limits hold.

use crate::common::*;

#[test]
fn names_stay_text_in_plots_and_messages() {
    let folder = Folder::new();
    folder.write("odd.csv", "<script>&x,y\u{1b}[31m\n0,1\n1,2\n");
    let run = folder.run("transform odd.csv -o f.hfn --plot f.svg");
    assert!(svg_text(&folder.text("f.svg")).contains(&"<script>&x".into()));
    assert!(svg_text(&folder.text("f.svg")).contains(&"y\\u{1b}[31m".into()));
    folder.run("transform odd.csv --x 2 --y 1 -o f.hfn");
    folder.run("fit odd.csv --target 1 -o model.hfn");
    let others = [
        "transform odd.csv --y z",
        "info model.hfn",
        "info model.hfn --json",
        "predict model.hfn co2.csv",
    ]
    .map(|line| folder.piped(line, b""));
    assert!(
        others
            .iter()
            .chain([&run])
            .all(|run| !run.out.contains('\u{1b}') && !run.err.contains('\u{1b}'))
    );
}

#[test]
fn labels_do_not_become_formulas_and_negative_numbers_stay_numbers() {
    let folder = Folder::new();
    let labels = ["=1+1", "-2.5", "@cmd", "\"a;=b,\"\"c\"", "-x"];
    let rows: String = (0..50).map(|row| format!("{},{}\n", row / 10, labels[row / 10])).collect();
    folder.write("labels.csv", format!("x,label\n{rows}"));
    folder.run("fit labels.csv --target label -o model.hfn");
    let predictions = folder.piped("predict model.hfn -", b"x\n0\n1\n2\n3\n4\n").out;
    assert_eq!(predictions, "prediction\n'=1+1\n-2.5\n'@cmd\n\"a;=b,\"\"c\"\n'-x\n");
}

#[test]
fn a_failed_command_leaves_the_old_files() {
    let folder = Folder::new();
    folder.write("old.hfn", "old");
    folder.refuses("transform --expr log(x) --domain x=-1..1 -o old.hfn", 1, "NaN");
    folder.refuses("transform co2.csv -o old.hfn --plot nowhere/f.svg", 1, "folder does not exist");
    folder.refuses("transform co2.csv -o ./co2.csv", 2, "would be overwritten");
    assert_eq!((folder.text("old.hfn").as_str(), folder.text("co2.csv").as_str()), ("old", CO2));
}

#[cfg(unix)]
#[test]
fn a_full_disk_or_a_kill_during_the_write_leaves_the_old_file() {
    let folder = Folder::new();
    folder.write("old.hfn", "old");
    // A limit on file size fails the write halfway, or kills the process there.
    let full = folder.after("trap '' XFSZ; ulimit -f 40", "transform co2.csv -o old.hfn");
    assert!(full.code == Some(1) && full.err.contains("old.hfn"), "{}", full.err);
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 3);
    assert_eq!(
        folder.after("ulimit -c 0; ulimit -f 40", "transform co2.csv -o old.hfn").code,
        None
    );
    assert_eq!(folder.text("old.hfn"), "old");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    use std::process::{Command, Stdio};
    let folder = Folder::new();
    folder.run("transform co2.csv -o f.hfn");
    let mut command = Command::new(PROGRAM);
    command.args(["eval", "f.hfn", "--grid", "100000"]).current_dir(folder.0.path());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

/// A small function whose file has `value` in the eight bytes at `place`, and a valid checksum.
#[cfg(target_os = "linux")]
fn forge(folder: &Folder, name: &str, place: impl Fn(&[u8]) -> usize, value: [u8; 8]) {
    folder.run("transform --expr x --domain x=0..1 --length-scale 0.25 --dim 32768 -o plain.hfn");
    let mut bytes = folder.read("plain.hfn");
    let place = place(&bytes);
    let end = bytes.len() - 4;
    bytes[place..place + 8].copy_from_slice(&value);
    let checksum = crc32fast::hash(&bytes[..end]);
    bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    folder.write(name, bytes);
}

#[cfg(target_os = "linux")]
#[test]
fn limits_are_enforced_within_a_gigabyte() {
    let folder = Folder::new();
    let length_scale =
        |bytes: &[u8]| bytes.windows(8).rposition(|field| field == 0.25f64.to_le_bytes()).unwrap();
    forge(&folder, "huge.hfn", |_| 24, (1u64 << 40).to_le_bytes());
    forge(&folder, "fine.hfn", length_scale, 1e-12f64.to_le_bytes());
    forge(&folder, "costly.hfn", length_scale, 2e-5f64.to_le_bytes());
    folder.write("long.csv", "x".repeat(5 << 20));
    folder.write(
        "classes.csv",
        format!("x,y\n{}", (0..2000).map(|i| format!("{i},c{i}\n")).collect::<String>()),
    );
    let domains =
        |count: usize| (0..count).map(|i| format!("--domain x{i}=0..1 ")).collect::<String>();
    for (line, words) in [
        ("transform co2.csv --dim 99999999999".into(), "16777216"),
        ("transform co2.csv --length-scale 1e-6".into(), "too many cells"),
        ("transform co2.csv --length-scale 1 --dim 16777216".into(), "too many anchor bits"),
        (format!("transform --expr x0 {}", domains(40)), "too many variables"),
        (format!("transform --expr x0 {}", domains(20)), "too many grid points"),
        (format!("transform --expr {}x --domain x=0..1", "(".repeat(50_000)), "nested deeper"),
        ("transform long.csv".into(), "longer than the limit"),
        ("fit classes.csv --target y".into(), "too many classes"),
        ("fit penguins.csv --target sex --dim 16777216".into(), "too many bytes"),
        (
            "solve f'=f --domain x=0..1 --given f(0)=1 --points 1000000000".into(),
            "too many collocation points",
        ),
        ("eval plain.hfn --grid 4000000000".into(), "--grid"),
        ("info huge.hfn".into(), "the file's contents are invalid"),
        ("info fine.hfn".into(), "too many cells"),
        ("info costly.hfn".into(), "too many anchor bits"),
    ] {
        let line: String = line;
        let run = folder.after("ulimit -v 1048576", &format!("{line} --threads 2"));
        assert!(
            matches!(run.code, Some(1 | 2)) && run.err.contains(words),
            "{:.80}: {:?} {:.300}",
            line,
            run.code,
            run.err
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_file_cannot_ask_for_more_than_its_budget() {
    let folder = Folder::with_cases();
    let capped = |line: &str| folder.after("ulimit -v 1048576", &format!("{line} --threads 2"));
    let refused = capped("integrate many_smooth_axes.hfn").says(["over the budget", "--budget"]);
    assert_eq!(refused.code, Some(1));
    assert_eq!(capped("info slow_to_open.hfn").code, Some(0));

    let advice = capped("info slow_to_open.hfn --budget 0.001").err;
    let (_, needed) = advice.trim_end().trim_end_matches(')').rsplit_once("--budget ").unwrap();
    assert_eq!(capped(&format!("info slow_to_open.hfn --budget {needed}")).code, Some(0));
}
