//! `bench` and `golden`. Nothing here depends on how fast the machine is.

use holofn::bits::Random;
use holofn::hdc::{Centroids, Id};
use holofn::{Backend, Stored};
use serde_json::{Value, json};

use crate::common::*;

const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/frozen");

fn parsed(run: Run) -> Value {
    serde_json::from_str(&run.out).unwrap()
}

#[test]
fn bench_describes_the_machine_and_the_work_of_each_row() {
    let folder = Folder::new();
    let report =
        parsed(folder.run("bench --json --dim 2048 --only hamming,majority_1* --roofline r.svg"));
    assert_eq!(report["version"], env!("CARGO_PKG_VERSION"));
    assert!(report["compiler"].as_str().unwrap().starts_with("rustc 1."));
    assert_eq!(report["machine"]["architecture"], std::env::consts::ARCH);
    let backends = report["backends"].as_array().unwrap();
    assert_eq!(backends.len(), Backend::available().len());
    assert_eq!(report["limits"]["instructions"], backends[0]["instructions"]);

    let mut limits = Vec::new();
    for backend in backends {
        let rows = backend["results"].as_array().unwrap();
        let work: Vec<Value> =
            rows.iter().map(|row| json!([row["name"], row["bytes"], row["bit_ops"]])).collect();
        let expected = json!([
            ["hamming", 512, 2048],
            ["majority_15", 16 * 256, 14 * 2048],
            ["majority_1001", 1002 * 256, 1000 * 2048],
        ]);
        assert_eq!(Value::from(work), expected);
        for (meter, key) in [("cycles", "cycles"), ("energy", "joules")] {
            let status = &report["meters"][meter];
            assert_eq!(status["available"], rows[0][key].is_f64());
            assert_eq!(status["available"], status["why_not"].is_null());
        }
        limits.push(rows[0]["share_of_limit"].as_f64().unwrap() * rows[0]["ns"].as_f64().unwrap());
    }
    // The limit is the machine's, whichever back end is held against it.
    assert!(limits.iter().all(|limit| (limit / limits[0] - 1.0).abs() < 1e-6));
    assert!(svg_text(&folder.text("r.svg")).contains(&"majority_1001".to_owned()));
    folder.refuses("bench --only hamm", 2, "no row is named hamm; there are hamming,");
}

#[test]
fn bench_sweeps_over_the_working_set_and_the_threads() {
    let folder = Folder::new();
    let column = |run: &Run, index: usize| -> Vec<String> {
        run.out.lines().map(|line| line.split(',').nth(index).unwrap().to_owned()).collect()
    };
    let threads = folder.run("bench --sweep threads --threads 3 --only transform_1m --plot t.svg");
    assert_eq!(column(&threads, 2), ["threads", "1", "2", "3"]);
    assert!(svg_text(&folder.text("t.svg")).contains(&"transform_1m".to_owned()));
    let sets = folder.run("bench --sweep working-set --only scan --dim 1024 --backend portable");
    assert_eq!(
        column(&sets, 2)[1..],
        (14..=28).map(|power| (1 << power).to_string()).collect::<Vec<_>>()
    );
    folder.refuses("bench --sweep --dim 64", 2, "a sweep over the dimension");
    folder.refuses("bench --plot d.svg --dim 64", 2, "a sweep over the dimension");
}

