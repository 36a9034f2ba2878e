//! The tags in use. A row holds the number of its tag, and 0 if it has none.

use std::sync::Arc;

use super::directory::Directory;
use super::paged::Paged;
use crate::hdc::Id;

#[derive(Clone, Default)]
pub(super) struct Tags {
    /// Each number's tag, and how many rows have it.
    entries: Paged<Option<(Id, usize)>>,
    numbers: Directory,
    unused: Arc<Vec<u32>>,
}

fn tag_of(entries: &Paged<Option<(Id, usize)>>, number: u32) -> &Id {
    &entries[number as usize].as_ref().expect("the number is in use").0
}

impl Tags {
    pub(super) fn get(&self, number: u32) -> Option<&Id> {
        (number > 0).then(|| tag_of(&self.entries, number))
    }

    /// The tag's number, and how many rows have it.
    pub(super) fn find(&self, tag: &Id) -> Option<(u32, usize)> {
        let number = self.numbers.find(tag, |number| tag_of(&self.entries, number))?;
        self.entries[number as usize].as_ref().map(|entry| (number, entry.1))
    }

    /// Counts one more row with this tag, and returns its number.
    pub(super) fn acquire(&mut self, tag: Option<&Id>) -> u32 {
        let Some(tag) = tag else { return 0 };
        let (number, count) = self.find(tag).unwrap_or_else(|| {
            let number = Arc::make_mut(&mut self.unused).pop();
            let number = number.unwrap_or(self.entries.len().max(1) as u32);
            self.entries.grow(number as usize + 1);
            let id_of = |number| tag_of(&self.entries, number);
            self.numbers.reserve(self.entries.len(), id_of);
            self.numbers.insert(tag, number, id_of);
            (number, 0)
        });
        self.entries[number as usize] = Some((tag.clone(), count + 1));
        number
    }

    pub(super) fn release(&mut self, number: u32) {
        if number == 0 {
            return;
        }
        match &mut self.entries[number as usize] {
            Some((tag, 1)) => {
                self.numbers.renumber(tag, number, None);
                self.entries[number as usize] = None;
                Arc::make_mut(&mut self.unused).push(number);
            }
            entry => entry.iter_mut().for_each(|(_, count)| *count -= 1),
        }
    }
}
