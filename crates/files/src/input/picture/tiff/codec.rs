//! The compressions of a TIFF's strips and tiles.

use std::fmt::Display;
use std::io::{ErrorKind, Read};

use weezl::{BitOrder, LzwStatus};

use crate::fault::Fault;
use crate::input::limits::{BEST_DEFLATE_RATIO, COPY_AGAIN};
use crate::input::picture::jpeg;

pub(super) const SAVE_PLAINLY: &str =
    "save it as a grey or RGB TIFF with no, LZW, deflate or zstd compression";

#[derive(Clone, Copy)]
pub(super) enum Codec {
    None,
    Group4,
    Lzw,
    Jpeg { is_ycbcr: bool },
    Deflate,
    PackBits,
    Zstd,
}

pub(super) fn unsupported(what: impl Display) -> Fault {
    Fault::new(format!("this kind of TIFF is not supported ({what})"), SAVE_PLAINLY)
}

pub(super) fn damaged(what: impl Display) -> Fault {
    Fault::new(format!("the TIFF is damaged or truncated ({what})"), COPY_AGAIN)
}

impl Codec {
    pub fn new(code: usize, pixel_bits: usize, is_ycbcr: bool) -> Result<Self, Fault> {
        Ok(match code {
            1 => Self::None,
            4 if pixel_bits == 1 => Self::Group4,
            5 => Self::Lzw,
            7 => Self::Jpeg { is_ycbcr },
            8 | 32946 => Self::Deflate,
            32773 => Self::PackBits,
            50000 | 34926 => Self::Zstd,
            2 | 3 => return Err(unsupported("Group 3 compression")),
            6 => return Err(unsupported("JPEG compression of the old style")),
            33003..=33005 | 34712 => return Err(unsupported("JPEG 2000 compression")),
            34887 => return Err(unsupported("LERC compression")),
            34925 => return Err(unsupported("LZMA compression")),
            50001 => return Err(unsupported("WebP compression")),
            _ => return Err(unsupported(format_args!("compression {code}"))),
        })
    }

    pub fn is_jpeg(&self) -> bool {
        matches!(self, Self::Jpeg { .. })
    }

    /// What so many rows take at the best ratio.
    pub fn least_bytes(&self, rows: usize, row_bytes: usize) -> usize {
        let bytes = rows.saturating_mul(row_bytes);
        match self {
            Self::None => bytes,
            // A blank row of any width takes one bit.
            Self::Group4 => rows / 8,
            // A twelve-bit code stands for at most 4096 bytes.
            Self::Lzw => bytes / 2731,
            Self::Jpeg { .. } => bytes / (4 * jpeg::MOST_PIXELS_A_BYTE),
            Self::Deflate | Self::PackBits => bytes / BEST_DEFLATE_RATIO,
            // Four bytes repeat one for a block of 128 KiB.
            Self::Zstd => bytes / (32 << 10),
        }
    }

    /// Fills `out` with the first rows of a chunk, each of `width` pixels in `row_bytes`. The
    /// `tables` are those that the JPEGs of a page share.
    pub fn decode(
        &self,
        stored: &[u8],
        tables: &[u8],
        [width, row_bytes]: [usize; 2],
        out: &mut [u8],
    ) -> Result<(), Fault> {
        match self {
            Self::None => read_checked(stored, out),
            Self::Group4 => group4(stored, width, out),
            Self::Lzw => lzw(stored, out),
            Self::Jpeg { is_ycbcr } => {
                // The tables end, and the chunk starts, with a marker of two bytes.
                let whole = match tables.len().checked_sub(2) {
                    Some(end) => [&tables[..end], stored.get(2..).unwrap_or_default()].concat(),
                    None => stored.to_vec(),
                };
                let samples = jpeg::decode(&whole, *is_ycbcr)?.samples;
                if samples.shape[1] != width || width * samples.shape[2] != row_bytes {
                    return Err(damaged("a JPEG in it has another size"));
                }
                read_checked(&samples.bytes[..], out)
            }
            Self::Deflate => read_checked(flate2::bufread::ZlibDecoder::new(stored), out),
            Self::PackBits => pack_bits(stored, out).ok_or_else(|| damaged("PackBits ends early")),
            Self::Zstd => {
                read_checked(ruzstd::decoding::StreamingDecoder::new(stored).map_err(damaged)?, out)
            }
        }
    }
}

/// Reads on for a byte, since a checksum is compared only at the end of its stream.
fn read_checked(mut stream: impl Read, out: &mut [u8]) -> Result<(), Fault> {
    stream.read_exact(out).map_err(damaged)?;
    match stream.read(&mut [0]) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(damaged(error)),
        _ => Ok(()),
    }
}

fn lzw(mut stored: &[u8], mut out: &mut [u8]) -> Result<(), Fault> {
    let settings = weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8);
    // Many writers leave out the code that ends the stream.
    let mut decoder = settings.with_yield_on_full_buffer(true).build();
    while !out.is_empty() {
        let step = decoder.decode_bytes(stored, out);
        (stored, out) = (&stored[step.consumed_in..], &mut out[step.consumed_out..]);
        let is_stuck = step.consumed_in + step.consumed_out == 0;
        match step.status {
            _ if out.is_empty() => {}
            Ok(LzwStatus::Ok | LzwStatus::NoProgress) if !is_stuck => {}
            Ok(_) => return Err(damaged("LZW ends early")),
            Err(error) => return Err(damaged(error)),
        }
    }
    Ok(())
}

fn pack_bits(stored: &[u8], mut out: &mut [u8]) -> Option<()> {
    let mut bytes = stored.iter().copied();
    while !out.is_empty() {
        let header = bytes.next()?.cast_signed();
        let count = if header == i8::MIN { 0 } else { usize::from(header.unsigned_abs()) + 1 };
        let (run, rest) = out.split_at_mut(count.min(out.len()));
        match header {
            i8::MIN => {}
            -127..0 => run.fill(bytes.next()?),
            0.. => run.iter_mut().try_for_each(|byte| bytes.next().map(|next| *byte = next))?,
        }
        out = rest;
    }
    Some(())
}

fn group4(stored: &[u8], width: usize, out: &mut [u8]) -> Result<(), Fault> {
    let too_large = |_| unsupported("Group 4 strips of more than 65535 rows or columns");
    let height = u16::try_from(out.len() / width.div_ceil(8)).map_err(too_large)?;
    let mut rows = out.chunks_exact_mut(width.div_ceil(8));
    let width = u16::try_from(width).map_err(too_large)?;
    let ended = fax::decoder::decode_g4(
        stored.iter().copied(),
        width.into(),
        Some(height.into()),
        |changes| {
            let Some(row) = rows.next() else { return };
            row.fill(0);
            for (column, colour) in fax::decoder::pels(changes, width.into()).enumerate() {
                row[column / 8] |= u8::from(colour == fax::Color::Black) << (7 - column % 8);
            }
        },
    );
    match rows.next() {
        Some(_) => Err(damaged(if ended.is_some() { "Group 4 ends early" } else { "Group 4" })),
        None => Ok(()),
    }
}
