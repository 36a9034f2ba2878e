//! The commands, and the options that all of them take.

use std::ffi::OsString;

use clap::{Parser, Subcommand, ValueEnum};

use crate::bench::Bench;
use crate::commands::*;
use crate::golden::Golden;
use crate::options::positive;

/// Functions as hyperdimensional vectors: transform them, query them, solve for them, learn them.
///
/// Results go to standard output as CSV, with the answer in the last column. Summaries go to
/// standard error. A file name of - is standard input or output.
#[derive(Parser)]
#[command(name = "holofn", version, max_term_width = 100)]
#[command(after_help = examples(&["transform --expr 'sin(x)' --domain x=0..pi -o sine.hfn", "integrate sine.hfn"]))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads for large work [default: one per core]
    #[arg(long, global = true, value_name = "N", help_heading = "Machine")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The SIMD instructions to use. All give the same answers
    #[arg(long, global = true, default_value = "auto", help_heading = "Machine")]
    pub backend: BackendChoice,
    /// Let a .hfn file take this many times the usual memory and time to open
    #[arg(
        long,
        global = true,
        value_name = "FACTOR",
        default_value = "1",
        help_heading = "Machine"
    )]
    #[arg(allow_negative_numbers = true, value_parser = positive)]
    pub budget: f64,
}

fn examples(lines: &[&str]) -> String {
    let heading = if lines.len() == 1 { "Example:" } else { "Examples:" };
    lines.iter().fold(heading.into(), |all, line| format!("{all}\n  holofn {line}"))
}

#[derive(Clone, Copy, ValueEnum)]
pub enum BackendChoice {
    Auto,
    Portable,
    Avx2,
    Avx512,
    Neon,
}

#[derive(Subcommand)]
pub enum Command {
    /// Transform a function, from a table of samples or from a formula
    #[command(after_help = examples(&["transform co2.csv --x date --y co2 --length-scale 180 -o co2.hfn --plot co2.svg", "transform --expr 'x*y' --domain x=0..1 --domain y=0..2 -o f.hfn"]))]
    Transform(Transform),
    /// Evaluate a function or one of its derivatives
    #[command(after_help = examples(&["eval f.hfn --at x=0.3,y=1", "eval f.hfn --grid 11 --derivative x"]))]
    Eval(Eval),
    /// Integrate a function over its domain or a part of it
    #[command(after_help = examples(&["integrate f.hfn --over x=0.2..0.7"]))]
    Integrate(Integrate),
    /// Integrate variables out, which leaves a function of the others
    #[command(after_help = examples(&["marginal f.hfn --over y -o of-x.hfn"]))]
    Marginal(Marginal),
    /// Fix variables, which leaves a function of the others
    #[command(after_help = examples(&["condition f.hfn --at y=1 -o slice.hfn"]))]
    Condition(Condition),
    /// Integrate the product of two functions
    #[command(after_help = examples(&["inner of-x.hfn slice.hfn"]))]
    Inner(Inner),
    /// Add functions, each times a factor
    #[command(after_help = examples(&["sum of-x.hfn slice.hfn --factors 1,-1 -o difference.hfn"]))]
    Sum(Sum),
    /// Describe a .hfn file
    #[command(after_help = examples(&["info f.hfn --json"]))]
    Info(Info),
    /// Solve differential or integral equations: linear or not, in systems, or with data
    #[command(after_help = examples(&["solve 'dy/dt = r*y*(1 - y)' --let r=2 --domain t=0..5 --given 'y(0)=0.1' -o y.hfn", "solve 'dx/dt = v' 'dv/dt = -sin(x)' --domain t=0..9 --given 'x(0)=2' --given 'v(0)=0'"]))]
    Solve(Solve),
    /// Estimate the density of one or more columns
    #[command(after_help = examples(&["density train.csv --x body_mass_g --plot mass.svg", "density train.csv --x body_mass_g --domain body_mass_g=2000..7000 -o a.hfn", "density test.csv --x body_mass_g --domain body_mass_g=2000..7000 -o b.hfn"]))]
    Density(Density),
    /// Find the values below which given shares of a density lie
    #[command(after_help = examples(&["quantile a.hfn 0.5 0.99"]))]
    Quantile(Quantile),
    /// Sum a table of any length into a sketch of fixed size
    #[command(after_help = examples(&["sketch train.csv -o monday.hfn", "sketch test.csv --like monday.hfn -o tuesday.hfn"]))]
    Sketch(Sketch),
    /// Say whether two sketches or tables differ, by how much, and where
    #[command(after_help = examples(&["compare monday.hfn tuesday.hfn --plot drift.svg", "compare train.csv test.csv --json --fail-above 0.5"]))]
    Compare(Compare),
    /// Find the shares in which known parts make up a sketch or a density
    #[command(after_help = examples(&["unmix monday.hfn monday.hfn tuesday.hfn"]))]
    Unmix(Unmix),
    /// Add vectors to an index, or texts or bits to a memory
    #[command(after_help = examples(&["add items.hfn vectors.csv --bits 4 --metric cosine --tag new", "add words.hfn words.txt --ngrams 3"]))]
    Add(Add),
    /// Find the nearest rows of an index or a memory. A memory's score is the Hamming distance
    #[command(after_help = examples(&["search items.hfn vectors.csv -k 10 --recall 0.99", "search words.hfn --text hypervektor"]))]
    Search(Search),
    /// Remove rows from an index or a memory
    #[command(after_help = examples(&["remove words.hfn hypervector"]))]
    Remove(Remove),
    /// Learn to predict a column from the others
    #[command(after_help = examples(&["fit train.csv --target species -o model.hfn"]))]
    Fit(Fit),
    /// Predict with a model
    #[command(after_help = examples(&["predict model.hfn test.csv --probabilities"]))]
    Predict(Predict),
    /// Measure a model's accuracy or R² on a table
    #[command(after_help = examples(&["score model.hfn test.csv --metrics --plot score.svg"]))]
    Score(Score),
    /// Merge densities, sketches or single-pass learners of separate shards
    #[command(after_help = examples(&["merge a.hfn b.hfn -o all.hfn"]))]
    Merge(Merge),
    /// Reduce a function or a model to a few bit planes
    #[command(after_help = examples(&["bipolar model.hfn --planes 2 -o small.hfn"]))]
    Bipolar(Bipolar),
    /// Measure what each operation costs on this machine, or compare two such runs
    #[command(after_help = examples(&["bench --only 'hamming,majority*' --json > here.json", "bench --compare there.json here.json", "bench --sweep working-set --plot caches.svg"]))]
    Bench(Bench),
    /// Write inputs and expected outputs of the packed operations, for Verilog and C
    #[command(after_help = examples(&["golden --dim 1024 -o vectors"]))]
    Golden(Golden),
    /// Print a script that completes commands in a shell
    #[command(after_help = examples(&["completions bash"]))]
    Completions { shell: clap_complete::Shell },
}

/// Puts a space before a further equation that starts with a minus, or it would be read as a flag.
pub fn escape_leading_minus(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut all: Vec<OsString> = arguments.collect();
    let start = all.iter().position(|argument| argument == "solve").map_or(all.len(), |at| at + 2);
    for index in start..all.len() {
        let [before, argument] = [index - 1, index].map(|at| all[at].to_string_lossy());
        let is_value = before == "-o" || before.starts_with("--") && !before.contains('=');
        let is_flag =
            argument.starts_with("--") || argument.starts_with("-o") && !argument.contains('\'');
        if argument.starts_with('-') && argument.contains('=') && !is_flag && !is_value {
            all[index] = format!(" {argument}").into();
        }
    }
    all
}
