//! The reader of .ts and .tsv files. Whatever it takes, the encoder takes too.
#![no_main]

use holofn::Options;
use holofn::series::Series;
use holofn_input::table::SeriesFile;
use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    let Ok(file) = SeriesFile::read(bytes, None) else { return };
    assert!(file.series.len() == file.targets.len() && file.series.len() == file.lines.len());
    let _ = file.values(file.likely_task());
    if file.channels <= holofn::limits::CHANNELS {
        let encoder =
            Series::fit(&file.series, file.channels, Options::default().with_dim(200)).unwrap();
        let vectors = encoder.encode(&file.series).unwrap();
        assert!(vectors.iter().all(|mean| mean.abs() <= 1.0 + f32::EPSILON));
    }
});
