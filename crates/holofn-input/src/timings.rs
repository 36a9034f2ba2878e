//! The JSON that `holofn bench --json` writes, as far as a comparison needs it.

use serde_json::Value;

/// The largest report that is read. A full run takes under 100 kB.
pub const MAX_BYTES: usize = 1 << 22;

/// The times of one run.
#[derive(Debug)]
pub struct Timings {
    /// The CPU, if the file names it.
    pub cpu: Option<String>,
    /// Each back end's name and rows, the fastest first. There is one at least.
    pub backends: Vec<(String, Vec<Timing>)>,
}

/// The timing of one operation at one size.
#[derive(Debug)]
pub struct Timing {
    /// The operation.
    pub name: String,
    /// The dimension of the vectors.
    pub dim: u64,
    /// The number of threads.
    pub threads: u64,
    /// The size of the working set, if the file has it.
    pub bytes: Option<u64>,
    /// The median time, which is above zero.
    pub nanos: f64,
    /// The first and the third quartile, which enclose the median. If the file has no quartiles,
    /// both are the median.
    pub quartiles: [f64; 2],
    /// The number of timed samples, or 1 if the file does not say.
    pub samples: u64,
}

/// Reads a file of any release. An error names what is wrong, and where.
pub fn read(bytes: &[u8]) -> Result<Timings, String> {
    if bytes.len() > MAX_BYTES {
        return Err(format!("it has more than {MAX_BYTES} bytes, which no run of bench writes"));
    }
    // A shell on Windows may redirect with a byte order mark, or as UTF-16.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    if is_malformed {
        return Err("it is not text; pass the output of bench --json".into());
    }
    let report: Value = serde_json::from_str(&text)
        .map_err(|error| format!("it is not the JSON of bench --json: {error}"))?;
    let backends = match report["backends"].as_array() {
        Some(backends) if !backends.is_empty() => backends,
        _ => std::slice::from_ref(&report),
    };
    Ok(Timings {
        cpu: report["machine"]["cpu"].as_str().map(String::from),
        backends: backends.iter().map(backend).collect::<Result<_, _>>()?,
    })
}

fn backend(report: &Value) -> Result<(String, Vec<Timing>), String> {
    let (Some(name), Some(results)) = (report["backend"].as_str(), report["results"].as_array())
    else {
        return Err("it lacks \"backend\" or \"results\", so it is not from bench --json".into());
    };
    let placed = |(index, result)| {
        timing(result).map_err(|fault| format!("result {} of {name}: {fault}", index + 1))
    };
    Ok((name.to_owned(), results.iter().enumerate().map(placed).collect::<Result<_, _>>()?))
}

fn timing(result: &Value) -> Result<Timing, String> {
    let whole = |key: &str| result[key].as_u64().ok_or(format!("\"{key}\" is not a whole number"));
    let time = |key: &str| {
        let nanos = result[key].as_f64().filter(|&nanos| nanos.is_normal() && nanos > 0.0);
        nanos.ok_or(format!("\"{key}\" is not a time above zero"))
    };
    let has = |key: &str| !result[key].is_null();
    let nanos = time("ns")?;
    let quartiles = if has("low_ns") { [time("low_ns")?, time("high_ns")?] } else { [nanos; 2] };
    if !(quartiles[0]..=quartiles[1]).contains(&nanos) {
        return Err("\"ns\" is not between \"low_ns\" and \"high_ns\"".into());
    }
    Ok(Timing {
        name: result["name"].as_str().ok_or("\"name\" is not text")?.to_owned(),
        dim: whole("dim")?,
        threads: whole("threads")?,
        bytes: has("bytes").then(|| whole("bytes")).transpose()?,
        nanos,
        quartiles,
        samples: if has("low_ns") { whole("samples")? } else { 1 },
    })
}
