//! Streams of bytes that are decoded as they are read, and their failures.

use std::io::{self, ErrorKind, Read};

use super::limits::COPY_AGAIN;
use crate::fault::Fault;

/// What a decoder gives at a time: it stays in cache.
pub(super) const PIECE_BYTES: usize = 1 << 16;

/// An error in it may hold a [`Fault`], which [`damaged`] gives back.
pub(super) type Stream = Box<dyn Read>;

/// Explains a failure of a stream that may be compressed.
pub(super) fn damaged(error: io::Error) -> Fault {
    error.downcast::<Fault>().unwrap_or_else(|error| match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidData | ErrorKind::InvalidInput => {
            Fault::new(format!("it is damaged or truncated ({error})"), COPY_AGAIN)
        }
        _ => Fault::reading(error),
    })
}

/// Passes over so many bytes, or all that are left. A checksum is compared only at the end.
pub(super) fn discard(stream: &mut impl Read, count: u64) -> Result<(), Fault> {
    io::copy(&mut stream.take(count), &mut io::sink()).map(drop).map_err(damaged)
}

/// The pieces that `next` puts into an empty buffer, up to the first that is empty.
pub(super) fn in_pieces(next: impl FnMut(&mut Vec<u8>) -> Result<(), Fault> + 'static) -> Stream {
    Box::new(Pieces { next, piece: Vec::new(), used: 0 })
}

struct Pieces<F> {
    next: F,
    piece: Vec<u8>,
    used: usize,
}

impl<F: FnMut(&mut Vec<u8>) -> Result<(), Fault>> Read for Pieces<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.used == self.piece.len() {
            self.piece.clear();
            self.used = 0;
            (self.next)(&mut self.piece).map_err(io::Error::other)?;
        }
        let count = (&self.piece[self.used..]).read(buffer)?;
        self.used += count;
        Ok(count)
    }
}

/// Appends the next piece of a stream.
pub(super) fn read_piece(stream: &mut impl Read, piece: &mut Vec<u8>) -> Result<usize, Fault> {
    stream.take(PIECE_BYTES as u64).read_to_end(piece).map_err(damaged)
}

/// A stream that must have `length` bytes. `misfit` explains any other number.
pub(super) fn of_length(
    mut stream: Stream,
    length: u64,
    misfit: impl Fn(u64) -> Fault + 'static,
) -> Stream {
    let mut seen = 0;
    in_pieces(move |piece| {
        seen += read_piece(&mut stream, piece)? as u64;
        if seen > length {
            seen += io::copy(&mut stream, &mut io::sink()).map_err(damaged)?;
        }
        if seen > length || piece.is_empty() && seen < length { Err(misfit(seen)) } else { Ok(()) }
    })
}
