//! The store under a memory and an index: rows with ids and tags, in numbered lists.
//!
//! Rows lie in chunks, which copies of the store share until one of them changes a chunk. So a copy
//! is cheap, a writer changes a private copy, and a reader keeps the copy that it started with. A
//! row's *position* is its chunk's number times the chunks' capacity, plus its place in the chunk.

mod chunk;
mod directory;
mod filter;
mod paged;
mod tags;

use std::collections::HashSet;
use std::sync::Arc;

use chunk::Panels;
pub(crate) use chunk::{Chunk, Shape};
use directory::Directory;
pub(crate) use filter::Filter;
use holofn_bits::room::check_room;
use holofn_kernels::{Block, PANEL_ROWS, hints, parallel};
use paged::Paged;
use tags::Tags;

use crate::error::{Result, check_len, check_limit};
use crate::hdc::Id;

/// Copying a chunk of this size takes a few microseconds, and a scan hardly notices its ends.
const CHUNK_BYTES: usize = 1 << 16;
/// A large batch is packed in buffers of this size, so that it is never held twice.
const BUFFER_BYTES: usize = 1 << 25;
/// What a row takes beside its words: its id, its tag and its entry in the directory.
const OVERHEAD_BYTES: usize = 40;
/// The AVX2 kernel for batches takes this many rows at a time, so a chunk of rows that it can scan
/// holds at least as many.
const SLAB_ROWS: usize = 128;
/// The most words in a row that the AVX2 kernel for batches takes.
const SLAB_MAX_WORDS: usize = 1024;
/// The most rows in a chunk. This bounds the ids that a change copies when rows are short.
const MAX_CHUNK_ROWS: usize = 1024;

#[derive(Clone)]
pub(crate) struct Rows {
    pub(crate) shape: Shape,
    /// The base-2 logarithm of the capacity of a chunk.
    shift: u32,
    chunks: Paged<Arc<Chunk>>,
    /// The numbers of empty chunks.
    unused: Arc<Vec<u32>>,
    lists: Paged<List>,
    positions: Directory,
    tags: Tags,
    len: usize,
    /// The chunks that have been packed.
    packed: usize,
}

#[derive(Clone, Copy, Default)]
struct List {
    /// The newest chunk of the list, which is the only one that may have room.
    head: Option<u32>,
    len: u32,
}

/// The ids of a batch, with no tag, one for all of them, or one for each.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) ids: &'a [Id],
    pub(crate) tags: &'a [Option<Id>],
}

impl<'a> Batch<'a> {
    pub(crate) fn check(self, rows: usize) -> Result<()> {
        check_len("ids", rows, self.ids.len())?;
        if self.tags.len() > 1 { check_len("tags", rows, self.tags.len()) } else { Ok(()) }
    }

    pub(crate) fn tag(self, row: usize) -> Option<&'a Id> {
        self.tags.get(row).or(self.tags.first())?.as_ref()
    }

    /// The last row of each id. Rows with one tag come together, so that a filter skips whole
    /// panels.
    pub(crate) fn order(self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.ids.len()).collect();
        if !self.ids.is_sorted_by(|a, b| a < b) {
            let mut seen = HashSet::with_capacity(order.len());
            order.reverse();
            order.retain(|&row| seen.insert(&self.ids[row]));
            order.reverse();
        }
        if self.tags.len() > 1 {
            order.sort_by_key(|&row| self.tag(row));
        }
        order
    }
}

fn id_at(chunks: &Paged<Arc<Chunk>>, shift: u32, position: u32) -> &Id {
    &chunks[position as usize >> shift].ids[position as usize & ((1 << shift) - 1)]
}

