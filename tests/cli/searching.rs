//! Adding to, searching and removing from an index or a memory.

use crate::common::*;

const VECTORS: &str = "id,x,y,kind\n007,3,4,a\n7,6,8,b\n=far,-30,40,\n";

fn npy(header: &str, values: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), values]
        .concat()
}

fn ids(run: &Run) -> Vec<&str> {
    run.out.lines().skip(1).map(|line| line.split(',').nth(2).unwrap()).collect()
}

#[test]
fn a_table_is_added_searched_and_removed() {
    let folder = Folder::new();
    folder.write("v.csv", VECTORS);
    folder.write("q.csv", "0,0\n");
    folder.write("allow.txt", "7\r\n=far\r\n");
    folder.run("add a.hfn v.csv --metric l2 --tag-column kind").says(["3 in all"]);
    let all = folder.run("search a.hfn q.csv");
    assert!(all.out.starts_with("query,rank,id,score\n0,1,007,"));
    assert_eq!(ids(&all), ["007", "7", "'=far"]);
    assert_near(&all.answers(), &[5.0, 10.0, 50.0], 1e-4);
    assert_eq!(ids(&folder.run("search a.hfn q.csv --tag b --tag c")), ["7"]);
    assert_eq!(ids(&folder.run("search a.hfn q.csv --allow allow.txt -k 1")), ["7"]);
    folder.run("add a.hfn q.csv").says(["ids: 8 to 8"]);
    folder.run("remove a.hfn 7 nobody").says(["1 removed", "such as nobody"]);
    assert_eq!(ids(&folder.run("search a.hfn q.csv --recall 1")), ["8", "007", "'=far"]);
    assert!(folder.run("info a.hfn").out.contains("metric,l2"));

    let before = folder.read("a.hfn");
    folder.write("gap.csv", "x,y\n1,2\n3,\n");
    folder.refuses("add a.hfn gap.csv", 1, "line 3: component 2 is missing");
    folder.refuses("add a.hfn q.csv --ids allow.txt", 1, "2 lines, but there are 1 rows");
    folder.refuses("add a.hfn q.csv --bits 2", 1, "bits = 4, not 2");
    folder.refuses("add a.hfn v.csv", 1, "--id names");
    folder.refuses("add new.hfn q.csv", 1, "line 1: the vector is zero");
    folder.refuses("remove new.hfn 1", 1, "no such memory or index");
    folder.refuses("add v.csv q.csv", 1, "not a .hfn file");
    folder.refuses("search a.hfn --text a", 2, "--ngrams");
    assert!(folder.read("a.hfn") == before && folder.text("v.csv") == VECTORS);
}

#[test]
fn every_layout_of_npy_gives_the_same_index() {
    let folder = Folder::new();
    let header = |descr: &str, order: &str| {
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': (2, 2), }}\n")
    };
    let singles = [1f32, -2.0, 3.0, 4.0].map(f32::to_le_bytes).concat();
    let files = [
        npy(&header("<f4", "False"), &singles),
        npy(&header(">f8", "True"), &[1f64, 3.0, -2.0, 4.0].map(f64::to_be_bytes).concat()),
        npy(
            &header("<f2", "False"),
            &[0x3C00u16, 0xC000, 0x4200, 0x4400].map(u16::to_le_bytes).concat(),
        ),
        npy(&header("|i1", "False"), &[1, 254, 3, 4]),
        include_bytes!("../frozen/v3/vectors.npy").to_vec(),
    ];
    folder.write("plain.csv", "1,-2\n3,4\n");
    folder.run("add plain.hfn plain.csv");
    for (number, file) in files.iter().enumerate() {
        folder.piped(&format!("add {number}.hfn -"), file);
        assert!(folder.read(&format!("{number}.hfn")) == folder.read("plain.hfn"), "{number}");
    }
    for (file, words) in [
        (npy(&header("<f4", "False"), &singles[1..]), "cut short"),
        (npy(&header("<f2", "False"), &singles), "past its array"),
        (npy(&header("|O", "False"), &singles), "not real numbers"),
        (npy(&header("<f4", "False").replace("2, 2", "1, 2, 2"), &singles), "no vector or matrix"),
        (npy(&header("<f4", "False").replace("2, 2", "4000000000000, 2"), &singles), "cut short"),
    ] {
        folder.write("bad.npy", file);
        folder.refuses("add bad.hfn bad.npy", 1, words);
    }
    folder.write("bits.npy", npy(&header("|u1", "False"), &[0, 0, 7, 128]));
    folder.run("add bits.hfn bits.npy --packed");
    assert_eq!(folder.run("search bits.hfn bits.npy").answers(), [0.0, 4.0, 0.0, 4.0]);
}

#[test]
fn a_memory_of_texts_keeps_its_encoder() {
    let folder = Folder::new();
    folder.write("words.txt", "\u{feff}transform\n\nhypervector\n");
    folder.write("more.txt", "integral, definite\n");
    folder.run("add w.hfn words.txt --ngrams 3 --dim 2048 --seed 5");
    folder.run("add w.hfn more.txt --tag late").says(["3 in all"]);
    assert!(
        folder
            .run("search w.hfn --text hypervektor -k 1")
            .out
            .contains("\nhypervektor,1,hypervector,")
    );
    assert_eq!(folder.run("search w.hfn words.txt -k 1").answers(), [0.0, 0.0]);
    assert!(folder.run("search w.hfn --text x --tag late").out.contains("\"integral, definite\""));
    folder.refuses("add w.hfn more.txt --ngrams 4", 1, "other settings");
    folder.run("remove w.hfn hypervector");
    assert_eq!(folder.run("search w.hfn --text hypervektor").answers().len(), 2);
}
