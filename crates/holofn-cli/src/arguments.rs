//! The commands, and the options that several of them share.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use holofn::{Options, Sampling, Shape};
use holofn_input::table::{Charset, DateOrder, Decimal, Delimiter, Format};

use crate::bench::Bench;
use crate::commands::*;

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
    /// Describe a .hfn file
    Info(Info),
    /// Solve a linear differential or integral equation, alone or with data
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

#[derive(Args)]
#[command(next_help_heading = "Encoding")]
pub struct RandomOptions {
    /// The number of components, D [default: 10240; chosen and reported under joint sampling]
    #[arg(long, allow_negative_numbers = true)]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=holofn::limits::DIM as u64))]
    pub dim: Option<usize>,
    /// The seed of the random encoding
    #[arg(long, default_value_t = 0, allow_negative_numbers = true)]
    pub seed: u64,
}

impl RandomOptions {
    pub fn options(&self) -> Options {
        let options = Options::default().with_seed(self.seed);
        self.dim.map_or(options, |dim| options.with_dim(dim))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Encoding")]
pub struct EncodingOptions {
    /// A variable's range, as x=0..1, or its labels, as site=north,south
    #[arg(long, value_name = "NAME=FROM..TO", allow_hyphen_values = true)]
    pub domain: Vec<String>,
    /// The distance at which points become unrelated, for all variables or as x=0.1. Dates count
    /// in days [default: chosen and reported]
    #[arg(long, value_name = "[NAME=]LENGTH", allow_hyphen_values = true, value_delimiter = ',')]
    pub length_scale: Vec<String>,
    /// Steps stay packed; smooth has exact derivatives [default: step, but smooth for solve]
    #[arg(long, value_parser = named::<Shape>(&["step", "smooth"]))]
    pub shape: Option<Shape>,
    /// Joint sampling removes nearly all noise, and orthogonal sampling does so in one variable
    /// [default: orthogonal in one variable, and for a density with every --domain; else joint]
    #[arg(long, value_parser = named::<Sampling>(&["joint", "orthogonal", "independent"]))]
    pub sampling: Option<Sampling>,
    /// Join the two ends of a variable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub periodic: Vec<String>,
    /// Keep a jump sharp at this place
    #[arg(long = "break", value_name = "[NAME=]PLACE", allow_hyphen_values = true)]
    pub breaks: Vec<String>,
    #[command(flatten)]
    pub random: RandomOptions,
}

impl EncodingOptions {
    /// The options, with the `usual` sampling unless one is given.
    pub fn options(&self, usual: Sampling) -> Options {
        self.random.options().with_sampling(self.sampling.unwrap_or(usual))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Reading tables (inferred unless given)")]
pub struct TableOptions {
    /// The character set, such as windows-1251, if it is not Unicode or Windows-1252
    #[arg(long, value_name = "NAME")]
    charset: Option<Charset>,
    /// What separates fields: comma, semicolon, tab, space or one character
    #[arg(long)]
    delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,
    /// Whether the day or the month comes first in 01/02/2024
    #[arg(long, value_name = "dmy|mdy|ymd")]
    date_order: Option<DateOrder>,
    /// The earliest year that a two-digit year can mean
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(i16).range(0..=9899))]
    first_year: Option<i16>,
    /// The first row holds names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row holds data. Columns go by number, from 1
    #[arg(long)]
    no_header: bool,
    /// A further cell that means a missing value, such as -99.99. Repeat it for more
    #[arg(long, value_name = "MARK", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Pass over this many lines at the start of the file
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        hide_default_value = true,
        allow_negative_numbers = true
    )]
    skip_rows: u64,
    /// Columns that hold categories, even if they look like numbers
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    pub categorical: Vec<String>,
}

impl TableOptions {
    pub fn format(&self) -> Format<'_> {
        let Self { charset, delimiter, decimal, date_order, first_year, header, no_header, .. } =
            *self;
        Format {
            charset,
            delimiter,
            decimal,
            date_order,
            first_year,
            header: (header || no_header).then_some(header),
            skip_rows: self.skip_rows,
            missing: &self.missing,
            keeps_single_quotes: false,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Destination {
    /// Where to save the result
    #[arg(short, long, value_name = "FILE.hfn", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,
    /// Where to draw it: a curve for one variable, a heat map for two
    #[arg(long, value_name = "FILE.svg", value_hint = ValueHint::FilePath, value_parser = svg_file())]
    pub plot: Option<PathBuf>,
}

/// One of a few names, which help and completions then list.
pub fn named<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = holofn::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("it must be a positive number")
}

/// Refuses a name that promises another kind of picture than the SVG that would be in it.
pub fn svg_file() -> impl TypedValueParser<Value = PathBuf> {
    const OTHERS: [&str; 14] = [
        "png", "jpg", "jpeg", "gif", "bmp", "webp", "avif", "heic", "tif", "tiff", "pdf", "eps",
        "ps", "svgz",
    ];
    clap::builder::PathBufValueParser::new().try_map(|path| {
        match path.extension().is_some_and(|own| OTHERS.iter().any(|other| own.eq_ignore_ascii_case(other))) {
            true => Err("plots are SVG, so end the name in .svg; rsvg-convert or a browser turns that into other formats"),
            false => Ok(path),
        }
    })
}
