//! Series as the UCR and UEA archives keep them, one on each line.
//!
//! A `.ts` file starts with lines such as `@classLabel true a b`, up to `@data`. Commas then
//! separate the samples, colons the channels, and the target comes last. Any other file is read as
//! `.tsv`: the target comes first, and tabs, semicolons, commas or spaces separate it and the
//! samples of one channel.

use std::io::Read;

use holofn::learn::{Task, Value};

use super::cells::{is_missing, is_missing_label, normalized, trimmed};
use super::error::{Error, Result, quote};
use super::lines::{Charset, Lines, Source};
use super::numbers::{self, Decimal};

/// The most bytes of one line, which holds a whole series.
pub const MAX_SERIES_BYTES: usize = 1 << 26;

/// The contents of a file of series.
#[derive(Debug, Default, PartialEq)]
pub struct SeriesFile {
    /// The number of channels in each series.
    pub channels: usize,
    /// Each series has its channels one after another, and NaN for a missing sample.
    pub series: Vec<Vec<f64>>,
    /// The target of each series as it is written, if it has one.
    pub targets: Vec<Option<String>>,
    /// The line number of each series.
    pub lines: Vec<u64>,
    /// What the header declares, if there is one.
    pub task: Option<Task>,
    /// What was read in a way that the user may not expect.
    pub warnings: Vec<String>,
}

/// What the header of a `.ts` file declares.
#[derive(Default)]
struct Header {
    task: Option<Task>,
    classes: Vec<String>,
    channels: Option<usize>,
    has_equal_lengths: bool,
    has_time_stamps: bool,
}

/// The channels and the target of one line.
type Case<'a> = (Vec<Vec<f64>>, Option<&'a str>);
/// A result whose error message has no line number yet.
type Parsed<T> = std::result::Result<T, String>;

impl Header {
    /// Takes a line without its `@`, and says whether the data follow.
    fn take(&mut self, line: &str) -> Parsed<bool> {
        let mut words = line.split_whitespace();
        let tag = words.next().unwrap_or_default().to_lowercase();
        let value = words.next().unwrap_or_default().to_lowercase();
        let is_set = || value.parse::<bool>().map_err(|_| format!("@{tag} is true or false"));
        match &tag[..] {
            "data" => return Ok(true),
            "classlabel" if is_set()? => {
                self.task = Some(Task::Classify);
                self.classes = words.map(str::to_owned).collect();
            }
            "targetlabel" if is_set()? => self.task = Some(Task::Regress),
            "univariate" if is_set()? => self.channels = Some(1),
            "dimension" | "dimensions" => {
                self.channels = Some(value.parse().map_err(|_| format!("@{tag} is a number"))?)
            }
            "equallength" => self.has_equal_lengths = is_set()?,
            "timestamps" => self.has_time_stamps = is_set()?,
            "relation" | "attribute" => return Err("this is ARFF; use the .ts or .tsv file".into()),
            _ => {}
        }
        Ok(false)
    }

    fn case<'a>(&'a self, line: &'a str) -> Parsed<Case<'a>> {
        let (data, target) = match self.task {
            None => (line, None),
            Some(_) => {
                let (data, target) =
                    line.rsplit_once(':').ok_or("the target, after a colon, is missing")?;
                (data, Some(self.declared(trimmed(target))?))
            }
        };
        let channels = match self.has_time_stamps {
            true => data.split("):").map(stamped_samples).collect::<Parsed<_>>(),
            false => {
                data.split(':').map(|channel| channel.split(',').map(sample).collect()).collect()
            }
        };
        Ok((channels?, target))
    }

    /// A class as the header spells it. The archives' own reader ignores letter case.
    fn declared<'a>(&'a self, target: &'a str) -> Parsed<&'a str> {
        if self.classes.is_empty() || self.classes.iter().any(|class| class == target) {
            return Ok(target);
        }
        match self.classes.iter().find(|class| class.to_lowercase() == target.to_lowercase()) {
            Some(class) => Ok(class),
            None if is_missing_label(target, true) => Ok(target),
            None => Err(format!("the header does not declare the class {}", quote(target))),
        }
    }
}

