//! The ids, the tags and the filters of a memory and of an index.

use std::cell::RefCell;
use std::ffi::c_char;

use holofn::Error;
use holofn::search::{Id, Search};

use crate::boundary::slice;

/// The id or the tag of a row: a number, or a text if `text` is not null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct HolofnId {
    /// It counts if `text` is null.
    pub number: i64,
    /// UTF-8 that needs no final zero, or null.
    pub text: *const c_char,
    /// The bytes of `text`.
    pub text_len: usize,
}

/// The only rows that a search looks at. A list that is null lets all rows pass.
#[repr(C)]
pub struct HolofnFilter {
    /// Their ids.
    pub ids: *const HolofnId,
    /// The length of `ids`.
    pub ids_len: usize,
    /// Their tags.
    pub tags: *const HolofnId,
    /// The length of `tags`.
    pub tags_len: usize,
}

thread_local! {
    /// The text ids of this thread's last search. They are kept alive here, because another thread
    /// may remove their rows while C still points to them.
    static LAST_FOUND: RefCell<Vec<Id>> = const { RefCell::new(Vec::new()) };
}

/// Converts found ids for C without copying their texts. A text lives until this thread searches
/// again, or for as long as its row if that is longer.
pub(crate) fn lend<'a>(ids: impl Iterator<Item = &'a Id> + Clone) -> Vec<HolofnId> {
    let texts = ids.clone().filter(|id| matches!(id, Id::Text(_))).cloned().collect();
    // A thread that is shutting down has nowhere to keep them.
    let _ = LAST_FOUND.try_with(|last| last.replace(texts));
    let of_id = |id: &Id| match id {
        Id::Number(number) => HolofnId { number: *number, text: std::ptr::null(), text_len: 0 },
        Id::Text(text) => HolofnId { number: 0, text: text.as_ptr().cast(), text_len: text.len() },
    };
    ids.map(of_id).collect()
}

pub(crate) unsafe fn read(name: &str, ids: *const HolofnId, len: usize) -> Result<Vec<Id>, Error> {
    let convert = |id: &HolofnId| {
        if id.text.is_null() {
            return Ok(Id::Number(id.number));
        }
        // SAFETY: passed on from the caller.
        let bytes = unsafe { slice(name, id.text.cast::<u8>(), id.text_len) }?;
        let text = str::from_utf8(bytes)
            .map_err(|_| Error::Invalid(format!("one of the {name} is not UTF-8")));
        text.map(Id::from)
    };
    // SAFETY: passed on from the caller.
    unsafe { slice(name, ids, len) }?.iter().map(convert).collect()
}

pub(crate) unsafe fn read_tags(
    tags: *const HolofnId,
    len: usize,
) -> Result<Vec<Option<Id>>, Error> {
    // SAFETY: passed on from the caller.
    let tags = if len == 0 { Vec::new() } else { unsafe { read("tags", tags, len) }? };
    Ok(tags.into_iter().map(Some).collect())
}

/// Calls `find` with a search that a filter, which may be null, has narrowed.
pub(crate) unsafe fn filtered<T>(
    search: Search,
    filter: *const HolofnFilter,
    find: impl FnOnce(&Search) -> Result<T, Error>,
) -> Result<T, Error> {
    if filter.is_null() {
        return find(&search);
    }
    // SAFETY: passed on from the caller.
    let (ids, tags) = unsafe {
        let filter = &slice("filter", filter, 1)?[0];
        let list = |name, pointer: *const HolofnId, len| {
            (!pointer.is_null()).then(|| read(name, pointer, len)).transpose()
        };
        (list("ids", filter.ids, filter.ids_len)?, list("tags", filter.tags, filter.tags_len)?)
    };
    let search = ids.as_deref().map_or(search, |ids| search.with_allow(ids));
    find(&tags.as_deref().map_or(search, |tags| search.with_tags(tags)))
}
