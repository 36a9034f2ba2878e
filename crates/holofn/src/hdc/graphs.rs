use holofn_bits::{Accumulator, BitMatrix, BitVector, Random};
use holofn_kernels::parallel;

use crate::Options;
use crate::error::Result;

const NODES: u64 = u64::from_le_bytes(*b"graphnod");

/// Encodes graphs as the bundle of their edges. An edge is the product of its two nodes, and in a
/// directed graph the second is rotated by one. The second node of a self-loop is always rotated,
/// since a node times itself would cancel.
///
/// ```
/// use holofn::Options;
/// use holofn::hdc::Graphs;
///
/// let graphs = Graphs::new(false, Options::default())?;
/// let path = graphs.encode(&[[(0, 1), (1, 2), (2, 3)]])?;
/// assert!(path.row(0).bind(&graphs.node(0)?)?.inner(&graphs.node(1)?)? > 0.4);
/// # Ok::<(), holofn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Graphs {
    is_directed: bool,
    options: Options,
    /// Before format version 3, all undirected loops had one vector. Stored encoders keep that.
    pub(crate) rotates_loops: bool,
}

impl Graphs {
    /// An encoder of graphs whose nodes are any whole numbers.
    ///
    /// # Errors
    /// If the dimension is not from 1 to [`limits::DIM`](crate::limits::DIM).
    pub fn new(is_directed: bool, options: Options) -> Result<Self> {
        options.check()?;
        Ok(Self { is_directed, options, rotates_loops: !is_directed })
    }

    /// The number of components.
    pub fn dim(&self) -> usize {
        self.options.dim()
    }

    /// The dimension and the seed.
    pub fn options(&self) -> Options {
        self.options
    }

    /// Whether an edge differs from its reverse.
    pub fn is_directed(&self) -> bool {
        self.is_directed
    }

    /// The vector of a node.
    ///
    /// # Errors
    /// It does not fail at present, since [`new`](Self::new) has checked the dimension.
    pub fn node(&self, node: i64) -> Result<BitVector> {
        Ok(self.stream(node).vector(self.dim())?)
    }

    fn stream(&self, node: i64) -> Random {
        Random::stream(self.options.seed() ^ NODES, node as u64)
    }

    /// One vector for each list of edges.
    ///
    /// # Errors
    /// If there is not enough memory for the vectors.
    pub fn encode(&self, graphs: &[impl AsRef<[(i64, i64)]> + Sync]) -> Result<BitMatrix> {
        let dim = self.dim();
        let edges = graphs.iter().map(|edges| edges.as_ref().len() + 2).sum::<usize>();
        let state = || Ok((Accumulator::new(dim)?, BitVector::new(dim)?));
        BitMatrix::build(
            (graphs.len(), dim, edges * dim / 40),
            state,
            |(sum, second), index, out| {
                sum.clear();
                for (step, &(from, to)) in graphs[index].as_ref().iter().enumerate() {
                    parallel::checkpoint_every(step, 4096);
                    out.randomize(&mut self.stream(to));
                    let is_rotated = self.is_directed || self.rotates_loops && from == to;
                    out.rotate_into(is_rotated.into(), second)?;
                    out.randomize(&mut self.stream(from));
                    sum.add_bound(&*out, &*second)?;
                }
                Ok(sum.majority_into(out)?)
            },
        )
    }
}
