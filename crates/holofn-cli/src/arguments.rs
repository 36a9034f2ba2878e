//! The commands, and the options that all of them take.

use std::ffi::OsString;

use clap::{Parser, Subcommand, ValueEnum};

use crate::bench::Bench;
use crate::commands::*;
use crate::options::positive;

/// Functions as hyperdimensional vectors: transform them, query them, solve for them, learn them.
///
/// Results go to standard output as CSV, with the answer in the last column. Summaries go to
/// standard error. A file name of - is standard input or output.
#[derive(Parser)]
#[command(name = "holofn", version, max_term_width = 100)]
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
    Transform(Transform),
    /// Evaluate a function or one of its derivatives
    Eval(Eval),
    /// Integrate a function over its domain or a part of it
    Integrate(Integrate),
    /// Integrate variables out, which leaves a function of the others
    Marginal(Marginal),
    /// Fix variables, which leaves a function of the others
    Condition(Condition),
    /// Integrate the product of two functions
    Inner(Inner),
    /// Add functions, each times a factor
    Sum(Sum),
    /// Describe a .hfn file
    Info(Info),
    /// Solve differential or integral equations: linear or not, in systems, or with data
    Solve(Solve),
    /// Estimate the density of one or more columns
    Density(Density),
    /// Learn to predict a column from the others
    Fit(Fit),
    /// Predict with a model
    Predict(Predict),
    /// Measure a model's accuracy or R² on a table
    Score(Score),
    /// Merge densities, or single-pass learners, of separate shards
    Merge(Merge),
    /// Reduce a function or a model to a few bit planes
    Bipolar(Bipolar),
    /// Measure how close this machine comes to its limits
    Bench(Bench),
    /// Print a script that completes commands in a shell
    Completions { shell: clap_complete::Shell },
}

/// Puts a space before a further equation that starts with a minus, or it would be read as a flag.
pub fn shielded(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut all: Vec<OsString> = arguments.collect();
    let start = all.iter().position(|own| own == "solve").map_or(all.len(), |at| at + 2);
    for index in start..all.len() {
        let [before, own] = [index - 1, index].map(|at| all[at].to_string_lossy());
        let is_value = before == "-o" || before.starts_with("--") && !before.contains('=');
        let is_flag = own.starts_with("--") || own.starts_with("-o") && !own.contains('\'');
        if own.starts_with('-') && own.contains('=') && !is_flag && !is_value {
            all[index] = format!(" {own}").into();
        }
    }
    all
}
