//! How samples lie in one file: after what, and in which encoding.

use flate2::bufread::ZlibDecoder;

use super::keys::CORRECT;
use crate::fault::Fault;
use crate::input::array::body::Body;
use crate::input::array::layout::Layout;
use crate::input::array::words::{Words, check_room};
use crate::input::contents::Contents;
use crate::input::gzip;
use crate::input::limits::BEST_DEFLATE_RATIO;
use crate::input::streams::{Stream, discard, of_length};

#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub encoding: Encoding,
    pub lines_before: u64,
    /// After those lines. `None` if the samples are what the file ends with.
    pub bytes_before: Option<u64>,
    /// What a compressed stream holds before the samples.
    pub packed_bytes_before: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Raw,
    /// In gzip or zlib.
    Deflate,
    /// It gives samples in this machine's byte order.
    Text,
}

impl Packing {
    /// The samples of `layout`, which are in the file from `start` on, and the bytes left over.
    pub fn locate(
        self,
        contents: Contents,
        start: u64,
        layout: &Layout,
    ) -> Result<(Body, u64), Fault> {
        let mut lines = Words::new(&contents, start);
        let mut left = self.lines_before;
        while left > 0 && lines.line()?.is_some() {
            left -= 1;
        }
        let start = lines.position()?;
        let offset = match (self.bytes_before, self.encoding) {
            (Some(bytes), _) => start.saturating_add(bytes),
            (None, Encoding::Raw) => contents.size().saturating_sub(layout.byte_count()).max(start),
            (None, _) => {
                let cause = "it counts from the end of its data, which only raw samples allow";
                return Err(Fault::new(cause, CORRECT));
            }
        };
        let held = contents.size().saturating_sub(offset);
        Ok(match self.encoding {
            Encoding::Raw => {
                let rest = layout.check_fits(held)?;
                (Body::InPlace(contents, offset), rest)
            }
            Encoding::Deflate => {
                layout.check_fits_packed(held, BEST_DEFLATE_RATIO)?;
                let (length, before) = (layout.byte_count(), self.packed_bytes_before);
                (Body::sequential(move || inflate(&contents, offset, before, length)), 0)
            }
            Encoding::Text => {
                let (count, element) = (layout.sample_count(), layout.dtype.element);
                check_room(count, held)?;
                let open =
                    move || Ok(Words::new(&contents, offset).into_samples(count, element, None));
                (Body::sequential(open), 0)
            }
        })
    }
}

fn inflate(contents: &Contents, offset: u64, before: u64, length: u64) -> Result<Stream, Fault> {
    let mut first = [0];
    if offset < contents.size() {
        contents.fill_at(offset, &mut first)?;
    }
    let mut stream = match first[0] == gzip::MAGIC[0] {
        true => gzip::stream_from(contents, offset),
        false => Box::new(ZlibDecoder::new(contents.stream_from(offset))),
    };
    discard(&mut stream, before)?;
    Ok(of_length(stream, length, move |size| {
        Fault::new(
            format!("its header states {length} bytes of samples, but {size} unpack"),
            CORRECT,
        )
    }))
}
