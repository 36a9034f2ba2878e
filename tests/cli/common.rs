use std::io::Write;
use std::process::{Command, Stdio};

pub const CO2: &str = include_str!("../../examples/data/co2.csv");
pub const PENGUINS: &str = include_str!("../../examples/data/penguins.csv");
pub const PROGRAM: &str = env!("CARGO_BIN_EXE_holofn-under-test");

/// A scratch folder that starts with the two example tables.
pub struct Folder(pub tempfile::TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Run {
    /// Checks that the messages hold each of these.
    #[track_caller]
    pub fn says<const N: usize>(self, phrases: [&str; N]) -> Self {
        assert!(phrases.iter().all(|phrase| self.err.contains(phrase)), "{}", self.err);
        self
    }

    /// The last column.
    pub fn answers(&self) -> Vec<f64> {
        self.out
            .lines()
            .skip(1)
            .map(|line| line.rsplit(',').next().unwrap().parse().unwrap())
            .collect()
    }
}

/// Splits at spaces, except between backticks.
fn words(line: &str) -> Vec<&str> {
    let part = |(index, part)| {
        if index % 2 == 1 { vec![part] } else { str::split_whitespace(part).collect() }
    };
    line.split('`').enumerate().flat_map(part).collect()
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("co2.csv", CO2);
        folder.write("penguins.csv", PENGUINS);
        folder
    }

    /// One that also holds the files of `tests/cases`.
    pub fn with_cases() -> Self {
        let folder = Self::new();
        for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap() {
            let entry = entry.unwrap();
            folder.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
        }
        folder
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    fn finish(&self, command: &mut Command, input: &[u8]) -> Run {
        let command = command
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    pub fn piped(&self, line: &str, input: &[u8]) -> Run {
        self.finish(Command::new(PROGRAM).args(words(line)), input)
    }

    /// Runs the command from a shell, after `setup`.
    #[cfg(unix)]
    pub fn after(&self, setup: &str, line: &str) -> Run {
        self.finish(
            Command::new("sh")
                .args(["-c", &format!("{setup}; exec \"$0\" \"$@\""), PROGRAM])
                .args(words(line)),
            b"",
        )
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Run {
        let run = self.piped(line, b"");
        assert_eq!(run.code, Some(0), "{line}: {}", run.err);
        run
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, code: i32, words: &str) {
        let run = self.piped(line, b"");
        assert!(
            run.code == Some(code) && run.err.contains(words),
            "{line}: {:?}, {}",
            run.code,
            run.err
        );
    }
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} against {expected:?}"
    );
}

/// The text of an SVG, which must be well-formed.
pub fn svg_text(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .map(|node| node.text().unwrap_or_default().trim().to_owned())
        .collect()
}
