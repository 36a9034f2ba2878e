//! A heap that hands out a fixed arena in order, and takes back only the latest block.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::UnsafeCell;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

pub struct Heap<const BYTES: usize> {
    arena: UnsafeCell<[u8; BYTES]>,
    used: AtomicUsize,
    peak: AtomicUsize,
}

// SAFETY: these programs have one thread and no interrupts.
unsafe impl<const BYTES: usize> Sync for Heap<BYTES> {}

impl<const BYTES: usize> Heap<BYTES> {
    #[expect(clippy::new_without_default)]
    pub const fn new() -> Self {
        let arena = UnsafeCell::new([0; BYTES]);
        Self { arena, used: AtomicUsize::new(0), peak: AtomicUsize::new(0) }
    }

    /// The most bytes that were ever in use.
    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }
}

// SAFETY: each block is aligned, and lies in the arena after all blocks that are in use.
unsafe impl<const BYTES: usize> GlobalAlloc for Heap<BYTES> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let arena = self.arena.get().cast::<u8>();
        let free = arena.addr() + self.used.load(Relaxed);
        let start = free.next_multiple_of(layout.align()) - arena.addr();
        let end = start.saturating_add(layout.size());
        if end > BYTES {
            return core::ptr::null_mut();
        }
        self.used.store(end, Relaxed);
        self.peak.store(self.peak().max(end), Relaxed);
        arena.wrapping_add(start)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let start = block.addr() - self.arena.get().addr();
        if start + layout.size() == self.used.load(Relaxed) {
            self.used.store(start, Relaxed);
        }
    }
}
