//! An approximate nearest-neighbour index of real vectors: an inverted file (IVF) of RaBitQ codes.
//!
//! Each row is randomly rotated, assigned to the list of its nearest centre, and stored as a few
//! bits of each component of its residual. A search reads the lists of the centres near the query.

mod calibration;
pub(crate) mod centres;
pub(crate) mod code;
mod effort;
pub(crate) mod extent;
mod growth;
mod kmeans;
mod metric;
pub(crate) mod partition;
mod probe;
pub(crate) mod reach;
mod rotation;
pub(crate) mod vectors;

use std::fmt;
use std::sync::Arc;

use centres::squared_norm;
use code::Code;
use effort::{Effort, FEW_ROWS};
use growth::Fresh;
use holofn_bits::room::check_room;
use holofn_kernels::{hints, parallel};
pub use metric::Metric;
use partition::Partition;
use probe::{Hit, Probe};
use reach::Calibration;
use rotation::Rotation;
pub use vectors::Vectors;

use super::request::{Neighbour, Search};
use super::rows::{Batch, Filter, Rows, Shape};
use crate::error::{Error, Result, check_len, check_limit, ensure};
use crate::hdc::Id;
use crate::limits;

/// New rows are coded once there are this many. Until then, each takes a search as long as a dozen
/// coded rows do.
pub(crate) const WAITING_ROWS: usize = 256;
/// The reach is calibrated again once the number of changes is the number of rows divided by this.
const RECALIBRATION_SHARE: usize = 4;
/// Squared distances are `f32`, so a nonzero norm must lie between the inverse of this and this.
/// Its square then stays about eight orders of magnitude inside the range of `f32`.
pub(crate) const LARGEST_NORM: f64 = 1e15;

/// Real vectors with ids, at 1 to 8 bits a component, and the search for the nearest of them.
///
/// It needs no training. It keeps each row as the bit planes of its difference from a centre, and
/// adds centres as it grows. Scores are estimates without bias, whose error about halves with each
/// bit. Any number of threads can search at once. A clone shares the rows that neither changes.
///
/// ```
/// use holofn::search::{Id, Index, Metric, Search, Vectors};
/// use holofn::{Function, Options, Space, Variable};
///
/// let space = Space::new([Variable::interval("x", 0.0..=1.0)], Options::default())?;
/// let power = |n: f64| Function::transform(&space, |p| p[0].powf(n));
/// let mut curves = Index::new(Options::default().dim(), 4, Metric::Euclidean)?;
/// curves.add(&[1, 2].map(Id::from), Vectors::of_functions([&power(1.0)?, &power(2.0)?])?)?;
/// let found = curves.search(Vectors::of_functions([&power(1.8)?])?, &Search::nearest(1))?;
/// assert_eq!(found[0].id, Id::from(2));
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone)]
pub struct Index {
    dim: usize,
    rotation: Arc<Rotation>,
    pub(crate) partition: Partition,
    /// The newest rows, rotated and not yet coded.
    pub(crate) waiting: Rows,
    /// A checksum of the space of the first functions that were added.
    pub(crate) space: Option<u32>,
}

impl Index {
    /// An index with no rows, which keeps `bits` bits of each of `dim` components.
    ///
    /// # Errors
    /// If `dim` is not from 1 to [`limits::INDEX_DIM`], or `bits` is not from 1 to 8.
    pub fn new(dim: usize, bits: usize, metric: Metric) -> Result<Self> {
        Self::with_seed(dim, bits, metric, 0)
    }

    /// Like [`new`](Self::new), with a `seed` for the random rotation and the clustering.
    ///
    /// # Errors
    /// If `dim` is not from 1 to [`limits::INDEX_DIM`], or `bits` is not from 1 to 8.
    pub fn with_seed(dim: usize, bits: usize, metric: Metric, seed: u64) -> Result<Self> {
        ensure!(dim > 0, "a vector needs at least one component");
        check_limit("components of an index", dim, limits::INDEX_DIM)?;
        ensure!((1..=8).contains(&bits), "an index keeps 1 to 8 bits of a component, not {bits}");
        let partition = Partition::new(Code { bits, words: dim.div_ceil(64) }, metric, seed);
        let rotation = Arc::new(Rotation::new(partition.width(), seed));
        let waiting = Rows::new(Shape { scanned: 0, record: partition.width() / 2 });
        Ok(Self { dim, rotation, partition, waiting, space: None })
    }