#[test]
fn a_difference_is_real_only_beyond_the_noise_of_both_runs() {
    let folder = Folder::new();
    let write = |file: &str, backend: &str, rows: &[(&str, [f64; 3])]| {
        let row = |&(name, [low, ns, high]): &(&str, [f64; 3])| json!({"name": name, "dim": 64, "threads": 1, "ns": ns, "low_ns": low, "high_ns": high, "samples": 31});
        let results: Vec<Value> = rows.iter().map(row).collect();
        folder.write(file, json!({"backend": backend, "results": results}).to_string());
    };
    let steady = [99.0, 100.0, 101.0];
    write(
        "a.json",
        "avx2",
        &["noisy", "up", "down", "=close", "lonely"].map(|name| (name, steady)),
    );
    let after = [
        ("noisy", [100.0, 200.0, 300.0]),
        ("up", [49.0, 50.0, 51.0]),
        ("down", [124.0, 125.0, 126.0]),
        ("=close", [104.0, 105.0, 106.0]),
    ];
    write("b.json", "portable", &after);
    let run = folder.run("bench --compare a.json b.json");
    let run = run.says(["1 faster, 1 slower, 2 the same", "1 row(s) of a.json have no partner"]);
    let lines: Vec<&str> = run.out.lines().collect();
    assert_eq!(lines[1], "avx2 to portable,noisy,64,1,100,200,same,0.5");
    assert_eq!(lines[2], "avx2 to portable,up,64,1,100,50,faster,2");
    assert_eq!(lines[3], "avx2 to portable,down,64,1,100,125,slower,0.8");
    assert!(lines[4].starts_with("avx2 to portable,'=close,64,1,100,105,same"));

    write("c.json", "avx2", &[("up", [1.0, 0.0, 2.0])]);
    folder.refuses(
        "bench --compare a.json c.json",
        1,
        "c.json: result 1 of avx2: \"ns\" is not a time",
    );
    folder.refuses("bench --compare a.json co2.csv", 1, "co2.csv: it is not the JSON of bench");
    folder.refuses("bench --compare a.json b.json --only bind", 1, "share no row");
}

#[test]
fn frozen_results_compare_with_those_of_the_release_before() {
    let folder = Folder::new();
    let run = folder.run(&format!(
        "bench --json --compare `{FROZEN}/bench/417a1dc.json` `{FROZEN}/bench/with-spread.json`"
    ));
    let rows = parsed(run.says(["an unnamed CPU", "AMD EPYC"]));
    assert!(rows["results"].as_array().unwrap().iter().any(|row| row["name"] == "hamming"));
}

/// `examples/hardware/testbench.v` checks the frozen files against the operations' definitions.
#[test]
fn golden_vectors_keep_their_bits_on_every_back_end() {
    let folder = Folder::new();
    let files: Vec<_> =
        std::fs::read_dir(format!("{FROZEN}/golden")).unwrap().map(Result::unwrap).collect();
    assert_eq!(files.len(), 24);
    for backend in Backend::available() {
        folder.run(&format!("golden --classifier `{FROZEN}/v3/binary-centroids.hfn` -o {backend}/new --backend {backend}"));
        for file in &files {
            let name = format!("{backend}/new/{}", file.file_name().display());
            assert!(folder.read(&name) == std::fs::read(file.path()).unwrap(), "{name}");
        }
    }
}

#[test]
fn the_c_header_holds_the_hex_and_labels_stay_text() {
    let folder = Folder::new();
    let mut model = Centroids::new(70).unwrap();
    let labels = ["*/ \"x\"\n??/", "é1"].map(Id::from);
    model.fit(&Random::new(0).matrix(2, 70).unwrap(), &labels, 0).unwrap();
    folder.write("sums.hfn", model.to_bytes());
    folder.run("golden --classifier sums.hfn -o . --seed 3").says(["its binary form"]);
    let header = folder.text("golden.h");
    assert!(
        header.contains(r#""\052\057 \042x\042\012\077\077\057","#)
            && header.contains(r#""\303\2511","#)
    );

    let words = header.split("holofn_golden_classes[").nth(1).unwrap().split("0x").skip(1);
    let words: Vec<&str> = words.take(3).map(|word| &word[..8]).collect();
    let line = folder.text("classes.hex").lines().nth(1).unwrap().to_owned();
    assert_eq!(format!("000000{line}"), [words[2], words[1], words[0]].concat());
    let binary = model.to_binary().unwrap();
    let first = binary.vectors().unwrap().row(0);
    assert_eq!(line, format!("{:02x}{:016x}", first.words()[1], first.words()[0]));

    folder.run("golden --dim 64 -o .").says(["are from an earlier run"]);
    folder.refuses("golden --classifier sums.hfn --dim 64 -o x", 2, "has 70 components");
    folder.refuses("golden --dim 2 -o x", 2, "from 3 to");
    folder.refuses("golden -o co2.csv", 1, "co2.csv");
    folder.run("transform --expr x --domain x=0..1 -o f.hfn");
    folder.refuses("golden --classifier f.hfn -o x", 1, "and not centroids");
}