fn unquoted(cell: &str) -> &str {
    trimmed(trimmed(cell).trim_matches('"'))
}

fn sample(cell: &str) -> Parsed<f64> {
    let text = unquoted(cell);
    // A comma could be the decimal mark or group the thousands.
    match numbers::parse(text, Decimal::Point).filter(|_| !text.contains(',')) {
        Some(value) if value.is_infinite() => {
            Err(format!("the sample {} is infinite", quote(cell)))
        }
        Some(value) => Ok(value),
        None if is_missing(text) => Ok(f64::NAN),
        None => Err(format!("the sample {} is not a number with a decimal point", quote(cell))),
    }
}

/// The values of `(time,value),(time,value)`, where a time may hold colons.
fn stamped_samples(channel: &str) -> Parsed<Vec<f64>> {
    let value = |pair: &str| match pair.rsplit_once(',') {
        Some((time, value)) if time.trim_start_matches([',', ' ']).starts_with('(') => {
            sample(value)
        }
        _ => Err(format!("{} is not a pair of a time and a value", quote(pair))),
    };
    channel.trim().split_terminator(')').map(value).collect()
}

fn plain_case(line: &str) -> Parsed<Case<'_>> {
    let cells: Vec<&str> = match ['\t', ';', ','].into_iter().find(|&mark| line.contains(mark)) {
        Some(mark) => line.split(mark).collect(),
        None => line.split_whitespace().collect(),
    };
    let samples = cells.iter().skip(1).copied().map(sample).collect::<Parsed<_>>()?;
    let target = cells.first().copied().map(unquoted);
    Ok((vec![samples], target))
}

impl SeriesFile {
    /// Reads a whole file, which may be gzipped.
    pub fn read(source: impl Read, charset: Option<Charset>) -> Result<Self> {
        let mut lines = Lines::new(source, charset)?.with_limit(MAX_SERIES_BYTES);
        let mut file = Self::default();
        let mut header = None::<Header>;
        let mut is_in_data = false;
        let mut text = String::new();
        while lines.read(&mut text)? {
            let at = |message: String| Error::at(lines.number(), message);
            let line = trimmed(&text);
            // In a `.tsv` file, a line with tabs is data even if its target starts with # or %.
            let is_comment =
                line.starts_with(['#', '%']) && (header.is_some() || !line.contains('\t'));
            if line.is_empty() || is_comment {
                continue;
            }
            if !is_in_data && let Some(declaration) = line.strip_prefix('@') {
                is_in_data = header.get_or_insert_default().take(declaration).map_err(at)?;
                continue;
            }
            let case = match &header {
                Some(_) if !is_in_data => Err("the header has not ended with @data".into()),
                Some(header) => header.case(line),
                None => plain_case(&text),
            };
            is_in_data = true;
            case.and_then(|case| file.add(case, header.as_ref())).map_err(at)?;
            file.lines.push(lines.number());
        }
        if file.series.is_empty() {
            return Err(Error::Table("the file has no series".into()));
        }
        if header.is_none() && file.starts_with_column_names() {
            file.series.remove(0);
            file.targets.remove(0);
            let line = file.lines.remove(0);
            file.warnings
                .push(format!("line {line} numbers the steps, so it is taken as a header"));
        }
        file.task = header.as_ref().and_then(|header| header.task);
        file.warn(header.as_ref(), lines.first_legacy_line());
        Ok(file)
    }

    /// Whether the first line is a header such as `label,0,1,2`, which pandas writes, or all numbers
    /// from 0 on.
    fn starts_with_column_names(&self) -> bool {
        /// A shorter series may well count its steps by chance.
        const LEAST_STEPS: usize = 8;
        let first = &self.series[0];
        let counts_from =
            |start| first.iter().zip(start..).all(|(&name, step)| name == f64::from(step));
        let is_target_unique = !self.targets[1..].contains(&self.targets[0]);
        let is_all_numbers = self.targets[0].as_deref() == Some("0") && counts_from(1);
        self.series.len() > 1
            && first.len() >= LEAST_STEPS
            && (is_all_numbers || is_target_unique && (counts_from(0) || counts_from(1)))
    }