impl Rows {
    pub(crate) fn new(shape: Shape) -> Self {
        let fewest = if shape.record == 0 && shape.scanned <= SLAB_MAX_WORDS {
            SLAB_ROWS
        } else {
            PANEL_ROWS
        };
        let capacity =
            (CHUNK_BYTES / 8 / (shape.scanned + shape.record)).clamp(fewest, MAX_CHUNK_ROWS);
        Self {
            shape,
            shift: capacity.ilog2(),
            chunks: Paged::default(),
            unused: Arc::default(),
            lists: Paged::default(),
            positions: Directory::default(),
            tags: Tags::default(),
            len: 0,
            packed: 0,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The rows that a chunk can hold.
    pub(crate) fn capacity(&self) -> usize {
        1 << self.shift
    }

    /// One more than the largest position that the chunks can hold.
    pub(crate) fn span(&self) -> usize {
        self.chunks.len() << self.shift
    }

    /// The chunk of a position, and the row there.
    #[inline]
    pub(crate) fn at(&self, position: usize) -> (&Chunk, usize) {
        (&self.chunks[position >> self.shift], position & (self.capacity() - 1))
    }

    #[inline]
    pub(crate) fn id(&self, position: usize) -> &Id {
        id_at(&self.chunks, self.shift, position as u32)
    }

    pub(crate) fn tag(&self, position: usize) -> Option<&Id> {
        let (chunk, row) = self.at(position);
        self.tags.get(chunk.tag(row))
    }

    pub(crate) fn list(&self, position: usize) -> usize {
        self.at(position).0.list as usize
    }

    pub(crate) fn words(&self, position: usize) -> impl Iterator<Item = u64> {
        let (chunk, row) = self.at(position);
        chunk.words(self.shape, row)
    }

    pub(crate) fn position(&self, id: &Id) -> Option<usize> {
        let found = self.positions.find(id, |position| self.id(position as usize));
        found.map(|position| position as usize)
    }

    /// The chunks that have rows, each with its first position.
    pub(crate) fn chunks(&self) -> impl Iterator<Item = (usize, &Chunk)> + Clone {
        let all =
            (0..self.chunks.len()).map(|number| (number << self.shift, &*self.chunks[number]));
        all.filter(|(_, chunk)| !chunk.ids.is_empty())
    }

    #[inline]
    fn get_list(&self, list: usize) -> List {
        if list < self.lists.len() { self.lists[list] } else { List::default() }
    }

    #[inline]
    pub(crate) fn list_len(&self, list: usize) -> usize {
        self.get_list(list).len as usize
    }

    /// Prefetches the header of the newest chunk of a list.
    #[inline]
    pub(crate) fn prefetch_list(&self, list: usize) {
        let head = self.get_list(list).head.map(|number| &*self.chunks[number as usize]);
        hints::prefetch(head.map_or(&[], std::slice::from_ref));
    }

    /// The chunks of one list, the newest first.
    #[inline]
    pub(crate) fn chunks_of(&self, list: usize) -> impl Iterator<Item = (usize, &Chunk)> {
        let head = self.get_list(list).head;
        let numbers = std::iter::successors(head, |&number| self.chunks[number as usize].previous);
        numbers.map(|number| ((number as usize) << self.shift, &*self.chunks[number as usize]))
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = usize> + Clone {
        self.chunks().flat_map(|(first, chunk)| first..first + chunk.ids.len())
    }

    /// Fails unless `more` rows fit, spread over at most this number of `lists`.
    pub(crate) fn check_room(&self, more: usize, lists: usize) -> Result<()> {
        let slack = (lists + 1) << self.shift;
        check_limit("rows", self.len + more, (u32::MAX as usize).saturating_sub(slack))?;
        let bytes = 8 * (self.shape.scanned + self.shape.record) + OVERHEAD_BYTES;
        Ok(check_room(more + PANEL_ROWS * lists, bytes, self.len + more)?)
    }

    /// Reserves room in the directory for `more` rows.
    pub(crate) fn reserve_ids(&mut self, more: usize) {
        self.positions.reserve(self.len + more, |stored| id_at(&self.chunks, self.shift, stored));
    }

    fn chunk_mut(&mut self, position: usize) -> (&mut Chunk, usize) {
        let row = position & (self.capacity() - 1);
        (Arc::make_mut(&mut self.chunks[position >> self.shift]), row)
    }

    /// Appends a row with a new id to a list. `coming` is about how many rows the list is still to
    /// get, this one included, and sets how much room is reserved.
    pub(crate) fn push(
        &mut self,
        list: usize,
        id: &Id,
        tag: Option<&Id>,
        words: &[u64],
        coming: usize,
    ) {
        self.reserve_ids(1);
        let shape = self.shape;
        let capacity = self.capacity();
        let with_room = self.chunks_of(list).next().filter(|(_, chunk)| chunk.ids.len() < capacity);
        let position = match with_room {
            Some((first, chunk)) => first + chunk.ids.len(),
            None => self.start_chunk(list),
        };
        let tag = self.tags.acquire(tag);
        let (chunk, row) = self.chunk_mut(position);
        if chunk.ids.capacity() == row {
            chunk.reserve(shape, capacity.min((row + coming.max(1)).next_multiple_of(4)));
        }
        chunk.ids.push(id.clone());
        chunk.fit_to_ids(shape);
        chunk.set(shape, row, tag, words);
        self.positions
            .insert(id, position as u32, |stored| id_at(&self.chunks, self.shift, stored));
        self.lists[list].len += 1;
        self.len += 1;
        parallel::checkpoint_every(self.len, 1 << 10);
    }

    fn start_chunk(&mut self, list: usize) -> usize {
        if self.loose_bytes() >= BUFFER_BYTES {
            self.pack();
        }
        let number = Arc::make_mut(&mut self.unused).pop().unwrap_or(self.chunks.len() as u32);
        self.chunks.grow(number as usize + 1);
        self.lists.grow(list + 1);
        let previous = self.lists[list].head.replace(number);
        self.chunks[number as usize] =
            Arc::new(Chunk { list: list as u32, previous, ..Chunk::default() });
        (number as usize) << self.shift
    }

    pub(crate) fn replace(&mut self, position: usize, tag: Option<&Id>, words: &[u64]) {
        let shape = self.shape;
        let tag = self.tags.acquire(tag);
        let (chunk, row) = self.chunk_mut(position);
        let old = chunk.tag(row);
        chunk.set(shape, row, tag, words);
        self.tags.release(old);
    }

    /// Removes the row of an id, if there is one. The last row of its list fills the gap.
    pub(crate) fn remove(&mut self, id: &Id) -> bool {
        let Some(gap) = self.position(id) else { return false };
        let shape = self.shape;
        let list = self.list(gap);
        let (first, head) = self.chunks_of(list).next().expect("the list has this row");
        let last = first + head.ids.len() - 1;
        let words: Vec<u64> = self.words(last).collect();
        let (chunk, row) = self.at(gap);
        self.tags.release(chunk.tag(row));
        self.positions.renumber(id, gap as u32, None);

        let (head, row) = self.chunk_mut(last);
        let tag = head.tag(row);
        head.set(shape, row, 0, &vec![0; words.len()]);
        let moved = head.ids.swap_remove(row);
        head.fit_to_ids(shape);
        if row == 0 {
            self.lists[list].head = std::mem::take(head).previous;
            Arc::make_mut(&mut self.unused).push((last >> self.shift) as u32);
        }
        if gap != last {
            self.positions.renumber(&moved, last as u32, Some(gap as u32));
            let (chunk, row) = self.chunk_mut(gap);
            chunk.set(shape, row, tag, &words);
            chunk.ids[row] = moved;
        }
        self.lists[list].len -= 1;
        self.len -= 1;
        parallel::checkpoint_every(self.len, 1 << 10);
        true
    }

    /// The bytes of the panels that are not yet packed, if all their chunks are full.
    fn loose_bytes(&self) -> usize {
        ((self.chunks.len() - self.packed) << self.shift).saturating_mul(8 * self.shape.scanned)
    }

    /// Moves the panels of the newest chunks into one buffer, if that is large enough for huge
    /// pages. A scan then waits less for address translation.
    pub(crate) fn pack(&mut self) {
        if self.loose_bytes() < hints::LEAST_HUGE_BYTES {
            return;
        }
        let numbers = self.packed..self.chunks.len();
        let len: usize = numbers.clone().map(|number| self.chunks[number].panels().len()).sum();
        let mut buffer = Vec::new();
        if len * size_of::<Block>() < hints::LEAST_HUGE_BYTES
            || buffer.try_reserve_exact(len).is_err()
        {
            return;
        }
        hints::prefer_huge_pages(&mut buffer);
        numbers.clone().for_each(|number| buffer.extend_from_slice(self.chunks[number].panels()));
        let buffer = Arc::new(buffer);
        let mut start = 0;
        for number in numbers {
            let chunk = Arc::make_mut(&mut self.chunks[number]);
            let end = start + chunk.panels().len();
            chunk.panels = Panels::Shared(Arc::clone(&buffer), start..end);
            start = end;
        }
        self.packed = self.chunks.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_agree_with_a_map_and_leave_copies_alone() {
        type Model = std::collections::BTreeMap<Id, (usize, Option<Id>, [u64; 3])>;
        let check = |rows: &Rows, model: &Model| {
            assert_eq!(rows.len(), model.len());
            assert_eq!(rows.positions().count(), model.len());
            for (id, (list, tag, words)) in model {
                let position = rows.position(id).unwrap();
                assert_eq!(rows.list(position), *list);
                assert_eq!(rows.tag(position), tag.as_ref());
                assert_eq!(rows.words(position).collect::<Vec<u64>>(), words.to_vec());
            }
        };
        let mut random = holofn_bits::Random::new(0);
        let mut rows = Rows::new(Shape { scanned: 2, record: 1 });
        let mut model = Model::new();
        let mut copies = Vec::new();
        for step in 1..=12_000 {
            let id = Id::Number(random.below(4000) as i64);
            assert_eq!(rows.remove(&id), model.remove(&id).is_some());
            if random.below(4) > 0 {
                let list = random.below(2);
                let tag = (random.below(2) == 0).then(|| Id::Number(random.below(500) as i64));
                let words = [random.word(), random.word(), random.word()];
                rows.push(list, &id, tag.as_ref(), &words, 1);
                model.insert(id, (list, tag, words));
            }
            if step % 4000 == 0 {
                copies.push((rows.clone(), model.clone()));
            }
        }
        copies.iter().for_each(|(rows, model)| check(rows, model));
    }
}
