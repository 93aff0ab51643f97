//! The orientation tag of a PNG or a JPEG.

const ORIENTATION: usize = 274;

/// From 1, which is upright, to 8. Viewers ignore damaged Exif data, and so does this.
pub(super) fn orientation(exif: Option<&[u8]>) -> u16 {
    exif.and_then(find_orientation).map_or(1, |value| value as u16)
}

/// Exif data is a TIFF directory without an image, which the TIFF decoder would refuse.
fn find_orientation(exif: &[u8]) -> Option<usize> {
    let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
    let number = |at: usize, size: usize| {
        let bytes = exif.get(at..)?.get(..size)?.iter();
        let append = |number: usize, &byte: &u8| number << 8 | usize::from(byte);
        Some(if exif.starts_with(b"II") { bytes.rfold(0, append) } else { bytes.fold(0, append) })
    };
    let directory = number(4, 4)?;
    let mut entries = (0..number(directory, 2)?).map(|index| directory + 2 + 12 * index);
    number(entries.find(|&entry| number(entry, 2) == Some(ORIENTATION))? + 8, 2)
}
