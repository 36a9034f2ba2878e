use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use holofn_kernels::{PLANE_ROWS, parallel};

use super::batch::{Batch, Cells, STRIDE, UNSEEN_LEVEL, level_of};
use super::column::{Column, Cut, NOT_BELOW, PRESENT, UNSEEN};
use super::design::{Design, Recipe};
use super::sample::Sample;
use crate::Options;
use crate::error::{Error, Result, check_len, ensure};
use crate::table::{Kind, Table, Value};

/// Counts stay exact as floats, and their sums cannot overflow.
pub(crate) const MAX_ROWS: u64 = 1 << 50;
/// A rough time for one cell, which decides how many threads are used.
const NANOS_PER_CELL: usize = 5;

/// The sum of the packed vectors of a table's rows. See the [module](super).
///
/// Sketches of one design add up to the same bytes in any order, so each thread, minute or machine
/// can keep its own.
///
/// ```
/// use holofn::Options;
/// use holofn::learn::{Table, Value};
/// use holofn::sketch::Sketch;
///
/// let table = Table::new().with_numbers("x", vec![1.0, 2.0, 3.0])?;
/// let mut total = Sketch::new(&table, Options::default())?;
/// total.update(&table)?;
/// let mut part = total.empty();
/// part.record(&[Value::Number(9.0)])?;
/// part.record(&[Value::Missing])?;
/// total.merge(&part)?;
/// assert_eq!((total.count(), total.outside(), total.missing()), (5, vec![1], vec![1]));
/// total.subtract(&part)?;
/// assert_eq!((total.count(), total.outside(), total.missing()), (3, vec![0], vec![0]));
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Sketch {
    pub(crate) design: Arc<Design>,
    /// How many rows have each component set, apart from those in `pending`.
    counts: Vec<u64>,
    rows: u64,
    pending: Option<Batch>,
}

impl Sketch {
    /// An empty sketch whose thresholds are placed by a `sample`. It has more components than the
    /// options say only if its columns could not have three thresholds each otherwise.
    ///
    /// # Errors
    /// It fails if the sample is empty, if the options are invalid, or if the columns or the
    /// components exceed their limits.
    pub fn new(sample: &Table, options: Options) -> Result<Self> {
        let mut whole = Sample::new();
        whole.update(sample)?;
        Self::from_sample(&whole, options)
    }

    /// [`new`](Self::new) for a sample that came in parts.
    ///
    /// # Errors
    /// It fails if the sample is empty, if the options are invalid, or if the columns or the
    /// components exceed their limits.
    pub fn from_sample(sample: &Sample, options: Options) -> Result<Self> {
        let design = Design::new(Recipe::new(sample, options)?)?;
        let counts = vec![0; design.recipe.dim];
        Ok(Self { design: Arc::new(design), counts, rows: 0, pending: None })
    }

    /// Fails if the counts cannot be those of so many rows.
    pub(crate) fn from_counts(design: Arc<Design>, counts: Vec<u64>, rows: u64) -> Result<Self> {
        check_len("counts", design.recipe.dim, counts.len())?;
        let planes = |index: usize| &counts[design.starts[index]..design.starts[index + 1]];
        let is_consistent =
            |index: usize| match design.recipe.columns.get(index).map(|column| &column.cut) {
                Some(Cut::Labels(_)) => {
                    planes(index)[PRESENT] == planes(index)[UNSEEN..].iter().sum()
                }
                _ => planes(index).is_sorted_by(|a, b| a >= b),
            };
        // None of the four combinations of two planes has a negative count.
        let is_possible = |(term, &differing): (&[u32; 3], &u64)| {
            let [a, b] = [term[1], term[2]].map(|plane| counts[plane as usize]);
            term[0] != 0 || (a.abs_diff(b)..=(a + b).min(2 * rows - a - b)).contains(&differing)
        };
        ensure!(
            rows <= MAX_ROWS
                && counts.iter().all(|&count| count <= rows)
                && counts[0] == 0
                && (0..design.starts.len() - 1).all(is_consistent)
                && design.terms.all.iter().zip(&counts).all(is_possible),
            "the counts are not those of any table"
        );
        Ok(Self { design, counts, rows, pending: None })
    }

    /// A sketch of the same design that has seen nothing.
    pub fn empty(&self) -> Self {
        Self {
            design: Arc::clone(&self.design),
            counts: vec![0; self.dim()],
            rows: 0,
            pending: None,
        }
    }

