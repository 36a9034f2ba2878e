//! A vector whose copies share the pages that neither has changed.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

/// The number of items in a page. A clone touches every page and a change copies one, so this is
/// about the square root of a usual length.
const PAGE: usize = 64;

#[derive(Clone, Default)]
pub(super) struct Paged<T> {
    pages: Vec<Arc<[T; PAGE]>>,
    len: usize,
}

impl<T: Clone + Default> Paged<T> {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Appends default items until there are at least `len`.
    pub(super) fn grow(&mut self, len: usize) {
        self.len = self.len.max(len);
        self.pages.resize_with(self.len.div_ceil(PAGE), || {
            let blank = T::default();
            Arc::new(std::array::from_fn(|_| blank.clone()))
        });
    }
}

impl<T> Index<usize> for Paged<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        &self.pages[index / PAGE][index % PAGE]
    }
}

impl<T: Clone> IndexMut<usize> for Paged<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut Arc::make_mut(&mut self.pages[index / PAGE])[index % PAGE]
    }
}
