//! Packed vectors in the caller's own bytes, in any bit order and at any alignment.

use holofn::Error;
use holofn_kernels::{Block, Kernels};

use crate::boundary::{HolofnStatus, check, guard, put, slice};

/// The number of blocks that are copied to the stack at a time when the bytes are not aligned. A
/// vector of the default dimension takes one such copy.
const CHUNK: usize = 20;

fn check_lengths(expected: usize, others: &[usize]) -> Result<(), Error> {
    match others.iter().find(|&&found| found != expected) {
        Some(found) => {
            Err(Error::Invalid(format!("the vectors have {expected} and {found} bytes")))
        }
        None => Ok(()),
    }
}

fn padded(bytes: &[u8]) -> [Block; CHUNK] {
    let mut blocks = [Block::default(); CHUNK];
    bytemuck::cast_slice_mut(&mut blocks)[..bytes.len()].copy_from_slice(bytes);
    blocks
}

/// The number of bits in which two vectors differ. It is fastest for whole, aligned 64-byte blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_hamming(
    a: *const u8,
    a_len: usize,
    b: *const u8,
    b_len: usize,
    out: *mut u64,
) -> HolofnStatus {
    // SAFETY: the crate's contract.
    guard(|| unsafe {
        check_lengths(a_len, &[b_len])?;
        let kernels = Kernels::active();
        let a = slice("a", a, a_len)?;
        let b = slice("b", b, b_len)?;
        if let (Ok(a), Ok(b)) = (bytemuck::try_cast_slice(a), bytemuck::try_cast_slice(b)) {
            return put("out", out, kernels.hamming(a, b));
        }
        let chunks = a.chunks(CHUNK * size_of::<Block>()).zip(b.chunks(CHUNK * size_of::<Block>()));
        put("out", out, chunks.map(|(a, b)| kernels.hamming(&padded(a), &padded(b))).sum())
    })
}

/// Binds two vectors, which is their XOR. `out` may be `a` or `b`, but may not overlap them otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn holofn_bind(
    a: *const u8,
    a_len: usize,
    b: *const u8,
    b_len: usize,
    out: *mut u8,
    out_len: usize,
) -> HolofnStatus {
    guard(|| {
        check_lengths(a_len, &[b_len, out_len])?;
        [("a", a), ("b", b), ("out", out.cast_const())]
            .into_iter()
            .try_for_each(|(name, pointer)| check(name, pointer, a_len))?;
        for start in (0..a_len).step_by(CHUNK * size_of::<Block>()) {
            let len = (a_len - start).min(CHUNK * size_of::<Block>());
            // SAFETY: the crate's contract. The inputs are copied, so no reference to them is
            // alive while `out` is written.
            unsafe {
                let mut product = padded(slice("a", a.add(start), len)?);
                Kernels::active().xor_assign(&mut product, &padded(slice("b", b.add(start), len)?));
                out.add(start).copy_from_nonoverlapping(product.as_ptr().cast(), len);
            }
        }
        Ok(())
    })
}
