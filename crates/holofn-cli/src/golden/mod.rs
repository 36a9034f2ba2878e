//! `holofn golden`: inputs and expected outputs with which to check a device, bit for bit.

mod cases;
mod text;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, ValueHint};
use holofn::Document;
use holofn::bits::Random;
use holofn::hdc::Centroids;

use crate::failure::usage;
use crate::options::RandomOptions;
use crate::output::note;
use crate::source::load;

/// The largest dimension. At this one the files take about 160 MB, and few simulators take wider
/// words.
const MAX_DIM: usize = 1 << 20;
/// The smallest dimension, since a trigram needs three distinct rotations.
const MIN_DIM: usize = 3;

#[derive(Args)]
#[command(mut_arg("dim", |dim| dim.help(dim_help()).value_parser(parse_dim)))]
pub struct Golden {
    /// The folder for the .hex files, golden.vh and golden.h. It is made if it is missing
    #[arg(short, long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    output: PathBuf,
    /// Also write the class vectors of these centroids, with queries and their answers
    #[arg(long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    classifier: Option<PathBuf>,
    #[command(flatten)]
    random: RandomOptions,
}

fn dim_help() -> String {
    format!(
        "The number of components, D, from {MIN_DIM} to {MAX_DIM} [default: {}, or the classifier's]",
        holofn::Options::default().dim()
    )
}

fn dim_out_of_range() -> String {
    format!("golden takes a dimension from {MIN_DIM} to {MAX_DIM}")
}

fn parse_dim(text: &str) -> Result<usize, String> {
    let dim = text.parse::<usize>().ok();
    dim.filter(|dim| (MIN_DIM..=MAX_DIM).contains(dim)).ok_or_else(dim_out_of_range)
}

impl Golden {
    pub fn run(&self) -> Result<()> {
        let classifier = self.binary_classifier()?;
        let dim = classifier.as_ref().map_or(self.random.options().dim(), Centroids::dim);
        if self.random.dim.is_some_and(|asked| asked != dim) {
            return Err(usage(format!("the classifier has {dim} components; leave --dim out")));
        } else if !(MIN_DIM..=MAX_DIM).contains(&dim) {
            return Err(usage(dim_out_of_range()));
        }

        let mut random = Random::new(self.random.seed);
        let mut arrays = cases::operations(dim, &mut random)?;
        let mut labels = Vec::new();
        if let Some(classifier) = &classifier {
            arrays.extend(cases::classification(classifier.vectors()?, &mut random)?);
            labels.extend(classifier.classes().iter().map(ToString::to_string));
        }
        let mut files: Vec<(String, String)> =
            arrays.iter().map(|array| (format!("{}.hex", array.name), text::hex(array))).collect();
        files.push(("golden.vh".into(), text::verilog_header(dim, &arrays)));
        files.push(("golden.h".into(), text::c_header(dim, &arrays, &labels)));

        let folder = &self.output;
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        // All files are checked before any is written, because a mixture of old and new ones would
        // fail a device that is correct.
        for (name, _) in &files {
            let path = folder.join(name);
            ensure!(!path.is_dir(), "{}: it is a folder", path.display());
            holofn::check_writable(&path)?;
        }
        for (name, contents) in &files {
            holofn::write_atomically(folder.join(name), contents.as_bytes())?;
        }
        if classifier.is_none() && folder.join("classes.hex").exists() {
            note(
                "warning: classes.hex, queries.hex, distances.hex and predictions.hex are from an earlier run",
            );
        }
        note(format_args!("wrote {} files for D = {dim} to {}", files.len(), folder.display()));
        Ok(())
    }

    fn binary_classifier(&self) -> Result<Option<Centroids>> {
        let Some(path) = &self.classifier else { return Ok(None) };
        let name = path.display();
        let centroids = match load(path)? {
            Document::Centroids(centroids) => centroids,
            other => bail!("{name}: it holds {}, and not centroids", other.kind()),
        };
        ensure!(!centroids.classes().is_empty(), "{name}: the classifier has not been fitted");
        if !centroids.is_binary() {
            note(format_args!("{name} holds sums, so the vectors are those of its binary form"));
        }
        let binary = centroids.to_binary()?;
        binary.vectors().with_context(|| name.to_string())?;
        Ok(Some(binary))
    }
}
