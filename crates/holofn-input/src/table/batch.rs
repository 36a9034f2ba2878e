use super::error::{Error, Result};

/// Consecutive rows of the selected columns.
#[derive(Debug, Default, PartialEq)]
pub struct Batch {
    /// The line on which each row starts.
    pub lines: Vec<u64>,
    /// Each column's numbers, days since 1970, or indices into
    /// [`Reader::labels`](super::Reader::labels). NaN is a missing value.
    pub columns: Vec<Vec<f64>>,
}

impl Batch {
    /// Adds later rows, or says that memory has run out.
    pub fn append(&mut self, later: Self) -> Result<()> {
        let out_of_memory = |_| Error::Table("the table does not fit in memory".into());
        for (all, more) in self.columns.iter_mut().zip(&later.columns) {
            all.try_reserve(more.len()).map_err(out_of_memory)?;
            all.extend(more);
        }
        self.lines.try_reserve(later.lines.len()).map_err(out_of_memory)?;
        self.lines.extend(later.lines);
        Ok(())
    }
}
