//! Checks that the fuzz targets share. Run one with `cargo +nightly fuzz run npy`.

use rmtr_files::internal::input::{self, Channel, Format, Reading};

/// Any bytes give either a usable array or a message.
pub fn read_array(bytes: &[u8], format: Format, how: &Reading) {
    match input::parse(bytes, format, how) {
        Ok(input) => {
            let shape = input.values.shape();
            assert!((1..=4).contains(&shape.len()) && !shape.contains(&0));
            input.values.read_run(shape.iter().product::<usize>() - 1, &mut [0.0]);
        }
        Err(fault) => assert!(!fault.cause.is_empty() && !fault.cure.is_empty()),
    }
}

/// The length picks the channel, so that ordinary pictures serve as the corpus.
pub fn read_picture(bytes: &[u8], format: Format) {
    let channels = [None, None, Some(Channel::Blue), Some(Channel::Alpha)];
    let mut how = Reading::default();
    how.channel = channels[bytes.len() % channels.len()];
    read_array(bytes, format, &how);
}