    /// The columns that it reads, in the order of a row. One that the sample left empty has the
    /// kind of labels, and takes any cell.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, Kind)> {
        self.design.recipe.columns.iter().map(|column| (&column.name[..], column.kind))
    }

    /// The labels that it knows in the column with this index, the commonest first.
    pub fn labels(&self, column: usize) -> &[String] {
        match self.design.recipe.columns.get(column).map(|column| &column.cut) {
            Some(Cut::Labels(labels)) => &labels.known,
            _ => &[],
        }
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.design.recipe.dim
    }

    /// The seed that drew the components.
    pub fn seed(&self) -> u64 {
        self.design.recipe.seed
    }

    /// The number of rows seen.
    pub fn count(&self) -> u64 {
        self.rows
    }

    /// For each column, how many cells lay beyond the sample's range, or had a label that the
    /// sample lacked. Unseen labels are not counted if the sample was far from showing all labels.
    pub fn outside(&self) -> Vec<u64> {
        self.by_column(|column, counts| match column.cut {
            Cut::Numbers(_) => counts[PRESENT] - counts[NOT_BELOW] + counts[column.planes() - 1],
            Cut::Labels(_) => counts[UNSEEN],
        })
    }

    /// For each column, how many cells were missing.
    pub fn missing(&self) -> Vec<u64> {
        self.by_column(|_, counts| self.rows - counts[PRESENT])
    }

    fn by_column(&self, answer: impl Fn(&Column, &[u64]) -> u64) -> Vec<u64> {
        let counts = self.counts();
        let columns = self.design.recipe.columns.iter().zip(&self.design.starts);
        columns.map(|(column, &start)| answer(column, &counts[start..])).collect()
    }

    /// How many rows have each component set.
    pub(crate) fn counts(&self) -> Cow<'_, [u64]> {
        let mut counts = Cow::from(&self.counts[..]);
        if let Some(pending) = self.pending.as_ref().filter(|pending| pending.rows > 0) {
            pending.clone().flush(&self.design, counts.to_mut());
        }
        counts
    }

    /// Adds one row, whose cells follow [`columns`](Self::columns). After an error, it was not
    /// added.
    ///
    /// Rows wait in a buffer, which the first call allocates, and every 1,024th call counts them.
    ///
    /// # Errors
    /// It fails if the row has the wrong number of cells, a label in a column of numbers, or a
    /// number in a column of labels.
    #[inline]
    pub fn record(&mut self, row: &[Value]) -> Result<()> {
        let columns = &self.design.recipe.columns;
        check_len("cells", columns.len(), row.len())?;
        let pending = self.pending.get_or_insert_with(|| Batch::new(&self.design));
        let places = pending.cells[pending.rows..].iter_mut().step_by(STRIDE);
        for ((place, cell), column) in places.zip(row).zip(columns) {
            *place = match (*cell, &column.cut) {
                (Value::Number(number), Cut::Numbers(_)) => number,
                (cell, _) => other_cell(column, cell)?,
            };
        }
        pending.rows += 1;
        self.rows += 1;
        if pending.rows == PLANE_ROWS {
            pending.flush(&self.design, &mut self.counts);
        }
        Ok(())
    }

    /// Adds the rows of a table, in parallel if there are enough. Columns are matched by name, and
    /// any others are ignored. After an error, nothing was added.
    ///
    /// # Errors
    /// It fails if a column is absent, if one holds labels instead of numbers or the reverse, or if
    /// the sketch would exceed 2⁵⁰ rows.
    pub fn update(&mut self, table: &Table) -> Result<()> {
        let cells = |(name, _): (&str, Kind)| {
            let column = table.column(name)?;
            let labels = (column.kind == Kind::Labels).then_some(&column.labels[..]);
            Ok(Cells { values: &column.cells, stride: 1, labels })
        };
        self.update_cells(&self.columns().map(cells).collect::<Result<Vec<_>>>()?, table.len())
    }

    /// [`update`](Self::update) for borrowed columns. It serves Python, and is not part of the
    /// stable interface.
    #[doc(hidden)]
    pub fn update_cells(&mut self, cells: &[Cells], rows: usize) -> Result<()> {
        let design = &*self.design;
        check_len("columns", design.recipe.columns.len(), cells.len())?;
        let readers = design
            .recipe
            .columns
            .iter()
            .zip(cells)
            .map(|(column, &cells)| Reader::new(column, cells, rows));
        let readers = readers.collect::<Result<Vec<_>>>()?;
        let nanos = rows * cells.len() * NANOS_PER_CELL;
        let batches = rows.div_ceil(PLANE_ROWS);
        let parts = parallel::threads_for(nanos).min(batches);
        let count_part = |part: usize| {
            let mut counts = vec![0; design.recipe.dim];
            let mut batch = Batch::new(design);
            for first in
                (batches * part / parts..batches * (part + 1) / parts).map(|at| at * PLANE_ROWS)
            {
                parallel::checkpoint();
                batch.rows = PLANE_ROWS.min(rows - first);
                for (reader, out) in readers.iter().zip(batch.cells.chunks_mut(STRIDE)) {
                    reader.read(first, &mut out[..batch.rows]);
                }
                batch.flush(design, &mut counts);
            }
            counts
        };
        let parts = parallel::map(parts, nanos, count_part);
        self.add_rows(rows as u64)?;
        parts.iter().for_each(|counts| self.add_counts(counts));
        Ok(())
    }

    fn add_rows(&mut self, more: u64) -> Result<()> {
        ensure!(self.rows + more <= MAX_ROWS, "a sketch takes at most {MAX_ROWS} rows");
        self.rows += more;
        Ok(())
    }

    fn add_counts(&mut self, counts: &[u64]) {
        self.counts.iter_mut().zip(counts).for_each(|(count, more)| *count += more);
    }

    /// Adds everything that `other` has seen. Both must have the same design.
    ///
    /// ```
    /// use holofn::Options;
    /// use holofn::learn::Table;
    /// use holofn::sketch::Sketch;
    ///
    /// let rows = Table::new().with_numbers("x", [0.0, 1.0])?;
    /// let mut here = Sketch::new(&rows, Options::default())?;
    /// let mut there = here.empty();
    /// here.update(&rows)?;
    /// there.update(&rows)?;
    /// here.merge(&there)?;
    /// assert_eq!(here.count(), 4);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It fails if the designs differ, or if the sum would exceed 2⁵⁰ rows.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_design(other)?;
        self.add_rows(other.rows)?;
        self.add_counts(&other.counts());
        Ok(())
    }

    /// Takes out the rows of `part`.
    ///
    /// # Errors
    /// It fails, and changes nothing, if the designs differ or if the counts that would be left are
    /// not those of any table.
    pub fn subtract(&mut self, part: &Self) -> Result<()> {
        self.check_design(part)?;
        let rest =
            self.counts().iter().zip(&*part.counts()).map(|(a, b)| a.wrapping_sub(*b)).collect();
        *self =
            Self::from_counts(Arc::clone(&self.design), rest, self.rows.wrapping_sub(part.rows))
                .map_err(|_| {
                    Error::Invalid("the sketch to subtract is no part of the other".into())
                })?;
        Ok(())
    }

    pub(super) fn check_design(&self, other: &Self) -> Result<()> {
        if Arc::ptr_eq(&self.design, &other.design) || self.design.recipe == other.design.recipe {
            return Ok(());
        }
        Err(Error::EncodingMismatch(
            "the sketches were not made from the same sample and options".into(),
        ))
    }
}