    /// The number of components of each row.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The bits that it keeps of each component.
    pub fn bits(&self) -> usize {
        self.partition.code.bits
    }

    /// What makes two vectors near.
    pub fn metric(&self) -> Metric {
        self.partition.metric
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.partition.rows.len() + self.waiting.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn stores(&self) -> impl Iterator<Item = &Rows> + Clone {
        [&self.partition.rows, &self.waiting].into_iter()
    }

    /// The ids, in no particular order.
    pub fn ids(&self) -> impl Iterator<Item = &Id> + Clone {
        self.stores().flat_map(Rows::chunks).flat_map(|(_, chunk)| &chunk.ids)
    }

    /// Whether a row has this id.
    pub fn contains(&self, id: &Id) -> bool {
        self.stores().any(|rows| rows.position(id).is_some())
    }

    /// The tag of the row with this id, if it has one.
    pub fn tag(&self, id: &Id) -> Option<&Id> {
        self.stores().find_map(|rows| rows.tag(rows.position(id)?))
    }

    /// Checks the vectors and returns their norms. An error message calls each vector a `noun`.
    fn norms(&self, vectors: &Vectors, noun: &str) -> Result<Vec<f64>> {
        if vectors.space.zip(self.space).is_some_and(|(given, known)| given != known) {
            return Err(Error::EncodingMismatch(
                "the index holds functions of another space".into(),
            ));
        }
        let len = vectors.values.len();
        ensure!(
            len.is_multiple_of(self.dim),
            "{len} numbers do not make whole vectors of {}",
            self.dim
        );
        let norm = |(index, vector): (usize, &[f32])| {
            parallel::checkpoint_every(index, 1 << 12);
            let norm = wide_norm(vector);
            if !norm.is_finite()
                && let Some(place) = vector.iter().position(|value| !value.is_finite())
            {
                return Err(Error::Invalid(format!(
                    "component {place} of {noun} {index} is {}, not a finite number",
                    vector[place]
                )));
            }
            match self.metric() {
                Metric::Cosine => {
                    ensure!(norm > 0.0, "{noun} {index} is zero, and so has no cosine");
                }
                _ => {
                    ensure!(
                        norm == 0.0 || (1.0 / LARGEST_NORM..=LARGEST_NORM).contains(&norm),
                        "{noun} {index} has a norm of {norm:.1e}, outside 1e-15 to 1e15; rescale the vectors"
                    );
                }
            }
            Ok(norm)
        };
        vectors.values.chunks(self.dim).enumerate().map(norm).collect()
    }

    /// Stores each vector under its id, without a tag. It replaces the row of a known id.
    ///
    /// # Errors
    /// The whole batch fails unless there is one vector for each id. It also fails for a component
    /// that is not finite, a zero vector under the cosine, a nonzero norm outside 1e-15 to 1e15
    /// under the other metrics, or functions of another space.
    pub fn add<'a>(&mut self, ids: &[Id], vectors: impl Into<Vectors<'a>>) -> Result<()> {
        self.add_batch(Batch { ids, tags: &[] }, &vectors.into())
    }

