//! From bytes to numbered lines of text, in any usual encoding and with any line ending.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::str::{FromStr, Utf8Chunk};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::error::{Error, Result};

/// The most bytes of one line, or of one record whose quoted field spans lines.
pub const MAX_LINE_BYTES: usize = 1 << 22;
/// The preview ends after this many lines that are neither blank nor comments. More lines give
/// better guesses, but all are split once for each candidate delimiter.
const PREVIEW_LINES: usize = if cfg!(fuzzing) { 6 } else { 200 };
/// The preview also ends after this many bytes, which bounds that work for wide tables.
const PREVIEW_BYTES: usize = 1 << 20;
/// The preview goes past [`PREVIEW_BYTES`] for this many lines, so that a very wide table still
/// shows a header and some rows.
const MIN_PREVIEW_LINES: usize = 3;
/// A preview that grows past this is an error, which bounds the memory that comments can take.
const MAX_PREVIEW_BYTES: usize = 4 * MAX_LINE_BYTES;
/// The first bytes of a file, by which its compression, format and encoding are recognized.
const HEAD_BYTES: u64 = 256;
/// A file is taken for UTF-16 if the zero bytes at even and at odd positions differ in number by
/// more than one in this many bytes.
const BYTES_PER_UTF16_ZERO: usize = 8;
/// The size of the read buffer, from which the fast path parses rows directly.
const BUFFER_BYTES: usize = 1 << 17;
const GZIP: &[u8] = b"\x1F\x8B";
/// Files that people take for tables, by their first bytes.
const NOT_TEXT: [(&[u8], &str); 9] = [
    (b"PK\x03\x04", "a spreadsheet or a zip archive"),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet"),
    (GZIP, "compressed twice"),
    (b"BZh91AY", "compressed with bzip2"),
    (b"\xFD7zXZ", "compressed with xz"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd"),
    (b"PAR1\x15", "in the Parquet format"),
    (b"\xFF\xFE\0\0", "UTF-32"),
    (b"\x89HFN", "a .hfn file"),
];

/// A character set, by any of its usual names.
#[derive(Clone, Copy, Debug)]
pub struct Charset(&'static Encoding);

impl FromStr for Charset {
    type Err = &'static str;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        Encoding::for_label_no_replacement(name.as_bytes())
            .map(Self)
            .ok_or("use a name such as windows-1251, shift_jis or gbk")
    }
}

/// Anything that yields lines: the file, or its preview.
pub(super) trait Source {
    /// Replaces `line` by the next one. Returns `false` at the end.
    fn read(&mut self, line: &mut String) -> Result<bool>;
    /// The number of the last line read, from 1.
    fn number(&self) -> u64;
}

pub(super) struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    previewed: VecDeque<String>,
    /// Lines taken from `input`, previewed or not.
    taken: u64,
    after_carriage_return: bool,
    /// The first line that was not UTF-8, and so was read as Windows-1252.
    first_legacy_line: Option<u64>,
    /// The character set that was asked for, in which every byte must be valid.
    charset: Option<Charset>,
    /// The most bytes of one line.
    limit: usize,
}

impl<'a> Lines<'a> {
    pub(super) fn new(source: impl Read + 'a, charset: Option<Charset>) -> Result<Self> {
        let mut source: Box<dyn Read + 'a> = Box::new(source);
        let mut head = Vec::new();
        source.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        if head.starts_with(GZIP) {
            let packed = Cursor::new(std::mem::take(&mut head)).chain(source);
            source = Box::new(Gunzip(MultiGzDecoder::new(packed)));
            source.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        }
        if let Some((_, what)) = NOT_TEXT.iter().find(|(start, _)| head.starts_with(start)) {
            return Err(Error::Table(format!("the file is {what}; save it as CSV text")));
        }
        // Without a byte-order mark, UTF-16 shows in the zero bytes of its digits and delimiters.
        let zeros =
            |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
        let unmarked = [(UTF_16BE, 0), (UTF_16LE, 1)].into_iter().find(|&(_, first)| {
            zeros(first) > head.len() / BYTES_PER_UTF16_ZERO + zeros(1 - first)
        });
        let encoding = charset.map(|charset| charset.0).or(unmarked.map(|(encoding, _)| encoding));
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(encoding.filter(|&encoding| encoding != UTF_8))
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(Cursor::new(head).chain(source));
        Ok(Self {
            input: BufReader::with_capacity(BUFFER_BYTES, Box::new(decoded)),
            previewed: VecDeque::new(),
            taken: 0,
            after_carriage_return: false,
            first_legacy_line: None,
            charset,
            limit: MAX_LINE_BYTES,
        })
    }

    pub(super) fn with_limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// Passes over lines that are no part of the table, whatever their bytes.
    pub(super) fn pass_over(&mut self, count: u64) -> Result<()> {
        let charset = self.charset.take();
        let mut line = String::new();
        while self.taken < count && self.take(&mut line)? {}
        self.charset = charset;
        self.first_legacy_line = None;
        Ok(())
    }

