//! What a file may claim, checked before anything of that size is allocated.

use crate::fault::Fault;
use crate::shape;

/// The largest text matrix, PNG, JPEG or BMP. The other formats are streamed.
pub const MAX_FILE_BYTES: u64 = 2 << 30;
/// The most values in a text matrix, or in one page of a picture: 16384².
pub const MAX_VALUES: usize = 1 << 28;
/// The most pages of a TIFF, frames of a PNG, slices in a folder or arrays in a file.
pub(super) const MAX_PAGES: usize = 1 << 16;
/// The most that a header in text may take.
pub(super) const MAX_HEADER_BYTES: u64 = 4 << 20;
/// Deflate spends at least two bits on 258 bytes.
pub(super) const BEST_DEFLATE_RATIO: usize = 1032;

pub(super) const USE_NPY: &str = "save data this large as .npy";
pub(super) const COPY_AGAIN: &str = "copy or save it again";

/// The number of pixels, if it is within the limit.
pub(super) fn count_pixels(shape: &[usize]) -> Result<usize, Fault> {
    match shape::count(shape) {
        Some(0) => Err(Fault::new("it has no pixels", "save it again")),
        Some(count) if count <= MAX_VALUES => Ok(count),
        _ => Err(Fault::new(
            format!("its {} pixels exceed the limit of {MAX_VALUES}", shape::display(shape)),
            USE_NPY,
        )),
    }
}

/// Refuses a header that claims more than the file can hold at the codec's best compression.
pub(super) fn check_claim(claimed: usize, file: usize, best_ratio: usize) -> Result<(), Fault> {
    if claimed > file.saturating_mul(best_ratio) {
        let cause = "it is truncated: its header claims more pixels than the file can hold";
        return Err(Fault::new(cause, COPY_AGAIN));
    }
    Ok(())
}
