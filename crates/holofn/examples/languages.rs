//! Identifies languages by their 4-grams, after Rahimi, Kanerva and Rabaey (ISLPED 2016).
//!
//! `cargo run --release --example languages -- FOLDER`, where `FOLDER/train/NAME.txt` is a text
//! in each language and `FOLDER/test/NAME.txt` holds one sentence a line.

use std::error::Error;
use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use holofn::bits::{Accumulator, BitMatrix, NGrams, Random, codebook};

const DIM: usize = 10_240;
/// The letters a to z, and one symbol for everything else.
const SYMBOLS: usize = 27;

/// Leaves the sum of a text's n-grams in `sum`.
fn encode(
    text: &[u8],
    grams: &mut NGrams,
    sum: &mut Accumulator,
) -> Result<(), holofn::bits::Error> {
    grams.clear();
    sum.clear();
    for byte in text.iter().map(u8::to_ascii_lowercase) {
        if let Some(gram) =
            grams.push(if byte.is_ascii_lowercase() { usize::from(byte - b'a') } else { 26 })?
        {
            sum.add(gram)?;
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: languages FOLDER")?);
    let entries = fs::read_dir(folder.join("train"))?.map(|entry| Ok(entry?.file_name()));
    let mut names = entries.collect::<std::io::Result<Vec<_>>>()?;
    names.sort();
    let mut grams = NGrams::new(codebook::random(SYMBOLS, DIM, &mut Random::new(0))?, 4)?;
    let mut sum = Accumulator::new(DIM)?;

    let (mut real, mut binary) = (Vec::<Vec<f64>>::new(), BitMatrix::new(DIM)?);
    let (started, mut bytes) = (Instant::now(), 0);
    for name in &names {
        let text = fs::read(folder.join("train").join(name))?;
        bytes += text.len();
        encode(&text, &mut grams, &mut sum)?;
        let sums: Vec<f64> = sum.sums().into_iter().map(|sum| sum as f64).collect();
        let length = sums.iter().map(|sum| sum * sum).sum::<f64>().sqrt();
        real.push(sums.iter().map(|sum| sum / length).collect());
        binary.push(&sum.bundle(0))?;
    }
    let rate = bytes as f64 / 1e6 / started.elapsed().as_secs_f64();
    println!("{} languages, {:.1} MB encoded at {rate:.1} MB/s", names.len(), bytes as f64 / 1e6);

    let (mut sentences, mut real_hits, mut binary_hits) = (0, 0, 0);
    for (language, name) in names.iter().enumerate() {
        let text = fs::read(folder.join("test").join(name))?;
        for sentence in text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            encode(sentence, &mut grams, &mut sum)?;
            let sums = sum.sums();
            let scores = real.iter().map(|prototype| {
                prototype.iter().zip(&sums).map(|(a, &b)| a * b as f64).sum::<f64>()
            });
            let best = scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            sentences += 1;
            real_hits += i32::from(best.is_some_and(|(index, _)| index == language));
            binary_hits += i32::from(binary.top_k(&sum.bundle(0), 1)?[0].index == language);
        }
    }
    let percent = |hits: i32| 100.0 * f64::from(hits) / f64::from(sentences);
    println!(
        "{sentences} sentences: {:.2}% right with real prototypes, {:.2}% with binary ones",
        percent(real_hits),
        percent(binary_hits)
    );
    Ok(())
}
