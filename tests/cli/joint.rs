//! Joint sampling, tolerances and heat maps.

use base64::Engine;

use crate::common::*;

const PLANE: &str = "transform --expr x*y --domain x=0..1 --domain y=0..1";
const BIRDS: &str = "density penguins.csv --x bill_length_mm,flipper_length_mm";

/// The colours of each embedded picture, row by row, with its width. The first is the bar.
fn pictures(svg: &str) -> Vec<(usize, Vec<[u8; 3]>)> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let links = document.descendants().filter_map(|node| node.attribute("href"));
    let decode = |link: &str| {
        let file =
            base64::prelude::BASE64_STANDARD.decode(link.split_once(',').unwrap().1).unwrap();
        let mut decoder = png::Decoder::new(std::io::Cursor::new(file));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        (reader.next_frame(&mut pixels).unwrap().width as usize, pixels.as_chunks().0.to_vec())
    };
    links.map(decode).collect()
}

#[test]
fn the_terrain_is_transformed_jointly_and_drawn_beside_its_data() {
    let folder = Folder::new();
    folder.write("terrain.csv", include_str!("../../examples/data/terrain.csv"));
    let run =
        folder.run("transform terrain.csv --y elevation --length-scale 40 -o t.hfn --plot t.svg");
    assert!(run.err.contains("dimension 20480 (chosen; --dim sets it), joint sampling"));
    let reference = include_str!("../reference/terrain.csv");
    let expected = Run { code: None, out: reference.into(), err: String::new() }.answers();
    let found = folder.piped("eval t.hfn --input -", reference.as_bytes()).answers();
    let squares: f64 = found.iter().zip(&expected).map(|(a, b)| (a - b) * (a - b)).sum();
    // Twice the phases of D = 10,240 halve its bound of 6 m.
    assert!(found.len() == expected.len() && (squares / found.len() as f64).sqrt() < 3.0);
    let svg = folder.text("t.svg");
    assert!(pictures(&svg).len() == 3 && svg.len() < 150_000);
    assert!(
        ["data", "back-transform", "elevation"]
            .iter()
            .all(|&text| svg_text(&svg).contains(&text.into()))
    );
}

#[test]
fn signed_values_are_pale_at_zero_and_a_density_shows_its_points() {
    let folder = Folder::new();
    folder.run("transform --expr y --domain x=0..1 --domain y=-1..3 --plot f.svg");
    let (width, pixels) = &pictures(&folder.text("f.svg"))[1];
    let at = |y: f64| {
        pixels[((3.0 - y) / 4.0 * (pixels.len() / width) as f64) as usize * width + width / 2]
    };
    assert!(at(0.0).iter().all(|&channel| channel > 238), "{:?}", at(0.0));
    assert!(at(2.0)[0] > at(2.0)[2] + 50 && at(-0.9)[2] > at(-0.9)[0] + 50);
    folder.run(&format!("{BIRDS} --plot d.svg"));
    assert_eq!(folder.text("d.svg").matches("h0").count() / 2 / 342, 1);
}

#[test]
fn only_joint_sampling_writes_format_version_two() {
    let folder = Folder::new();
    let domains = "--domain bill_length_mm=30..60 --domain flipper_length_mm=170..235";
    for (line, version, words) in [
        (PLANE.to_owned(), 2, "joint sampling"),
        (format!("{PLANE} --sampling orthogonal"), 1, "orthogonal sampling"),
        (format!("{PLANE} --dim 10000"), 1, "the nearest that do are 9984 and 10240"),
        ("transform co2.csv".into(), 1, "orthogonal sampling"),
        ("transform co2.csv --length-scale 0.2".into(), 2, "79905 cells"),
        (BIRDS.into(), 2, "joint sampling"),
        (format!("{BIRDS} {domains}"), 1, "--sampling joint on all shards is the cure"),
        (format!("{BIRDS} {domains} --sampling joint"), 2, "joint sampling"),
        ("density penguins.csv --x 3,4,5 --length-scale 0.01".into(), 1, "with noise of about"),
        (
            "solve u_t=-u_x --domain x=0..1 --domain t=0..1 --given u(x,0)=x --given u(0,t)=-t"
                .into(),
            2,
            "joint",
        ),
    ] {
        let run = folder.run(&format!("{line} -o out.hfn"));
        assert!(
            run.err.contains(words) && folder.read("out.hfn")[8] == version,
            "{line}: {}",
            run.err
        );
    }
    folder.refuses(&format!("{PLANE} --dim 10000 --sampling joint"), 2, "9984 and 10240");
}

#[test]
fn a_joint_density_is_not_negative_and_integrates_to_one() {
    let folder = Folder::new();
    folder.run(&format!("{BIRDS} -o d.hfn"));
    folder.run("marginal d.hfn --over bill_length_mm -o m.hfn");
    folder.run("condition d.hfn --at bill_length_mm=35 -o c.hfn");
    for file in ["d.hfn", "m.hfn", "c.hfn"] {
        assert!(
            folder
                .run(&format!("eval {file} --grid 60"))
                .answers()
                .iter()
                .all(|&value| value >= 0.0)
        );
        assert_near(&folder.run(&format!("integrate {file}")).answers(), &[1.0], 1e-12);
    }
}

#[test]
fn a_slope_at_an_end_is_warned_of_and_both_cures_work() {
    let folder = Folder::new();
    let slope = |flags: &str, place: &str| {
        folder.run(&format!("transform --expr x --domain x=0..1 -o f.hfn {flags}"));
        folder.run(&format!("eval f.hfn --derivative x {place}"))
    };
    for flags in ["", "--shape smooth"] {
        let warning = slope(flags, "--grid 1001").err;
        assert!(
            warning.matches("warning").count() == 1
                && warning.contains("--tolerance 1e-6, or --shape smooth --method least-squares")
        );
        assert!(slope(flags, "--at 0.5").err.is_empty());
    }
    for cure in ["--tolerance 1e-6", "--shape smooth --method least-squares"] {
        let run = slope(cure, "--at 1");
        assert_near(&run.answers(), &[1.0], 1e-4);
        assert!(run.err.is_empty());
    }
    assert!(
        folder.run("transform co2.csv --tolerance 1e-3").err.contains("method: integral (chosen)")
    );
    folder.refuses("transform --expr x>0.3 --domain x=0..1 --tolerance 1e-6", 1, "near x = 0.3.");
    folder.run("transform --expr x>0.3 --domain x=0..1 --tolerance 1e-6 --break 0.3");
    folder.refuses(&format!("{PLANE} --tolerance 1e-3"), 2, "for one variable");
}
