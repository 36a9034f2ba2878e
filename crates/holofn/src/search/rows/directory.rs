//! A hash table from ids to numbers, in copy-on-write shards. It stores only the numbers, so a call
//! takes a function `id_of` that gives the id of a number.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use hashbrown::HashTable;

use super::paged::Paged;
use crate::hdc::Id;

/// A change copies one shard, which has about this many numbers at most.
const SHARD: usize = 1024;

#[derive(Clone, Default)]
pub(super) struct Directory {
    shards: Paged<Arc<HashTable<u32>>>,
    hasher: RandomState,
}

impl Directory {
    /// The tables use the lowest and the highest bits of a hash, so the shard comes from its
    /// middle.
    fn locate(&self, id: &Id) -> (u64, usize) {
        let hash = self.hasher.hash_one(id);
        (hash, (hash >> 24) as usize & self.shards.len().wrapping_sub(1))
    }

    /// Makes room for `len` numbers in all.
    pub(super) fn reserve<'a>(&mut self, len: usize, id_of: impl Fn(u32) -> &'a Id + Copy) {
        if len <= SHARD * self.shards.len() {
            return;
        }
        let old = std::mem::take(&mut self.shards);
        let count = len.div_ceil(SHARD).next_power_of_two();
        self.shards.grow(count);
        for shard in 0..count {
            self.shards[shard] = Arc::new(HashTable::with_capacity(len / count));
        }
        for &number in (0..old.len()).flat_map(|shard| old[shard].iter()) {
            self.insert(id_of(number), number, id_of);
        }
    }

    pub(super) fn find<'a>(&self, id: &Id, id_of: impl Fn(u32) -> &'a Id) -> Option<u32> {
        if self.shards.len() == 0 {
            return None;
        }
        let (hash, shard) = self.locate(id);
        self.shards[shard].find(hash, |&number| id_of(number) == id).copied()
    }

    /// Inserts an id that is not in the table yet. `reserve` must have made room for it.
    pub(super) fn insert<'a>(&mut self, id: &Id, number: u32, id_of: impl Fn(u32) -> &'a Id) {
        let (hash, shard) = self.locate(id);
        let rehash = |&number: &u32| self.hasher.hash_one(id_of(number));
        Arc::make_mut(&mut self.shards[shard]).insert_unique(hash, number, rehash);
    }

    /// Gives the id that has the number `old` a new one, or removes it.
    pub(super) fn renumber(&mut self, id: &Id, old: u32, new: Option<u32>) {
        let (hash, shard) = self.locate(id);
        let entry =
            Arc::make_mut(&mut self.shards[shard]).find_entry(hash, |&number| number == old);
        match (entry, new) {
            (Ok(mut entry), Some(new)) => *entry.get_mut() = new,
            (Ok(entry), None) => drop(entry.remove()),
            (Err(_), _) => unreachable!("every row is in the directory"),
        }
    }
}
