//! One streaming reader for tables as people save them.
//!
//! Bytes become `lines`, lines become `records` under the `layout` that their first few show, and
//! each wanted `column` of cells becomes numbers. Whatever cannot be read in exactly one way is an
//! error that names the line and the flag that settles it. Whatever is left out gets a note.
//!
//! Python's columns of text go through the same rules in `texts`, so the command and Python read a
//! cell in the same way.

mod arff;
mod batch;
mod cells;
mod column;
pub mod dates;
mod declared;
mod dialect;
mod error;
mod fast_path;
mod footer;
mod format;
mod header;
mod kind;
mod labels;
mod layout;
mod lines;
mod numbers;
mod plain;
mod reader;
mod records;
mod sentinels;
mod series;
mod texts;
pub mod times;

pub use batch::Batch;
pub use dates::DateOrder;
pub use error::Error;
pub use format::Format;
pub use kind::{Kind, Want};
pub use layout::MAX_COLUMNS;
pub use lines::{Charset, MAX_LINE_BYTES};
pub use numbers::Decimal;
pub use plain::read_lines;
pub use reader::Reader;
pub use records::Delimiter;
pub use series::{MAX_SERIES_BYTES, SeriesFile};
pub use texts::Texts;
