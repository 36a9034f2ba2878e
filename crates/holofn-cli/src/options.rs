//! The options that several commands share.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use holofn::{Options, Sampling, Shape};
use holofn_input::table::{Charset, DateOrder, Decimal, Delimiter, Format};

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
    /// Where a variable's cells are even: linear, log, asinh or asinh(CENTRE,WIDTH). Its length
    /// scale is then in those units [default: linear, but density chooses]
    #[arg(long, value_name = "[NAME=]SCALE")]
    pub scale: Vec<String>,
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

#[derive(Args, Default)]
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
    pub fn says_more_than_charset(&self) -> bool {
        let Format { delimiter, decimal, date_order, first_year, header, .. } = self.format();
        let given = [
            delimiter.is_some(),
            decimal.is_some(),
            date_order.is_some(),
            first_year.is_some(),
            header.is_some(),
        ];
        given.contains(&true)
            || self.skip_rows > 0
            || self.missing.len() + self.categorical.len() > 0
    }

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

/// One of a few names, which help and completions then list.
pub fn named<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = holofn::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

pub fn share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("use a number from 0 to 1")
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
        let is_other = path.extension().is_some_and(|extension| {
            OTHERS.iter().any(|other| extension.eq_ignore_ascii_case(other))
        });
        match is_other {
            true => Err("plots are SVG, so end the name in .svg; rsvg-convert or a browser turns that into other formats"),
            false => Ok(path),
        }
    })
}
