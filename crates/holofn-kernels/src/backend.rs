//! The choice of the kernel table that the process uses.

use alloc::vec::Vec;
use core::fmt;
use core::sync::atomic::{AtomicPtr, Ordering};

use crate::{Kernels, arch};

/// A family of SIMD instructions. All give the same answers, bit for bit.
///
/// The fastest one that the CPU has is chosen on first use, so a default build needs no
/// `target-cpu` flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// What the compiler may assume for the target: SSE2 on x86-64, NEON on AArch64.
    Portable,
    /// 256-bit registers, with carry-save adders and look-ups by nibble for a popcount.
    Avx2,
    /// 512-bit registers and masks (F, BW, DQ), with VPOPCNTDQ where the CPU has it.
    Avx512,
    /// AArch64's byte popcounts and bit selects, with EOR3 where the CPU has it.
    Neon,
}

static ACTIVE: AtomicPtr<Kernels> = AtomicPtr::new(core::ptr::null_mut());

impl Backend {
    /// The back ends that this CPU can run, slowest first.
    pub fn available() -> Vec<Self> {
        let mut backends: Vec<Self> = arch::runnable().map(|kernels| kernels.backend).collect();
        backends.dedup();
        backends
    }

    /// The back end in use.
    pub fn active() -> Self {
        Kernels::active().backend
    }

    /// Makes this the back end of the whole process. Returns `false`, and changes nothing, if
    /// the CPU cannot run it. Work in progress is unharmed, since all back ends agree.
    #[must_use]
    pub fn activate(self) -> bool {
        Kernels::of(self).map(Kernels::install).is_some()
    }

    /// `portable`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Kernels {
    /// The kernels in use.
    #[inline]
    pub fn active() -> &'static Self {
        // With no choice to make, the calls are direct, and the linker drops the kernels that a
        // small device does not use.
        if cfg!(not(detects_features)) {
            return arch::PORTABLE;
        }
        // SAFETY: the pointer is null, or `install` made it from a reference to a static table.
        // Tables are built at compile time and never written, so a relaxed load is enough.
        unsafe { ACTIVE.load(Ordering::Relaxed).as_ref() }.unwrap_or_else(Self::detect)
    }

    /// Every table that this CPU can run, slowest first. A back end may have several.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        arch::runnable()
    }

    /// The instructions that this table uses, for reports.
    pub fn instructions(&self) -> &'static str {
        self.instructions
    }

    fn of(backend: Backend) -> Option<&'static Self> {
        arch::runnable().filter(|kernels| kernels.backend == backend).last()
    }

    #[cold]
    fn detect() -> &'static Self {
        arch::runnable().last().expect("the portable back end runs everywhere").install()
    }

    fn install(&'static self) -> &'static Self {
        ACTIVE.store(core::ptr::from_ref(self).cast_mut(), Ordering::Relaxed);
        self
    }
}

/// The Hamming distance with one hardware popcount per word: a yardstick for benchmarks.
pub fn hamming_scalar(a: &[u64], b: &[u64]) -> u64 {
    #[inline(always)]
    fn count(a: &[u64], b: &[u64]) -> u64 {
        a.iter().zip(b).map(|(a, b)| u64::from((a ^ b).count_ones())).sum()
    }
    #[cfg(all(detects_features, target_arch = "x86_64"))]
    if std::is_x86_feature_detected!("popcnt") {
        #[target_feature(enable = "popcnt")]
        fn count_in_hardware(a: &[u64], b: &[u64]) -> u64 {
            count(a, b)
        }
        // SAFETY: the feature was just detected.
        return unsafe { count_in_hardware(a, b) };
    }
    count(a, b)
}
