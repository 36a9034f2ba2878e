use std::ffi::c_char;

use holofn::Stored;
use holofn::search::{Index, Live, Search};

use crate::boundary::{HolofnStatus, check, create, free, guard, handle, put, slice, text};
use crate::ids::{self, HolofnFilter, HolofnId};

/// Real vectors with ids, at a few bits a component. Searches never wait for a change.
pub struct HolofnIndex(Live<Index>);

/// A row that a search of an index found.
#[repr(C)]
pub struct HolofnNeighbour {
    /// The estimate of its cosine, inner product or Euclidean distance.
    pub score: f32,
    /// A text lives as long as that of a `HolofnFound`.
    pub id: HolofnId,
}

/// Makes an index that keeps 1 to 8 `bits` of each of `dim` components. The `metric` is "cosine", "ip"
/// or "l2". With a `path` that is not null, it opens or makes that file as its one writer, and each
/// change is on the disk when it returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_new(
    path: *const c_char,
    dim: usize,
    bits: usize,
    metric: *const c_char,
    out: *mut *mut HolofnIndex,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        create(out, || {
            let metric = text("metric", metric)?.parse()?;
            Ok(HolofnIndex(match path.is_null() {
                true => Live::new(Index::new(dim, bits, metric)?),
                false => Index::connect(text("path", path)?, dim, bits, metric)?,
            }))
        })
    }
}

/// Reads a .hfn file, which later changes leave as it is. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_load(
    path: *const c_char,
    out: *mut *mut HolofnIndex,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { create(out, || Ok(HolofnIndex(Live::new(Index::load(text("path", path)?)?)))) }
}

/// Writes a .hfn file, atomically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_save(
    index: *const HolofnIndex,
    path: *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("index", index)?.0.save(text("path", path)?) })
}

/// The components of a row, and the number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_shape(
    index: *const HolofnIndex,
    dim: *mut usize,
    rows: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let index = handle("index", index)?.0.snapshot();
        put("dim", dim, index.dim())?;
        put("rows", rows, index.len())
    })
}

/// Stores one vector of the `values` under each id, and replaces the row of a known one. There are no
/// `tags`, one for all rows, or one for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_add(
    index: *const HolofnIndex,
    ids: *const HolofnId,
    ids_len: usize,
    values: *const f32,
    values_len: usize,
    tags: *const HolofnId,
    tags_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let ids = ids::read("ids", ids, ids_len)?;
        let tags = ids::read_tags(tags, tags_len)?;
        handle("index", index)?.0.add_tagged(&ids, slice("values", values, values_len)?, &tags)
    })
}

/// Removes the rows with these ids, and writes how many there were.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_remove(
    index: *const HolofnIndex,
    ids: *const HolofnId,
    ids_len: usize,
    removed: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        check("removed", removed, 1)?;
        put("removed", removed, handle("index", index)?.0.remove(&ids::read("ids", ids, ids_len)?)?)
    })
}

/// Writes the `k` rows nearest to `query`, the best first, and how many it `found`. On average those are
/// the share `recall` of what a scan of all rows would find. `filter` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_search(
    index: *const HolofnIndex,
    query: *const f32,
    query_len: usize,
    recall: f64,
    filter: *const HolofnFilter,
    out: *mut HolofnNeighbour,
    k: usize,
    found: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract. `out` has room for `k` rows, and a search finds no more.
    guard(|| unsafe {
        let index = handle("index", index)?.0.snapshot();
        check("out", out, k)?;
        let query = slice("query", query, query_len)?;
        let search = Search::nearest(k).with_recall(recall);
        let rows = ids::filtered(search, filter, |search| index.search(query, search))?;
        for (place, id) in ids::lend(rows.iter().map(|row| &row.id)).into_iter().enumerate() {
            out.add(place).write(HolofnNeighbour { score: rows[place].score, id });
        }
        put("found", found, rows.len())
    })
}

/// Frees an index, and lets another writer have its file. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_index_free(index: *mut HolofnIndex) {
    // SAFETY: the crate's contract.
    unsafe { free(index) }
}
