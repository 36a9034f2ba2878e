//! Identifies languages by their 4-grams, after Rahimi, Kanerva and Rabaey (ISLPED 2016).
//!
//! `cargo run --release --example languages -- FOLDER`, where `FOLDER/train/NAME.txt` and
//! `FOLDER/test/NAME.txt` hold sentences in each language, one to a line.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use holofn::Options;
use holofn::bits::BitMatrix;
use holofn::hdc::{Centroids, Id, NGrams};

/// The vector and the language of each sentence in the files of a folder.
fn sentences(folder: &Path, grams: &NGrams) -> Result<(BitMatrix, Vec<Id>), Box<dyn Error>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    let mut lines = Vec::new();
    let mut names = Vec::new();
    for path in paths {
        let text = fs::read(&path)?;
        lines.extend(
            String::from_utf8_lossy(&text)
                .lines()
                .filter(|line| !line.is_empty())
                .map(str::to_owned),
        );
        names.resize(
            lines.len(),
            Id::from(&*path.file_stem().unwrap_or_default().to_string_lossy()),
        );
    }
    Ok((grams.encode(&lines)?, names))
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: languages FOLDER")?);
    let started = Instant::now();
    let grams = NGrams::new(4, Options::default())?;
    let mut model = Centroids::new(grams.dim())?;
    let (rows, names) = sentences(&folder.join("train"), &grams)?;
    model.fit(&rows, &names, 5)?;

    let (rows, names) = sentences(&folder.join("test"), &grams)?;
    let percent = |model: &Centroids| -> holofn::Result<f64> {
        let hits = model.predict(&rows)?.iter().zip(&names).filter(|(a, b)| a == b).count();
        Ok(100.0 * hits as f64 / names.len() as f64)
    };
    let real = percent(&model)?;
    let binary = percent(&model.to_binary()?)?;
    println!(
        "{real:.2}% right, {binary:.2}% with binary centroids, {:.2} s",
        started.elapsed().as_secs_f64()
    );
    Ok(())
}
