//! The reader of `holofn bench --json`.
#![no_main]

use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    if let Ok(timings) = holofn_input::timings::read(bytes) {
        assert!(!timings.backends.is_empty());
        for row in timings.backends.iter().flat_map(|(_, rows)| rows) {
            assert!(0.0 < row.quartiles[0] && row.quartiles[0] <= row.nanos);
            assert!(row.nanos <= row.quartiles[1] && row.quartiles[1].is_finite());
        }
    }
});
