//! The register types and the kernel tables of each instruction set, and the detection of the CPU's
//! features.

#[cfg(all(detects_features, target_arch = "x86_64"))]
mod avx2;
#[cfg(all(detects_features, target_arch = "x86_64"))]
mod avx512;
#[cfg(all(test, target_arch = "x86_64"))]
mod emulated;
#[cfg(all(detects_features, target_arch = "aarch64"))]
mod neon;
mod portable;

use crate::Kernels;

pub(crate) const PORTABLE: &Kernels = &portable::KERNELS;

/// The tables that this CPU can run, slowest first. A table that needs CPU features must leave this
/// module in no other way, because every call of its kernels relies on the detection here.
pub(crate) fn runnable() -> impl Iterator<Item = &'static Kernels> {
    #[cfg(all(detects_features, target_arch = "x86_64"))]
    let tuned = {
        use std::is_x86_feature_detected as has;
        let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512dq");
        let popcounts = (avx512 && has!("avx512vpopcntdq")).then(avx512::slowest_first);
        let avx2 = has!("avx2").then(avx2::slowest_first);
        [
            avx2.and_then(|both| both[0]),
            avx2.and_then(|both| both[1]),
            avx512.then_some(&avx512::LOOK_UP),
            popcounts.map(|both| both[0]),
            popcounts.map(|both| both[1]),
        ]
    };
    #[cfg(all(detects_features, target_arch = "aarch64"))]
    let tuned = {
        use std::arch::is_aarch64_feature_detected as has;
        [has!("neon").then_some(&neon::PLAIN), has!("sha3").then_some(&neon::THREE_WAY)]
    };
    #[cfg(not(detects_features))]
    let tuned = [None];
    core::iter::once(PORTABLE).chain(tuned.into_iter().flatten())
}

#[cfg(all(detects_features, target_arch = "x86_64"))]
fn is_amd() -> bool {
    core::arch::x86_64::__cpuid(0).ebx.to_le_bytes() == *b"Auth"
}

/// Nibble popcounts offset so that one sum of absolute differences adds both halves of each
/// byte: `(4 + low) − (4 − high)`.
#[cfg(all(detects_features, target_arch = "x86_64"))]
const NIBBLE_COUNTS: [core::arch::x86_64::__m128i; 2] = bytemuck::must_cast([
    [4u8, 5, 5, 6, 5, 6, 6, 7, 5, 6, 6, 7, 6, 7, 7, 8],
    [4u8, 3, 3, 2, 3, 2, 2, 1, 3, 2, 2, 1, 2, 1, 1, 0],
]);

/// Defines trait methods whose bodies use the intrinsics of the file that they stand in.
#[cfg(detects_features)]
macro_rules! intrinsics {
    ($(fn $name:ident $arguments:tt $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        fn $name $arguments $(-> $result)? {
            // SAFETY: the bodies dereference no raw pointers, so they need only the CPU features of
            // their instructions. The types do not guarantee those, since some are public and all
            // are `Pod`. But the methods are private to this crate, which calls them on these types
            // only from `#[target_feature]` functions that enable the features. Those are reached
            // only through a table that `runnable` hands out after it has detected the features.
            // The opening comment of `vector` has the whole argument.
            unsafe { $body }
        }
    )*};
}
#[cfg(detects_features)]
use intrinsics;
