use std::ffi::c_char;

use holofn::bits::{BitOrder, BitVector};
use holofn::hdc::{Id, Memory, Search};

use crate::boundary::{HolofnStatus, check, free, guard, handle, put, slice, text};

/// Packed vectors with ids.
pub struct HolofnMemory(Memory);

/// A row that a search found.
#[repr(C)]
pub struct HolofnFound {
    /// The Hamming distance from the query.
    pub distance: u32,
    /// The id, if `text` is null.
    pub number: i64,
    /// The id as UTF-8 without a final zero, or null. It lives as long as the memory.
    pub text: *const c_char,
    /// The bytes of `text`.
    pub text_len: usize,
}

/// Opens a .hfn file by mapping it. Nobody may change the file in place while it is open. After a
/// failure, `*out` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_load(
    path: *const c_char,
    out: *mut *mut HolofnMemory,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        put("out", out, std::ptr::null_mut())?;
        put("out", out, Box::into_raw(Box::new(HolofnMemory(Memory::open(text("path", path)?)?))))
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
        let memory = &handle("memory", memory)?.0;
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
    // SAFETY: the crate's contract. `out` has room for `k` rows, and a search finds no more.
    guard(|| unsafe {
        let memory = &handle("memory", memory)?.0;
        check("out", out, k)?;
        let query = BitVector::from_packed(
            slice("query", query, query_len)?,
            memory.dim(),
            BitOrder::Faiss,
        )?;
        let rows = memory.search(&query, &Search::nearest(k).with_miss(miss))?;
        for (index, row) in rows.iter().enumerate() {
            // A text is shared with the memory, so it outlives this row.
            let (number, text, text_len) = match &row.id {
                Id::Number(number) => (*number, std::ptr::null(), 0),
                Id::Text(text) => (0, text.as_ptr().cast(), text.len()),
            };
            out.add(index).write(HolofnFound { distance: row.distance, number, text, text_len });
        }
        put("found", found, rows.len())
    })
}

/// Frees a memory. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_memory_free(memory: *mut HolofnMemory) {
    // SAFETY: the crate's contract.
    unsafe { free(memory) }
}
