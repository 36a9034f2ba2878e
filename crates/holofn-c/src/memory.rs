use std::ffi::c_char;

use holofn::bits::{BitMatrix, BitOrder, BitVector};
use holofn::search::{Live, Memory, Search};

use crate::boundary::{HolofnStatus, check, create, free, guard, handle, put, slice, text};
use crate::ids::{self, HolofnFilter, HolofnId};

/// Packed vectors with ids. Searches never wait for a change.
pub struct HolofnMemory(Live<Memory>);

/// A row that a search found.
#[repr(C)]
pub struct HolofnFound {
    /// The Hamming distance from the query.
    pub distance: u32,
    /// The id, if `text` is null.
    pub number: i64,
    /// The id as UTF-8 without a final zero, or null. It lives until its row is removed or the
    /// memory is freed, and in any case until this thread searches again.
    pub text: *const c_char,
    /// The bytes of `text`.
    pub text_len: usize,
}

/// Makes a memory for rows of `dim` components. With a `path` that is not null, it opens or makes that
/// file as its one writer, and each change is on the disk when it returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_new(
    path: *const c_char,
    dim: usize,
    out: *mut *mut HolofnMemory,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        create(out, || {
            Ok(HolofnMemory(match path.is_null() {
                true => Live::new(Memory::new(dim)?),
                false => Memory::connect(text("path", path)?, dim)?,
            }))
        })
    }
}

/// Reads a .hfn file, which later changes leave as it is. After a failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_load(
    path: *const c_char,
    out: *mut *mut HolofnMemory,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe { create(out, || Ok(HolofnMemory(Live::new(Memory::open(text("path", path)?)?)))) }
}

/// Writes a .hfn file, atomically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_save(
    memory: *const HolofnMemory,
    path: *const c_char,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe { handle("memory", memory)?.0.save(text("path", path)?) })
}

/// Stores one of the `rows`, each in whole bytes with component 0 in its lowest bit, under each id. It
/// replaces the row of a known one. There are no `tags`, one for all rows, or one for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_add(
    memory: *const HolofnMemory,
    ids: *const HolofnId,
    ids_len: usize,
    rows: *const u8,
    rows_len: usize,
    tags: *const HolofnId,
    tags_len: usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let memory = &handle("memory", memory)?.0;
        let rows = BitMatrix::from_packed(
            slice("rows", rows, rows_len)?,
            memory.snapshot().dim(),
            BitOrder::Faiss,
        )?;
        memory.add_tagged(&ids::read("ids", ids, ids_len)?, &rows, &ids::read_tags(tags, tags_len)?)
    })
}

/// Removes the rows with these ids, and writes how many there were.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_remove(
    memory: *const HolofnMemory,
    ids: *const HolofnId,
    ids_len: usize,
    removed: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        check("removed", removed, 1)?;
        put(
            "removed",
            removed,
            handle("memory", memory)?.0.remove(&ids::read("ids", ids, ids_len)?)?,
        )
    })
}

/// The components of a row, and the number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_shape(
    memory: *const HolofnMemory,
    dim: *mut usize,
    rows: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        let memory = handle("memory", memory)?.0.snapshot();
        put("dim", dim, memory.dim())?;
        put("rows", rows, memory.len())
    })
}

/// Writes the `k` rows nearest to `query`, and how many it `found`, which is less if there are fewer.
/// The query has component 0 in its lowest bit. With `miss` above 0, a sample of the bits is read
/// first, and a true neighbour is lost with at most that chance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_search(
    memory: *const HolofnMemory,
    query: *const u8,
    query_len: usize,
    miss: f64,
    out: *mut HolofnFound,
    k: usize,
    found: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    unsafe {
        holofn_memory_search_filtered(
            memory,
            query,
            query_len,
            miss,
            std::ptr::null(),
            out,
            k,
            found,
        )
    }
}

/// `holofn_memory_search` among the rows that pass a `filter`, which may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_search_filtered(
    memory: *const HolofnMemory,
    query: *const u8,
    query_len: usize,
    miss: f64,
    filter: *const HolofnFilter,
    out: *mut HolofnFound,
    k: usize,
    found: *mut usize,
) -> HolofnStatus {
    // SAFETY: the crate's contract. `out` has room for `k` rows, and a search finds no more.
    guard(|| unsafe {
        let memory = handle("memory", memory)?.0.snapshot();
        check("out", out, k)?;
        let query = BitVector::from_packed(
            slice("query", query, query_len)?,
            memory.dim(),
            BitOrder::Faiss,
        )?;
        let search = Search::nearest(k).with_miss(miss);
        let rows = ids::filtered(search, filter, |search| memory.search(&query, search))?;
        for (place, id) in ids::lend(rows.iter().map(|row| &row.id)).into_iter().enumerate() {
            let HolofnId { number, text, text_len } = id;
            out.add(place).write(HolofnFound {
                distance: rows[place].distance,
                number,
                text,
                text_len,
            });
        }
        put("found", found, rows.len())
    })
}

/// Frees a memory, and lets another writer have its file. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_free(memory: *mut HolofnMemory) {
    // SAFETY: the crate's contract.
    unsafe { free(memory) }
}