/// The value that a batch holds for any cell other than a number in a column of numbers.
fn other_cell(column: &Column, cell: Value) -> Result<f64> {
    match (cell, &column.cut) {
        (Value::Missing, _) => Ok(f64::NAN),
        (Value::Label(label), Cut::Labels(labels)) => Ok(level_of(labels.plane(label))),
        (Value::Number(number), _) if number.is_nan() => Ok(f64::NAN),
        _ if column.is_blank() => Ok(UNSEEN_LEVEL),
        (Value::Label(label), _) => Err(Error::Invalid(format!(
            "column {} holds {}, not labels such as {label:?}",
            column.name,
            column.kind.name()
        ))),
        _ => Err(Error::Invalid(format!("column {} holds labels, not numbers", column.name))),
    }
}

/// Copies one column into batches.
struct Reader<'a> {
    cells: Cells<'a>,
    /// What a batch holds for each label, or for any number. `None` if numbers stay as they are.
    levels: Option<Vec<f64>>,
}

impl<'a> Reader<'a> {
    fn new(column: &Column, cells: Cells<'a>, rows: usize) -> Result<Self> {
        let found = cells.values.len().div_ceil(cells.stride);
        check_len("rows", rows, found)?;
        let levels = match (cells.labels, &column.cut) {
            (None, Cut::Numbers(_)) => None,
            (Some(labels), _) => {
                let level = |label: &String| other_cell(column, Value::Label(label));
                Some(labels.iter().map(level).collect::<Result<_>>()?)
            }
            (None, Cut::Labels(_)) => {
                let any = cells.values.iter().step_by(cells.stride).find(|cell| !cell.is_nan());
                Some(vec![other_cell(column, any.map_or(Value::Missing, |&x| Value::Number(x)))?])
            }
        };
        Ok(Self { cells, levels })
    }

    fn read(&self, first: usize, out: &mut [f64]) {
        let Cells { values, stride, .. } = self.cells;
        let values = &values[first * stride..];
        match stride {
            1 => out.copy_from_slice(&values[..out.len()]),
            _ => out.iter_mut().zip(values.iter().step_by(stride)).for_each(|(out, &x)| *out = x),
        }
        let Some(levels) = &self.levels else { return };
        for cell in out.iter_mut().filter(|cell| !cell.is_nan()) {
            *cell = levels.get(*cell as usize).or(levels.first()).copied().unwrap_or(f64::NAN);
        }
    }
}

impl fmt::Debug for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Sketch({} rows of {} columns)", self.rows, self.columns().len())
    }
}
