//! Checks that the fuzz targets share. Run one with `cargo +nightly fuzz run npy`.

use rmtr_files::internal::input::{self, Channel, Format};

/// Any bytes give either a usable array or a message.
pub fn read_array(bytes: &[u8], format: Format, channel: Option<Channel>) {
    match input::parse(bytes, format, channel) {
        Ok(input) => {
            assert!((1..=4).contains(&input.values.ndim()));
            assert!(!input.values.is_empty() && input.values.is_standard_layout());
        }
        Err(fault) => assert!(!fault.cause.is_empty() && !fault.cure.is_empty()),
    }
}

/// The length picks the channel, so that ordinary pictures serve as the corpus.
pub fn read_picture(bytes: &[u8], format: Format) {
    let channels = [None, None, Some(Channel::Blue), Some(Channel::Alpha)];
    read_array(bytes, format, channels[bytes.len() % channels.len()]);
}
