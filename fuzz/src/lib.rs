//! Checks that the fuzz targets share. Run one with `cargo +nightly fuzz run npy`.

use rmtr_files::internal::input::{self, Format};
use rmtr_files::{Channel, Reading, ScanFile};

/// A few bytes may rightly unpack to more, which would only slow the search.
const MOST_VALUES: f64 = 1e6;

/// Any bytes give either a usable array or a message, as a scan and for a problem.
pub fn read_array(bytes: &[u8], format: Format, how: &Reading) {
    if let Ok(scan) = ScanFile::parse(bytes, format, how) {
        let shape = scan.shape();
        assert!(scan.voxel_size().is_none_or(|size| size.lengths.len() == shape.len()));
        assert!(scan.axis_letters().is_none_or(|letters| letters.len() == shape.len()));
        if shape.iter().map(|&length| length as f64).product::<f64>() > MOST_VALUES {
            return;
        }
        _ = scan.read_planes(shape[0] / 2..shape[0]);
    }
    match input::parse(bytes, format, how) {
        Ok(input) => {
            let shape = input.values.shape();
            assert!((1..=4).contains(&shape.len()) && !shape.contains(&0));
            assert!(input.voxel_size.is_none_or(|size| size.lengths.len() == shape.len()));
            input.values.read_run(shape.iter().product::<usize>() - 1, &mut [0.0]);
        }
        Err(fault) => assert!(!fault.cause.is_empty() && !fault.cure.is_empty()),
    }
}

/// The length picks the channel and the values, so that ordinary files serve as the corpus.
pub fn read_file(bytes: &[u8], format: Format) {
    let mut how = Reading::default();
    match bytes.len() % 8 {
        0 => how.channel = Some(Channel::Blue),
        1 => how.channel = Some(Channel::Alpha),
        2 => how.stacks_channels = true,
        3 => how.is_calibrated = true,
        _ => {}
    }
    read_array(bytes, format, &Reading::default().or(&how));
}
