//! Memory from the system: mapped files, and huge pages.

use std::fs::File;
use std::io;

pub use memmap2::Mmap;

/// Maps a file for reading. Nobody may change it in place while the mapping lives. holofn never
/// does: it writes a new file and renames that.
pub fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: no program can enforce the condition above, so the callers' docs pass it on.
    unsafe { Mmap::map(file) }
}

/// Asks for huge pages behind a large buffer, best before it is first written. A scan then waits
/// less for address translation.
pub fn prefer_huge_pages<T>(buffer: &mut Vec<T>) {
    const HUGE: usize = 2 << 20;
    let (start, bytes) = (buffer.as_mut_ptr().cast::<u8>(), buffer.capacity() * size_of::<T>());
    let skipped = start.addr().wrapping_neg() % HUGE;
    if bytes >= 2 * HUGE {
        let (_start, _bytes) = (start.wrapping_add(skipped), (bytes - skipped) / HUGE * HUGE);
        #[cfg(target_os = "linux")]
        // SAFETY: the range lies in the buffer, and this advice never changes contents. A refusal
        // does no harm.
        unsafe {
            libc::madvise(_start.cast(), _bytes, libc::MADV_HUGEPAGE)
        };
    }
}