    /// [`add`](Self::add) with one tag for all rows, or one for each.
    ///
    /// ```
    /// use holofn::search::{Id, Index, Metric, Search};
    ///
    /// let mut index = Index::new(2, 4, Metric::Euclidean)?;
    /// let tags = ["old", "new"].map(|tag| Some(Id::from(tag)));
    /// index.add_tagged(&[1, 2].map(Id::from), &[0.0, 1.0, 3.0, 4.0], &tags)?;
    /// let wanted = [Id::from("new")];
    /// let found = index.search(&[0.0, 0.0], &Search::nearest(1).with_tags(&wanted))?;
    /// assert_eq!(found[0].id, Id::from(2));
    /// assert!((found[0].score - 5.0).abs() < 1e-3);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// If [`add`](Self::add) would fail, or there are several tags but not one for each row.
    pub fn add_tagged<'a>(
        &mut self,
        ids: &[Id],
        vectors: impl Into<Vectors<'a>>,
        tags: &[Option<Id>],
    ) -> Result<()> {
        self.add_batch(Batch { ids, tags }, &vectors.into())
    }

    pub(crate) fn add_batch(&mut self, batch: Batch, vectors: &Vectors) -> Result<()> {
        let norms = self.norms(vectors, "vector")?;
        batch.check(norms.len())?;
        let width = self.partition.width();
        let order = batch.order();
        let is_coded_now = self.waiting.len() + order.len() >= WAITING_ROWS;
        if is_coded_now {
            self.partition.check_room(self.waiting.len() + order.len())?;
        }
        let mut rotated = Vec::with_capacity(order.len() * width / 2);
        hints::prefer_huge_pages(&mut rotated);
        rotated.resize(order.len() * width / 2, 0);
        parallel::for_each_chunk(
            &mut rotated,
            64 * width / 2,
            8 * order.len() * width,
            |start, out| {
                for (out, &row) in out.chunks_mut(width / 2).zip(&order[start / (width / 2)..]) {
                    let factor =
                        if self.metric() == Metric::Cosine { 1.0 / norms[row] } else { 1.0 };
                    let vector = &vectors.values[row * self.dim..][..self.dim];
                    self.rotation.apply(vector, factor, bytemuck::cast_slice_mut(out));
                }
            },
        );
        self.remove_rows(batch.ids);
        self.space = self.space.or(vectors.space);
        self.partition.count_changes(order.len());
        let rows = order.iter().zip(rotated.chunks(width / 2));
        if !is_coded_now {
            for (done, (&row, words)) in rows.enumerate() {
                self.waiting.push(0, &batch.ids[row], batch.tag(row), words, order.len() - done);
            }
        } else {
            let none = Rows::new(self.waiting.shape);
            let waiting = std::mem::replace(&mut self.waiting, none);
            let earlier = waiting.positions().map(|position| {
                let (chunk, row) = waiting.at(position);
                (waiting.id(position), waiting.tag(position), chunk.record(waiting.shape, row))
            });
            let all =
                earlier.chain(rows.map(|(&row, words)| (&batch.ids[row], batch.tag(row), words)));
            let fresh =
                all.map(|(id, tag, words)| Fresh { id, tag, vector: bytemuck::cast_slice(words) });
            self.partition.absorb(&fresh.collect::<Vec<_>>());
        }
        self.recalibrate();
        Ok(())
    }

    fn remove_rows(&mut self, ids: &[Id]) -> usize {
        let partition = &mut self.partition;
        let count =
            ids.iter().filter(|id| self.waiting.remove(id) || partition.rows.remove(id)).count();
        if partition.rows.len() == 0 && partition.centres.len() > 0 {
            *partition = Partition::new(partition.code, partition.metric, partition.seed);
        }
        count
    }

    /// Removes the rows with these ids, and returns how many there were.
    ///
    /// ```
    /// use holofn::search::{Id, Index, Metric};
    ///
    /// let mut index = Index::new(3, 4, Metric::Cosine)?;
    /// index.add(&["east", "up"].map(Id::from), &[1.0, 0.0, 0.0, 0.0, 0.0, 1.0])?;
    /// assert_eq!(index.remove(&["up", "west"].map(Id::from))?, 1);
    /// assert_eq!(index.len(), 1);
    /// # Ok::<(), holofn::Error>(())
    /// ```
    ///
    /// # Errors
    /// It does not fail at present. Unknown ids are ignored.
    pub fn remove(&mut self, ids: &[Id]) -> Result<usize> {
        let count = self.remove_rows(ids);
        self.partition.count_changes(count);
        self.recalibrate();
        Ok(count)
    }

    fn recalibrate(&mut self) {
        let partition = &mut self.partition;
        let age = partition.ages.calibration;
        if partition.rows.len() < FEW_ROWS {
            partition.calibration = None;
        } else if partition.calibration.is_none() || age.changes >= age.rows / RECALIBRATION_SHARE {
            partition.calibration = Some(Arc::new(Calibration::new(partition)));
            partition.ages.calibration.restart(partition.rows.len());
        }
    }

    /// The rows that `search` asks for, the best first.
    ///
    /// # Errors
    /// If the query is not one vector that [`add`](Self::add) would accept, the recall is not in
    /// (0, 1], or the search has a radius or a chance of a miss.
    pub fn search<'a>(
        &self,
        query: impl Into<Vectors<'a>>,
        search: &Search,
    ) -> Result<Vec<Neighbour>> {
        let query = query.into();
        check_len("components", self.dim, query.values.len())?;
        Ok(self.search_vectors(&query, search)?.swap_remove(0))
    }

    /// [`search`](Self::search) for each query.
    ///
    /// # Errors
    /// If the numbers do not make whole vectors, [`search`](Self::search) would fail for one of
    /// them, or the results do not fit in memory.
    pub fn search_batch<'a>(
        &self,
        queries: impl Into<Vectors<'a>>,
        search: &Search,
    ) -> Result<Vec<Vec<Neighbour>>> {
        self.search_vectors(&queries.into(), search)
    }

    fn search_vectors(&self, queries: &Vectors, search: &Search) -> Result<Vec<Vec<Neighbour>>> {
        let Search { k, recall, .. } = *search;
        ensure!(
            recall > 0.0 && recall <= 1.0,
            "the recall is above 0 and at most 1, not {recall:?}"
        );
        ensure!(search.radius == u32::MAX, "only a memory is searched within a radius");
        ensure!(search.miss == 0.0, "an index takes a recall, and not the chance of a miss");
        let norms = self.norms(queries, "query")?;
        let coded = Filter::new(&self.partition.rows, search, norms.len());
        let waiting = coded.of_other(&self.waiting, search);
        let k = k.min(coded.max_passing + waiting.max_passing);
        check_room(norms.len(), 3 * k * size_of::<Neighbour>(), norms.len())?;
        if k == 0 {
            return Ok(vec![Vec::new(); norms.len()]);
        }
        let effort = Effort::new(&self.partition, self.dim, k, recall, coded.max_passing);
        // A search of n rows reads some tens of times √n of them.
        let nanos = norms.len().saturating_mul(self.len().isqrt() * self.partition.width() / 4);
        let common_length = self.query_length();
        Ok(parallel::map(norms.len(), nanos, |index| {
            let length = common_length.unwrap_or(norms[index]);
            let factor = if norms[index] > 0.0 { length / norms[index] } else { 0.0 };
            let mut query = holofn_bits::Aligned::zeros(self.partition.width());
            self.rotation.apply(
                &queries.values[index * self.dim..][..self.dim],
                factor,
                &mut query,
            );
            let mut probe = Probe::new(&self.partition, &query, k, effort);
            probe.read_waiting(&self.waiting, &waiting);
            probe.read_lists(&coded);
            let score = |cost: f64| match self.metric() {
                Metric::Cosine => (1.0 - cost / 2.0).clamp(-1.0, 1.0),
                Metric::InnerProduct => (length - cost / length) / 2.0 * norms[index],
                Metric::Euclidean => cost.max(0.0).sqrt(),
            };
            let neighbour =
                |hit: Hit| Neighbour { score: score(hit.cost.into()) as f32, id: hit.id.clone() };
            probe.finish().into_iter().take(k).map(neighbour).collect()
        }))
    }

    /// The length to which every query is scaled, unless each keeps its own.
    fn query_length(&self) -> Option<f64> {
        let waiting = self.waiting.chunks().map(|(_, chunk)| bytemuck::cast_slice(&chunk.records));
        match self.metric() {
            Metric::Cosine => Some(1.0),
            Metric::Euclidean => None,
            Metric::InnerProduct => {
                let mut usual = f64::from(self.partition.usual_norm());
                if usual == 0.0 {
                    let squares: f64 = waiting.map(|values| f64::from(squared_norm(values))).sum();
                    usual = (squares / self.waiting.len().max(1) as f64).sqrt();
                }
                Some(usual.max(1.0 / LARGEST_NORM))
            }
        }
    }
}

/// The Euclidean norm, summed in `f64`, where no square of an `f32` overflows.
fn wide_norm(vector: &[f32]) -> f64 {
    let mut sums = [0.0; 8];
    let (eights, rest) = vector.as_chunks::<8>();
    for values in eights {
        (0..8).for_each(|lane| sums[lane] += f64::from(values[lane]) * f64::from(values[lane]));
    }
    (sums.iter().sum::<f64>() + rest.iter().map(|&x| f64::from(x) * f64::from(x)).sum::<f64>())
        .sqrt()
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Index({} × {}, {} bits, {})", self.len(), self.dim, self.bits(), self.metric())
    }
}
