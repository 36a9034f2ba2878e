//! The table of entry points that each instruction set fills in.

use crate::{BLOCK_WORDS, Backend, Block, Profile, RowSource, Ruler};

/// How many rows lie side by side in a panel. Their 32-bit results fill one block.
pub const PANEL_ROWS: usize = 16;

/// Scratch space for one query of the widest rows that can be folded. It holds half of the query,
/// so those have 20,480 bits, twice the default dimension.
pub type FoldedQuery = [u64; 160];

/// How many rows of a table are compared with thresholds at once.
pub const PLANE_ROWS: usize = 1024;

/// A bit plane: one bit for each of [`PLANE_ROWS`] rows.
pub type Plane = [Block; PLANE_ROWS / 512];

/// How rows are stored.
#[derive(Clone, Copy)]
pub enum Layout {
    /// One after another, each padded to whole blocks.
    Rows,
    /// In whole panels.
    Panels,
}

impl Layout {
    /// The first block of a row, or of the panel that starts with it.
    #[inline]
    pub(crate) fn start(self, row: usize, words: usize) -> usize {
        match self {
            Self::Rows => row * words.div_ceil(BLOCK_WORDS),
            Self::Panels => row / PANEL_ROWS * 2 * words,
        }
    }
}

/// How many rows a back end takes at once if it looks distances up.
pub(crate) const SLAB_ROWS: usize = 128;

/// Scratch space for a slab: four words of each row, with one byte for each nibble.
pub(crate) type SlabRoom = [Block; SLAB_ROWS * 4 * 16 / 64];

/// [`Kernels::distances`] to just one slab. Each slice comes with its stride or layout.
pub(crate) type SlabKernel =
    unsafe fn((&[u64], usize), (&[Block], Layout), usize, &mut SlabRoom, (&mut [u32], usize));

/// How many float vectors the matrix products take at once. One component of each fills a block.
pub const OUTPUTS: usize = 16;

/// One component of [`OUTPUTS`] float vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Outputs(pub [f32; OUTPUTS]);
crate::buffer::plain_data!(Outputs);

