//! Which rows a search may return.
//!
//! Looking up an id costs as much as scanning dozens of rows. So a short list of allowed ids is
//! looked up in advance, and only the panels that hold them are read. A long list of numbers is
//! consulted lazily, only for the rows that would enter the results.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use holofn_kernels::PANEL_ROWS;

use super::Rows;
use crate::hdc::Id;
use crate::search::request::{Allow, Search};

/// A scan reads about this many words in the time of one look-up.
const WORDS_PER_LOOK_UP: usize = 600;
/// If at least one row in this many is allowed, nearly every panel has an allowed row.
const DENSE_SHARE: usize = PANEL_ROWS;
/// Numbers get a bitmap if that takes no more than this many bits for each.
const BITS_PER_NUMBER: u64 = 256;

#[derive(Clone)]
enum Ids<'a> {
    All,
    /// A bit for each position, panel by panel.
    Positions(Vec<u16>),
    Sorted(&'a [i64]),
    /// A bit for each number from the least on.
    Bitmap(i64, Arc<Vec<u64>>),
}

pub(crate) struct Filter<'a> {
    rows: &'a Rows,
    ids: Ids<'a>,
    /// The sorted numbers of the wanted tags.
    tags: Option<Vec<u32>>,
    /// An upper bound on the number of rows that pass.
    pub(crate) max_passing: usize,
}

/// A zeroed bitmap for the numbers from `least` to `most`, or `None` if `count` numbers would be
/// too sparse in it.
fn empty_bitmap(least: i64, most: i64, count: usize) -> Option<Vec<u64>> {
    let span = Some(most.abs_diff(least)).filter(|&span| span / BITS_PER_NUMBER < count as u64)?;
    Some(vec![0; span as usize / 64 + 1])
}

fn bitmap(
    numbers: impl Iterator<Item = Option<i64>> + Clone,
    count: usize,
) -> Option<Ids<'static>> {
    let (least, most) =
        numbers.clone().try_fold((i64::MAX, i64::MIN), |(least, most), number| {
            Some((least.min(number?), most.max(number?)))
        })?;
    let mut bits = empty_bitmap(least, most, count)?;
    for offset in numbers.flatten().map(|number| number.abs_diff(least)) {
        bits[offset as usize / 64] |= 1 << (offset % 64);
    }
    Some(Ids::Bitmap(least, Arc::new(bits)))
}

/// Like `bitmap`, for ascending numbers, whose bits can be gathered in a register.
fn bitmap_of_sorted(numbers: &[i64]) -> Option<Ids<'static>> {
    let least = *numbers.first()?;
    let mut bits = empty_bitmap(least, *numbers.last()?, numbers.len())?;
    let mut last_place = 0;
    let mut word = 0;
    for offset in numbers.iter().map(|number| number.wrapping_sub(least) as usize) {
        word = select_unpredictable(offset / 64 == last_place, word, 0) | 1 << (offset % 64);
        last_place = offset / 64;
        bits[last_place] = word;
    }
    Some(Ids::Bitmap(least, Arc::new(bits)))
}

impl<'a> Filter<'a> {
    /// The filter of a `search`, in the form that is cheapest for this number of `queries`.
    pub(crate) fn new(rows: &'a Rows, search: &Search<'a>, queries: usize) -> Self {
        Self::reusing(&Ids::All, rows, search, queries)
    }

    /// This filter for a small second store of rows. It reuses the bitmap or the sorted numbers.
    pub(crate) fn of_other(&self, rows: &'a Rows, search: &Search<'a>) -> Self {
        Self::reusing(&self.ids, rows, search, 1)
    }

