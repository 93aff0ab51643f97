//! gzip around another format.

use flate2::bufread::MultiGzDecoder;

use super::contents::Contents;
use super::streams::{PIECE_BYTES, Stream, read_piece};
use crate::fault::Fault;
use crate::memory;

pub(super) const MAGIC: &[u8] = b"\x1f\x8b";

pub(super) fn stream_from(contents: &Contents, offset: u64) -> Stream {
    Box::new(MultiGzDecoder::new(contents.stream_from(offset)))
}

/// Unpacks into memory, for the formats that are not read from start to end.
pub(super) fn unpack(contents: &Contents) -> Result<Contents, Fault> {
    let (mut stream, mut bytes) = (stream_from(contents, 0), Vec::new());
    loop {
        // The size that gzip states wraps at 4 GiB, and may be false.
        if bytes.capacity() - bytes.len() < PIECE_BYTES {
            let more = bytes.len() / 4 + PIECE_BYTES;
            memory::Need::of::<u8>("unpacking", more, 1).check()?;
            bytes.try_reserve_exact(more).map_err(|_| {
                Fault::new("unpacking it needs more memory than is left", "unpack it with gunzip")
            })?;
        }
        if read_piece(&mut stream, &mut bytes)? == 0 {
            return Ok(bytes.into());
        }
    }
}