    /// The first lines, which `read` will still yield.
    pub(super) fn preview(&mut self) -> Result<Preview> {
        let mut counted = 0;
        let mut bytes = 0;
        let mut line = String::new();
        while counted < PREVIEW_LINES
            && (bytes < PREVIEW_BYTES || counted < MIN_PREVIEW_LINES)
            && self.take(&mut line)?
        {
            counted += usize::from(!line.trim().is_empty() && !line.starts_with(['#', '%', '@']));
            bytes += line.len() + size_of::<String>();
            if bytes > MAX_PREVIEW_BYTES {
                return Err(Error::Line {
                    line: self.taken,
                    message: "no table has started yet".into(),
                });
            }
            self.previewed.push_back(line.clone());
        }
        Ok(Preview { lines: self.previewed.iter().cloned().collect(), before: self.number() })
    }

    /// Bytes from the start of the next line on, if some are at hand.
    pub(super) fn buffered(&mut self) -> Result<&[u8]> {
        if !self.previewed.is_empty() {
            return Ok(&[]);
        }
        if std::mem::take(&mut self.after_carriage_return)
            && self.input.fill_buf()?.starts_with(b"\n")
        {
            self.input.consume(1);
        }
        Ok(self.input.fill_buf()?)
    }

    /// Passes over whole lines of what was [`buffered`](Self::buffered).
    pub(super) fn skip(&mut self, bytes: usize, lines: usize) {
        self.input.consume(bytes);
        self.taken += lines as u64;
    }

    pub(super) fn first_legacy_line(&self) -> Option<u64> {
        self.first_legacy_line
    }

    fn take(&mut self, line: &mut String) -> Result<bool> {
        let mut bytes = std::mem::take(line).into_bytes();
        bytes.clear();
        let refuse = |line: u64, message: String| Err(Error::Line { line: line + 1, message });
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                if bytes.is_empty() {
                    return Ok(false);
                }
                break;
            }
            let start =
                usize::from(std::mem::take(&mut self.after_carriage_return) && buffer[0] == b'\n');
            let end = memchr::memchr3(b'\n', b'\r', 0, &buffer[start..]).map(|end| start + end);
            bytes.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            let (ending, used) =
                end.map_or((None, buffer.len()), |end| (Some(buffer[end]), end + 1));
            self.input.consume(used);
            if bytes.len() > self.limit {
                return refuse(
                    self.taken,
                    format!("the line is longer than the limit of {} bytes", self.limit),
                );
            }
            match ending {
                Some(0) => {
                    return refuse(
                        self.taken,
                        "there is a zero byte, so this is not a text file".into(),
                    );
                }
                Some(ending) => {
                    self.after_carriage_return = ending == b'\r';
                    break;
                }
                None => {}
            }
        }
        if let Some(Charset(encoding)) = self.charset {
            // The decoder has put this character in the place of what it could not read.
            let is_valid = str::from_utf8(&bytes)
                .is_ok_and(|text| encoding == UTF_8 || !text.contains('\u{fffd}'));
            if !is_valid {
                return refuse(
                    self.taken,
                    format!("some bytes are not valid {}, which --charset names", encoding.name()),
                );
            }
        }
        self.taken += 1;
        *line = String::from_utf8(bytes).unwrap_or_else(|error| {
            self.first_legacy_line.get_or_insert(self.taken);
            // Only the invalid bytes are decoded as Windows-1252, so that one stray byte does not
            // garble the UTF-8 around it.
            let decode = |chunk: Utf8Chunk| {
                chunk.valid().to_owned()
                    + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
            };
            error.as_bytes().utf8_chunks().map(decode).collect()
        });
        Ok(true)
    }
}

impl Source for Lines<'_> {
    #[inline]
    fn read(&mut self, line: &mut String) -> Result<bool> {
        match self.previewed.pop_front() {
            Some(previewed) => {
                *line = previewed;
                Ok(true)
            }
            None => self.take(line),
        }
    }

    fn number(&self) -> u64 {
        self.taken - self.previewed.len() as u64
    }
}

/// A gzip decoder whose errors say that the compressed data is at fault.
struct Gunzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let explain = |error: std::io::Error| {
            std::io::Error::new(
                error.kind(),
                format!("the gzip data is damaged or cut short: {error}"),
            )
        };
        self.0.read(buffer).map_err(explain)
    }
}

/// The first lines of a table.
pub(super) struct Preview {
    pub(super) lines: Vec<String>,
    /// The lines of the file that come before these.
    pub(super) before: u64,
}

impl Preview {
    /// The line with this number.
    pub(super) fn line(&self, number: u64) -> Option<&str> {
        self.lines.get(number.checked_sub(self.before + 1)? as usize).map(String::as_str)
    }
}

/// A pass over previewed lines.
pub(super) struct Replay<'a> {
    pub(super) preview: &'a Preview,
    pub(super) next: usize,
}

impl Source for Replay<'_> {
    fn read(&mut self, line: &mut String) -> Result<bool> {
        let Some(next) = self.preview.lines.get(self.next) else { return Ok(false) };
        line.clone_from(next);
        self.next += 1;
        Ok(true)
    }

    fn number(&self) -> u64 {
        self.preview.before + self.next as u64
    }
}
