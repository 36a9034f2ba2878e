//! The .npy reader.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    if let Ok(matrix) = holofn_input::npy::read(bytes) {
        assert!(
            matrix.values.len().is_multiple_of(matrix.width) && matrix.values.len() < bytes.len()
        );
    }
});