/// Declares each kernel once. From that come its slot in [`Kernels`], its safe method, and the
/// `instantiate!` macro with which a file in `arch` compiles all of them for its own registers.
macro_rules! kernels {
    ($d:tt $($(#[$doc:meta])*
       fn $name:ident($($arg:ident: $type:ty),*) $(-> $result:ty)?
           = $module:ident::$algorithm:ident<$register:ident>;)*) => {
        /// The kernels of one back end. A value exists only if the CPU can run it.
        ///
        /// Slices that go together must have matching lengths. A mismatch panics or stops at the
        /// shortest, and never reads out of bounds.
        #[allow(clippy::type_complexity)]
        pub struct Kernels {
            pub(crate) backend: Backend,
            pub(crate) instructions: &'static str,
            pub(crate) slab_distances: Option<SlabKernel>,
            $(pub(crate) $name: unsafe fn($($type),*) $(-> $result)?,)*
        }

        #[allow(clippy::too_many_arguments)]
        impl Kernels {
            $($(#[$doc])*
            #[inline]
            pub fn $name(&self, $($arg: $type),*) $(-> $result)? {
                // SAFETY: the only precondition is the CPU's features, and `arch::runnable`
                // checks them before it hands out a table.
                unsafe { (self.$name)($($arg),*) }
            })*
        }

        /// Expects the register types `W`, `F32` and `F64` to be in scope.
        macro_rules! instantiate {
            ($d backend:expr, $d instructions:literal $d(, $d features:literal)?) => {{
                use $crate::{Block, Kernels, FoldedQuery, Outputs, Plane, Profile, RowSource, Ruler, algorithm};
                $($d(#[target_feature(enable = $d features)])?
                fn $name($($arg: $type),*) $(-> $result)? {
                    algorithm::$module::$algorithm::<$register>($($arg),*)
                })*
                Kernels { backend: $d backend, instructions: $d instructions, slab_distances: None, $($name),* }
            }};
        }
        pub(crate) use instantiate;
    };
}

kernels! { $
    /// The number of bits in which `a` and `b` differ.
    fn hamming(a: &[Block], b: &[Block]) -> u64 = distance::hamming<W>;
    /// Writes the distance from query `q` to row `r` to `out[q * out_stride + r]`. Both have
    /// `width` blocks, which is fewer than 2³² bits. The rows are read once per four queries.
    fn distances(queries: &[Block], rows: &[Block], width: usize, out: &mut [u32], out_stride: usize)
        = distance::distances<W>;
    /// The smallest distance.
    fn least(distances: &[u32]) -> u32 = distance::least<W>;
    /// Writes the first `words` words of each row to panels, which have `2 * words` blocks.
    fn to_panels(panels: &mut [Block], rows: &[Block], words: usize) = panels::from_rows<W>;
    /// `distances` to the rows of whole panels. A query starts every `query_stride` words.
    fn panel_distances(
        queries: &[u64], query_stride: usize, panels: &[Block], words: usize, out: &mut [u32], out_stride: usize
    ) = panels::distances<W>;
    /// Folds panels in place, and writes a block for each with what its rows add to their
    /// distances.
    fn fold(panels: &mut [Block], ones: &mut [Block], words: usize) = folded::fold<W>;
    /// `panel_distances` with half of the popcounts. `folded` is what `fold` wrote.
    fn folded_distances(
        queries: (&[u64], usize), folded: [&[Block]; 2], words: usize, scratch: &mut [FoldedQuery], out: (&mut [u32], usize)
    ) = folded::distances<W>;
    /// The XOR of all words: the least work that reads everything.
    fn scan(blocks: &[Block]) -> u64 = distance::scan<W>;
    /// Repeats `word = (word ^ key) + key` on the first register of each block, and returns how
    /// many bits those operations gave.
    fn churn(state: &mut [Block; 12], key: &Block, rounds: usize) -> usize = peak::churn<W>;

    /// `out = a ^ b`.
    fn xor(out: &mut [Block], a: &[Block], b: &[Block]) = logic::xor<W>;
    /// `out ^= other`.
    fn xor_assign(out: &mut [Block], other: &[Block]) = logic::xor_assign<W>;
    /// Moves bit `i` of the first `bits` to `(i + by) % bits`. Needs `by < bits` and zero padding.
    fn rotate(out: &mut [Block], from: &[Block], bits: usize, by: usize) = logic::rotate<W>;
    /// Each block of `out` becomes the XOR of the next `count` blocks that `indices` names.
    fn xor_indexed(out: &mut [Block], blocks: &[Block], indices: &[u32], count: usize)
        = logic::xor_indexed<W>;
    /// Runs a power of two of blocks through a Beneš network, whose masks come stage by stage.
    fn exchange(bits: &mut [Block], masks: &[Block]) = exchanges::apply<W>;
    /// Random bits from eight generators, whose four words of state are given block by block.
    fn fill_random(out: &mut [Block], seeds: &[Block; 4]) = random::fill<W>;

    /// [`majority`](Self::majority) of one to five rows. It is a separate entry point, because it
    /// need not save any registers.
    fn majority_to_five(out: &mut [Block], rows: &[&[Block]]) = few::majority_to_five<W>;
    /// [`majority`](Self::majority) of six to [`FEW`](crate::FEW) rows.
    fn majority_from_six(out: &mut [Block], rows: &[&[Block]]) = few::majority_from_six<W>;
    /// XORs 1 to [`FEW`](crate::FEW) rows into `out`.
    fn xor_few(out: &mut [Block], rows: &[&[Block]]) = few::xor<W>;
    /// XORs every row into `out`.
    fn xor_rows(out: &mut [Block], rows: &mut dyn RowSource)
        = counters::xor_rows<W>;
    /// Adds the rows' bits to counters held as at least four planes of `width` blocks, lowest
    /// first. A carry out of the last plane is lost.
    fn count_rows(planes: &mut [Block], width: usize, rows: &mut dyn RowSource)
        = counters::count_rows<W>;
    /// `count_rows` of each row bound to its key.
    fn count_bound(planes: &mut [Block], width: usize, keys: &[&[Block]], rows: &[&[Block]])
        = counters::count_bound<W>;
    /// Adds one row, or its complement, to planes of the same width.
    fn count_row(planes: &mut [Block], row: &[Block], negate: bool) = counters::count_row<W>;
    /// Sets the bits whose counter is above `limit`, clears those below, and keeps those that
    /// equal it. A plane starts every `stride` blocks, and together they can hold `limit`.
    fn exceeds(out: &mut [Block], planes: &[Block], stride: usize, limit: u64)
        = counters::exceeds<W>;
    /// `out ^= if counter > limit { above } else { rest }`, with counters as in `exceeds`.
    fn xor_selected(out: &mut [Block], planes: &[Block], stride: usize, limit: u64, above: &[Block], rest: &[Block])
        = counters::xor_selected<W>;

    /// The sum of `values`, each negated if its bit is set.
    fn dot_f64(values: &[f64], signs: &[u64]) -> f64 = signed::dot<F64>;
    /// The sum of `values`, each negated if its bit is set.
    fn dot_f32(values: &[f32], signs: &[u64]) -> f32 = signed::dot<F32>;
    /// Adds `weight` to the sums whose bit is clear, and subtracts it from the others.
    fn accumulate_f64(sums: &mut [f64], signs: &[u64], weight: f64) = signed::accumulate<F64>;
    /// Adds `weight` to the sums whose bit is clear, and subtracts it from the others.
    fn accumulate_f32(sums: &mut [f32], signs: &[u64], weight: f32) = signed::accumulate<F32>;
    /// Negates the values whose bit is set.
    fn negate_f64(values: &mut [f64], signs: &[u64]) = signed::negate<F64>;
    /// Sets a bit for each value below zero. The values cover whole words.
    fn signs(out: &mut [u64], values: &[f64]) = signed::signs<F64>;

    /// For each value, the number of `edges` that are at most that value, which is 0 for NaN. There
    /// are fewer than 128 edges, and none is NaN.
    fn levels(out: &mut [u8], values: &[f64], edges: &[f64]) = thresholds::levels<W>;
    /// Plane `k` gets a bit for each of the `levels`, which are bytes below 128, that is above `k`.
    /// Bit `b` of byte `i` of a plane stands for level `b * 128 + i`.
    fn level_planes(planes: &mut [Plane], levels: &[Plane; 8]) = thresholds::planes<W>;
    /// Plane `k` gets a bit for each of `steps`, set where the output of its filter is below
    /// threshold `k`. The rest of the last block that this reaches is cleared. Each of the `taps`
    /// has a finite sample for each step, rounded up to [`FILTER_STEPS`](crate::FILTER_STEPS).
    fn filter_planes(planes: &mut [Plane], taps: &[&[f32]; 9], thresholds: &[f32; 32], steps: usize)
        = filters::planes<W>;
    /// Adds to each count the set bits of the XOR of the three planes that its term names. Bits
    /// from `rows` to the end of that block must be clear, and a further block is not read.
    fn count_parities(counts: &mut [u64], planes: &[Plane], terms: &[[u32; 3]], rows: usize)
        = thresholds::count_parities<W>;
    /// `sums += factor * values`, without a fused rounding.
    fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) = thresholds::add_scaled<W>;

    /// For each four `values`, their sixteen signed sums. The number of values is a multiple of 64,
    /// as it is for `screen`, `planes_dot`, `squared_distance`, `round_to_odd`, `to_shorts` and
    /// `byte_products`.
    fn tabulate(tables: &mut [Outputs], values: &[f32]) = estimates::tabulate<W>;
    /// Bounds the distances to a panel's rows. Each has its signs, a word with a slope in its low
    /// half and an intercept in its high half, and a word whose low half picks a distance and a
    /// margin from `centres`. It writes ⟨signs, values⟩ and distance + intercept − slope·(that +
    /// margin), and returns those bits of `rows` whose bound is at most `limit`.
    fn screen(out: &mut [Outputs; 2], panel: &[Block], rows: u16, tables: &[Outputs], centres: &[[f32; 2]], limit: f32)
        -> u16 = estimates::screen<W>;
    /// Σ 2ᵖ·⟨plane p, values⟩, with the highest plane first.
    fn planes_dot(values: &[f32], planes: &[u64]) -> f32 = estimates::planes_dot<F32>;
    /// Σ (a − b)².
    fn squared_distance(a: &[f32], b: &[f32]) -> f32 = estimates::squared_distance<W>;
    /// Rounds each value times `factor` to an odd integer of magnitude at most `largest`, and
    /// returns ⟨codes, values⟩ and ⟨codes, codes⟩.
    fn round_to_odd(codes: &mut [f32], values: &[f32], factor: f32, largest: f32) -> [f32; 2]
        = estimates::round_to_odd<W>;
    /// Quantizes values to 16-bit integers whose norm is at most about `longest`, and writes each
    /// pair of them to both halves of a word. Returns the quantization step, the values' squared
    /// norm and the integers' sum.
    fn to_shorts(out: &mut [u64], values: &[f32], longest: f32) -> (f32, f32, i32) = estimates::to_shorts<W>;
    /// The wrapping inner products of each query, as `to_shorts` writes it, with each centre of
    /// `dim` unsigned bytes. A block has four components of sixteen centres, as two `u16` for each:
    /// the first two are the low bytes.
    fn byte_products(out: &mut [i32], centres: &[Block], queries: &[u64], dim: usize)
        = estimates::byte_products<W>;

    /// The Walsh–Hadamard transform, unscaled, of each group of `size` values: a power of two.
    fn hadamard(values: &mut [f64], size: usize) = hadamard::transform<F64>;

    /// Adds each weight to the table at its point's ticks, the last ruler's fastest. Returns
    /// `false`, and leaves the table unfinished, if a point is not on the rulers.
    fn add_at_ticks(table: &mut [f64], rulers: &[Ruler], points: &[f64], weights: &[f64]) -> bool
        = ticks::add<W>;
    /// Writes `offset` plus the table's entry at each point's ticks. Returns `false` if a point is
    /// not on the rulers, or if a result is not finite.
    fn read_at_ticks(out: &mut [f64], offset: f64, table: &[f64], rulers: &[Ruler], points: &[f64])
        -> bool = ticks::read<W>;
    /// `add_at_ticks` on one ruler, with each weight times `factor` times the profile at its point.
    fn add_scaled_at_ticks(
        table: &mut [f64], ruler: &Ruler, profile: &Profile, factor: f64, points: &[f64], weights: &[f64]
    ) -> bool = ticks::add_scaled<W>;
    /// `read_at_ticks` on one ruler, with each entry times `factor` times the profile at the point.
    fn read_scaled_at_ticks(
        out: &mut [f64], offset: f64, table: &[f64], ruler: &Ruler, profile: &Profile, factor: f64, points: &[f64]
    ) -> bool = ticks::read_scaled<W>;

    /// `out[r] += Σᵢ ±weights[i]` by bit `i` of row `r`. A row has `width` blocks.
    fn dots(out: &mut [f64], rows: &[Block], width: usize, weights: &[f32]) = picks::dots<W>;
    /// `out[i] += Σᵣ ±weights[r]` by bit `i` of row `r`. A row starts every `stride` blocks, and
    /// `out` covers whole blocks.
    fn column_dots(out: &mut [f64], rows: &[Block], stride: usize, weights: &[f32])
        = picks::column_dots<W>;
    /// `out[r] += Σᵢ ±weights[i]` by bit `i` of row `r`. A row starts every `stride` words, and
    /// `weights` covers whole words.
    fn multiply(out: &mut [Outputs], rows: &[u64], stride: usize, weights: &[Outputs])
        = products::multiply<F32>;
    /// `out[i] += Σᵣ ±weights[r]` by bit `i` of row `r`, where `out` covers whole words.
    fn multiply_transposed(out: &mut [Outputs], rows: &[u64], stride: usize, weights: &[Outputs])
        = products::multiply_transposed<F32>;
}

impl Kernels {
    /// The majority of 1 to [`FEW`](crate::FEW) rows. Ties keep what `out` held.
    #[inline(always)]
    pub fn majority(&self, out: &mut [Block], rows: &[&[Block]]) {
        match rows.len() {
            ..=5 => self.majority_to_five(out, rows),
            _ => self.majority_from_six(out, rows),
        }
    }
}