    fn reusing(known: &Ids<'a>, rows: &'a Rows, search: &Search<'a>, queries: usize) -> Self {
        let mut filter = Self { rows, ids: Ids::All, tags: None, max_passing: rows.len() };
        if let Some(tags) = search.tags {
            let mut known: Vec<_> = tags.iter().filter_map(|tag| rows.tags.find(tag)).collect();
            known.sort_unstable();
            known.dedup();
            filter.max_passing = known.iter().map(|tag| tag.1).sum();
            filter.tags = Some(known.iter().map(|tag| tag.0).collect());
        }
        let Some(allow) = search.allow.filter(|_| filter.max_passing > 0) else { return filter };
        let count = allow.len();
        let scan = rows.len().saturating_mul(queries * rows.shape.scanned);
        let are_few = count < rows.len() / DENSE_SHARE && count < scan / WORDS_PER_LOOK_UP;
        let number = |id: &Id| if let Id::Number(number) = id { Some(*number) } else { None };
        let lazy = match allow {
            _ if matches!(known, Ids::Sorted(_) | Ids::Bitmap(..)) => Some(known.clone()),
            _ if are_few => None,
            Allow::Numbers(numbers) if count >= rows.len() / DENSE_SHARE && numbers.is_sorted() => {
                bitmap_of_sorted(numbers).or(Some(Ids::Sorted(numbers)))
            }
            Allow::Numbers(numbers) => bitmap(numbers.iter().copied().map(Some), count),
            Allow::Ids(ids) => bitmap(ids.iter().map(number), count),
        };
        filter.max_passing = filter.max_passing.min(count);
        filter.ids = lazy.unwrap_or_else(|| {
            let mut masks = vec![0; rows.span() / PANEL_ROWS];
            let mut mark = |id: &Id| {
                let position = rows.position(id);
                position
                    .into_iter()
                    .for_each(|at| masks[at / PANEL_ROWS] |= 1 << (at % PANEL_ROWS));
            };
            match allow {
                Allow::Numbers(numbers) => numbers.iter().for_each(|&number| mark(&number.into())),
                Allow::Ids(ids) => ids.iter().for_each(mark),
            }
            Ids::Positions(masks)
        });
        filter
    }

    pub(crate) fn passes_all(&self) -> bool {
        matches!(self.ids, Ids::All) && self.tags.is_none()
    }

    #[inline]
    pub(crate) fn admits(&self, position: usize) -> bool {
        let row_number =
            || if let Id::Number(number) = self.rows.id(position) { Some(*number) } else { None };
        let is_allowed = match &self.ids {
            Ids::All => true,
            Ids::Positions(masks) => {
                masks[position / PANEL_ROWS] >> (position % PANEL_ROWS) & 1 == 1
            }
            Ids::Sorted(numbers) => {
                row_number().is_some_and(|number| numbers.binary_search(&number).is_ok())
            }
            Ids::Bitmap(least, bits) => {
                row_number().filter(|number| number >= least).is_some_and(|number| {
                    let offset = number.abs_diff(*least);
                    let word = usize::try_from(offset / 64).ok().and_then(|word| bits.get(word));
                    word.is_some_and(|word| word >> (offset % 64) & 1 == 1)
                })
            }
        };
        is_allowed
            && self.tags.as_ref().is_none_or(|wanted| {
                let (chunk, row) = self.rows.at(position);
                wanted.binary_search(&chunk.tag(row)).is_ok()
            })
    }

    /// Whether some positions of one chunk, from the start of a panel on, are worth reading.
    #[inline]
    pub(crate) fn may_admit(&self, positions: Range<usize>) -> bool {
        if let Ids::Positions(masks) = &self.ids {
            let panels = positions.start / PANEL_ROWS..positions.end.div_ceil(PANEL_ROWS);
            return masks[panels].iter().any(|&mask| mask != 0);
        }
        let Some(wanted) = &self.tags else { return true };
        let (chunk, row) = self.rows.at(positions.start);
        let tags = chunk.tags.get(row..row + positions.len()).unwrap_or_default();
        match wanted[..] {
            [] | [_] | [_, _] => wanted.iter().any(|tag| tags.contains(tag)),
            _ => tags.chunk_by(u32::eq).any(|run| wanted.binary_search(&run[0]).is_ok()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_bitmaps_hold_exactly_the_given_numbers() {
        let numbers: [i64; 8] = [-70, -7, -6, -6, 0, 57, 58, 300];
        let reversed = numbers.iter().rev().copied().map(Some);
        for ids in [bitmap_of_sorted(&numbers), bitmap(reversed, numbers.len())] {
            let Some(Ids::Bitmap(least, bits)) = ids else { panic!("there is no bitmap") };
            assert_eq!(least, -70);
            for offset in 0..64 * bits.len() {
                let is_set = bits[offset / 64] >> (offset % 64) & 1 == 1;
                assert_eq!(is_set, numbers.contains(&(least + offset as i64)), "{offset}");
            }
        }
        assert!(bitmap_of_sorted(&[0, 1 << 40]).is_none());
    }
}