    fn add(&mut self, (mut channels, target): Case, header: Option<&Header>) -> Parsed<()> {
        if self.series.is_empty() {
            self.channels = header.and_then(|header| header.channels).unwrap_or(channels.len());
        }
        if channels.len() != self.channels {
            return Err(format!(
                "expected {} channel(s), but found {}",
                self.channels,
                channels.len()
            ));
        }
        if channels.iter().flatten().all(|sample| sample.is_nan()) {
            return Err("the series has no samples".into());
        }
        let steps = channels.iter().map(Vec::len).max().unwrap_or(0);
        let expected = self.series.first().map_or(steps, |first| first.len() / self.channels);
        if header.is_some_and(|header| header.has_equal_lengths)
            && channels.iter().any(|channel| channel.len() != expected)
        {
            return Err(format!(
                "the header declares equal lengths, but a channel has not {expected} samples"
            ));
        }
        // A few long channels among very many empty ones could otherwise fill the memory.
        if steps.saturating_mul(self.channels) > MAX_SERIES_BYTES {
            return Err(format!(
                "the series has more than {MAX_SERIES_BYTES} samples, padding included"
            ));
        }
        channels.iter_mut().for_each(|channel| channel.resize(steps, f64::NAN));
        self.series.push(channels.concat());
        let is_declared = |text: &str| {
            header.is_some_and(|header| header.classes.iter().any(|class| class == text))
        };
        let target = target.filter(|text| is_declared(text) || !is_missing_label(text, true));
        self.targets.push(target.map(|text| normalized(text).into_owned()));
        Ok(())
    }

    fn warn(&mut self, header: Option<&Header>, legacy_line: Option<u64>) {
        let uneven = self.series.iter().position(|series| series.len() != self.series[0].len());
        let warnings = [
            legacy_line.map(|line| {
                format!(
                    "line {line} is not UTF-8, and is read as Windows-1252; --charset names another"
                )
            }),
            header.filter(|header| header.has_time_stamps).map(|_| {
                "the time stamps are ignored, so the samples count as evenly spaced".into()
            }),
            // The archive pads with NaN, so such a line may have been cut short.
            uneven.filter(|_| header.is_none()).map(|row| {
                format!(
                    "line {} has another number of fields than line {}",
                    self.lines[row], self.lines[0]
                )
            }),
        ];
        self.warnings.extend(warnings.into_iter().flatten());
    }

    /// The declared task. Without one, targets are classes unless some are numbers with a fraction.
    pub fn likely_task(&self) -> Task {
        let numbers = self.numbers().unwrap_or_default();
        let is_measured = numbers
            .iter()
            .any(|target| matches!(target, Value::Number(number) if number.fract() != 0.0));
        self.task.unwrap_or(if is_measured { Task::Regress } else { Task::Classify })
    }

    fn numbers(&self) -> Result<Vec<Value<'_>>> {
        let number = |(target, &line): (&Option<String>, &u64)| match target {
            None => Ok(Value::Missing),
            Some(text) => text
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
                .map(Value::Number)
                .ok_or_else(|| {
                    Error::at(line, format!("the target {} is not a finite number", quote(text)))
                }),
        };
        self.targets.iter().zip(&self.lines).map(number).collect()
    }

    /// The targets for a task. Classes that no header spells are numbers if they can be, so that
    /// `1.0000000e+00` is the class 1.
    pub fn values(&self, task: Task) -> Result<Vec<Value<'_>>> {
        let labels = || {
            self.targets
                .iter()
                .map(|target| target.as_deref().map_or(Value::Missing, Value::Label))
                .collect()
        };
        match (task, self.task) {
            (Task::Classify, Some(Task::Classify)) => Ok(labels()),
            (Task::Classify, _) => Ok(self.numbers().unwrap_or_else(|_| labels())),
            _ => self.numbers(),
        }
    }
}
