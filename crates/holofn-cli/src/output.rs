//! Everything that the program prints or writes. A user's text is escaped in all of it, so that it
//! cannot act as a terminal control or a spreadsheet formula.

use std::fmt::Display;
use std::io::{BufWriter, Stdout, Write, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use holofn::Stored;
use holofn_input::spelling::printable;

use crate::failure::usage;

/// One line of a summary, on standard error.
pub fn note(message: impl Display) {
    // A closed standard error is no reason to fail.
    let _ = writeln!(std::io::stderr(), "{}", printable(&message.to_string()));
}

pub fn print(bytes: &[u8]) -> Result<()> {
    let mut out = stdout().lock();
    out.write_all(bytes)?;
    Ok(out.flush()?)
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    // JSON itself leaves some terminal controls unescaped.
    let escape = |c: char| {
        if c != '\n' && printable(&c.to_string()).len() != c.len_utf8() {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.into()
        }
    };
    print(format!("{value:#}\n").chars().map(escape).collect::<String>().as_bytes())
}

/// A number for a summary, to about three digits.
pub fn rough(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if (1e-3..1e6).contains(&size) => {
            format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.2e}"),
    }
}

/// A number at full precision, without a needless ".0".
pub fn exact(value: f64) -> String {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(value);
    text.strip_suffix(".0").unwrap_or(text).to_owned()
}

/// CSV on standard output.
pub struct Csv {
    out: BufWriter<Stdout>,
    fields: usize,
}

impl Csv {
    pub fn new(header: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let mut csv = Self { out: BufWriter::with_capacity(1 << 16, stdout()), fields: 0 };
        header.into_iter().try_for_each(|name| csv.text(name.as_ref()))?;
        csv.end_row().map(|()| csv)
    }

    fn field(&mut self, text: &str) -> Result<()> {
        if self.fields > 0 {
            self.out.write_all(b",")?;
        }
        self.fields += 1;
        Ok(self.out.write_all(text.as_bytes())?)
    }

    /// NaN, which is a missing value, is an empty field.
    pub fn number(&mut self, value: f64) -> Result<()> {
        let mut buffer = zmij::Buffer::new();
        self.field(if value.is_nan() { "" } else { buffer.format(value) })
    }

    /// Writes a field of text. One that a spreadsheet would take for a formula gets an apostrophe
    /// in front.
    pub fn text(&mut self, text: &str) -> Result<()> {
        let mut text = printable(text);
        if text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse().is_ok_and(f64::is_finite)
        {
            text.insert(0, '\'');
        }
        // Some spreadsheets split at semicolons.
        if text.contains([',', ';', '"']) {
            text = format!("\"{}\"", text.replace('"', "\"\""));
        }
        self.field(&text)
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.fields = 0;
        Ok(self.out.write_all(b"\n")?)
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }
}

/// Writes a file atomically, or to standard output for `-`.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    if path == Path::new("-") {
        return print(bytes);
    }
    holofn::write_atomically(path, bytes)?;
    note(format_args!("wrote {} ({} bytes)", path.display(), bytes.len()));
    Ok(())
}

pub fn save(path: Option<&Path>, result: &impl Stored) -> Result<()> {
    let bytes = result.to_bytes();
    let Some(path) = path else {
        note(format_args!("size: {} bytes; pass -o FILE.hfn to save them", bytes.len()));
        return Ok(());
    };
    write_file(path, &bytes)
}

/// Refuses, before any work, outputs that cannot be written or would replace an input.
pub fn check_outputs(outputs: &[Option<&Path>], input: Option<&Path>) -> Result<()> {
    let is_file = |path: &&Path| *path != Path::new("-");
    let mut taken: Vec<PathBuf> =
        input.filter(is_file).and_then(|input| input.canonicalize().ok()).into_iter().collect();
    let twice =
        |path: &Path| usage(format!("{} is named twice, and would be overwritten", path.display()));
    if outputs.iter().flatten().filter(|path| !is_file(path)).count() > 1 {
        return Err(twice(Path::new("-")));
    }
    for path in outputs.iter().flatten().copied().filter(is_file) {
        if path.is_dir() {
            bail!("{}: it is a folder", path.display());
        }
        let file = holofn::check_writable(path)?;
        if file.as_ref().is_some_and(|file| taken.contains(file)) {
            return Err(twice(path));
        }
        taken.extend(file);
    }
    Ok(())
}

/// Shows the warning that goes with a question, if there is one.
pub fn note_doubt(
    distribution: &holofn::density::Distribution,
    question: holofn::density::Question,
) {
    if let Ok(Some(warning)) = distribution.warning(question) {
        note(format_args!("warning: {warning}"));
    }
}
