//! Hints to the system and to the cache.

use alloc::vec::Vec;

const HUGE_PAGE_BYTES: usize = 2 << 20;
/// A buffer of this size holds a huge page wherever it starts.
pub const LEAST_HUGE_BYTES: usize = 2 * HUGE_PAGE_BYTES;

/// Starts to fetch some items, which will soon be read.
#[inline(always)]
pub fn prefetch<T>(items: &[T]) {
    let start = items.as_ptr().cast::<i8>();
    let skipped = start.addr() % 64;
    for offset in (0..skipped + size_of_val(items)).step_by(64) {
        let _line = start.wrapping_sub(skipped).wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 CPU has SSE, and a prefetch cannot fault at any address.
        unsafe {
            core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(_line)
        };
    }
}

/// Asks for huge pages behind a large buffer, best before it is first written. A scan then waits
/// less for address translation.
pub fn prefer_huge_pages<T>(buffer: &mut Vec<T>) {
    let start = buffer.as_mut_ptr().cast::<u8>();
    let bytes = buffer.capacity() * size_of::<T>();
    let skipped = start.addr().wrapping_neg() % HUGE_PAGE_BYTES;
    if bytes >= LEAST_HUGE_BYTES {
        let _start = start.wrapping_add(skipped);
        let _bytes = (bytes - skipped) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies in the buffer, and this advice never changes contents. A refusal
        // does no harm.
        unsafe {
            libc::madvise(_start.cast(), _bytes, libc::MADV_HUGEPAGE)
        };
    }
}
