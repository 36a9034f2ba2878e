//! A vector or a matrix of numbers in NumPy's .npy format.
//!
//! The header is a Python dictionary with three keys. The crates that read it bring a parser for
//! all of Python's literals and a build script in C, which would be most of this crate's
//! dependencies.

use std::io::{self, Read};

/// How every such file starts.
pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy also refuses a longer header by default.
const MAX_HEADER_BYTES: u32 = 10_000;
/// The values that are read and converted at once. Memory is reserved in such steps, so a header
/// that claims a huge array cannot allocate it.
const BLOCK: usize = 1 << 14;

/// Rows of numbers. A vector is one row.
#[derive(Debug, PartialEq)]
pub struct Matrix {
    /// The number of columns.
    pub width: usize,
    /// The values in row-major order.
    pub values: Vec<f32>,
    /// Whether the file holds unsigned bytes.
    pub has_bytes: bool,
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

fn fill(source: &mut impl Read, bytes: &mut [u8], what: &str) -> io::Result<()> {
    source.read_exact(bytes).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            invalid(format!("the .npy file is cut short in its {what}"))
        }
        _ => error,
    })
}

/// The header without its spaces, and with single quotes.
fn read_header(source: &mut impl Read) -> io::Result<String> {
    let mut start = [0; 8];
    fill(source, &mut start, "header")?;
    let mut length = [0; 4];
    match start.strip_prefix(MAGIC) {
        Some([1, _]) => fill(source, &mut length[..2], "header")?,
        Some([2 | 3, _]) => fill(source, &mut length, "header")?,
        _ => return Err(invalid("this is no .npy file of version 1 to 3")),
    }
    if u32::from_le_bytes(length) > MAX_HEADER_BYTES {
        return Err(invalid(format!("the .npy header is longer than {MAX_HEADER_BYTES} bytes")));
    }
    let mut header = vec![0; u32::from_le_bytes(length) as usize];
    fill(source, &mut header, "header")?;
    Ok(String::from_utf8_lossy(&header).replace(char::is_whitespace, "").replace('"', "'"))
}

/// What stands between a key with its `opening`, and a `closing` character.
fn field<'a>(header: &'a str, opening: &str, closing: &[char]) -> Option<&'a str> {
    Some(header.split_once(opening)?.1.split_once(closing)?.0)
}

type Decode = fn(u64) -> f64;

/// The size of a type such as `f4`, and how to read its bytes, the lowest first.
fn decoder(kind: &str) -> Option<(usize, Decode)> {
    Some(match kind {
        "f2" => (2, |bits| half::f16::from_bits(bits as u16).into()),
        "f4" => (4, |bits| f32::from_bits(bits as u32).into()),
        "f8" => (8, f64::from_bits),
        "i1" => (1, |bits| (bits as i8).into()),
        "i2" => (2, |bits| (bits as i16).into()),
        "i4" => (4, |bits| (bits as i32).into()),
        "i8" => (8, |bits| bits as i64 as f64),
        "b1" | "u1" | "u2" | "u4" | "u8" => (kind[1..].parse().ok()?, |bits| bits as f64),
        _ => return None,
    })
}

/// Reads a whole file. It takes memory only as the values come, whatever the header claims.
pub fn read(mut source: impl Read) -> io::Result<Matrix> {
    let header = read_header(&mut source)?;
    let damaged = || invalid("the .npy header is damaged");
    let descr = field(&header, "'descr':'", &['\'']).unwrap_or("records");
    let kind = descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr);
    let (size, decode) = decoder(kind)
        .ok_or_else(|| invalid(format!("the .npy file holds {descr:?}, and not real numbers")))?;
    let is_by_columns = match field(&header, "'fortran_order':", &[',', '}']) {
        Some("True") => true,
        Some("False") => false,
        _ => return Err(damaged()),
    };
    let shape = field(&header, "'shape':(", &[')']).ok_or_else(damaged)?.split_terminator(',');
    // Python 2 wrote an L after a long integer.
    let shape: Result<Vec<usize>, _> =
        shape.map(|length| length.trim_end_matches('L').parse()).collect();
    let (rows, width) = match shape.map_err(|_| damaged())?[..] {
        [width] if width > 0 => (1, width),
        [rows, width] if width > 0 => (rows, width),
        ref shape => {
            return Err(invalid(format!(
                "the .npy file has the shape {shape:?}, which is no vector or matrix"
            )));
        }
    };
    let count = rows.checked_mul(width).ok_or_else(damaged)?;
    let out_of_memory =
        |_| io::Error::new(io::ErrorKind::OutOfMemory, "the array does not fit in memory");
    let mut values = Vec::new();
    let mut block = vec![0; size * BLOCK];
    while values.len() < count {
        let block = &mut block[..size * BLOCK.min(count - values.len())];
        fill(&mut source, block, "values")?;
        values.try_reserve(BLOCK).map_err(out_of_memory)?;
        for bytes in block.chunks(size) {
            let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            let value = decode(if descr.starts_with('>') {
                bytes.iter().fold(0, append)
            } else {
                bytes.iter().rfold(0, append)
            });
            if value.is_finite() && (value as f32).is_infinite() {
                return Err(invalid(format!(
                    "the value {value:e} is too large for a float32; rescale the vectors"
                )));
            }
            values.push(value as f32);
        }
    }
    if source.read(&mut [0])? > 0 {
        return Err(invalid("the .npy file goes on past its array; save one array in each file"));
    }
    if is_by_columns {
        let mut transposed = Vec::new();
        transposed.try_reserve_exact(count).map_err(out_of_memory)?;
        transposed.extend((0..count).map(|at| values[at % width * rows + at / width]));
        values = transposed;
    }
    Ok(Matrix { width, values, has_bytes: kind == "u1" })
}
