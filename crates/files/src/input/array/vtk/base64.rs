//! Base64 as VTK writes it: several encodings in a row, each with its own padding.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::fault::Fault;
use crate::input::contents::Contents;
use crate::input::limits::COPY_AGAIN;
use crate::input::streams::{Stream, in_pieces, read_piece};

/// Decodes up to the next XML tag.
pub(super) fn stream_from(contents: &Contents, offset: u64) -> Stream {
    let (mut stream, mut letters, mut has_ended) =
        (contents.stream_from(offset), Vec::new(), false);
    in_pieces(move |piece| {
        while piece.is_empty() && !has_ended {
            has_ended = read_piece(&mut stream, &mut letters)? == 0;
            if let Some(tag) = letters.iter().position(|&letter| letter == b'<') {
                letters.truncate(tag);
                has_ended = true;
            }
            letters.retain(|letter| !letter.is_ascii_whitespace());
            let groups = letters.as_chunks::<4>().0;
            for run in groups.split_inclusive(|group| group[3] == b'=') {
                STANDARD.decode_vec(run.as_flattened(), piece).map_err(|_| {
                    Fault::new("it is damaged: its samples are not in base64", COPY_AGAIN)
                })?;
            }
            letters.drain(..4 * groups.len());
        }
        Ok(())
    })
}
