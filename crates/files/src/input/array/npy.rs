//! The header of a `.npy` file: a Python dictionary with three known keys.
//!
//! A general parser of Python literals would recurse on nested brackets; this one cannot.

use std::io::Read;

use super::body::Body;
use super::layout::Layout;
use super::stored::Stored;
use crate::fault::{Fault, excerpt};
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::streams::damaged;
use crate::memory::Bytes;
use crate::shape;

const MAX_HEADER_BYTES: u64 = 1 << 16;
const SAVE_AGAIN: &str = "save it again with numpy.save";

pub(super) fn open(contents: Contents) -> Result<Stored, Fault> {
    let (layout, offset) = read_header(&mut contents.stream_from(0), contents.size())?;
    Ok(Stored::new(layout, Body::InPlace(contents, offset)))
}

/// Also the offset of the first sample, in a stream of `size` bytes that the array must fill.
pub(super) fn read_header(stream: &mut impl Read, size: u64) -> Result<(Layout, u64), Fault> {
    let mut start = [0; 12];
    stream.read_exact(&mut start[..size.min(12) as usize]).map_err(damaged)?;
    let (first, length) = locate_dictionary(&start)?;
    let offset = first + length;
    if length > MAX_HEADER_BYTES || offset > size {
        return Err(Fault::new("its header is truncated or over 64 KiB long", SAVE_AGAIN));
    }
    let mut dictionary = vec![0; length as usize];
    start[first as usize..].chain(stream).read_exact(&mut dictionary).map_err(damaged)?;
    let layout = parse(&String::from_utf8_lossy(&dictionary))?;
    match layout.check_fits(size - offset)? {
        0 => Ok((layout, offset)),
        rest => Err(Fault::new(
            format!("{} follow its {} array", Bytes(rest), shape::display(&layout.shape)),
            "save one array to a file",
        )),
    }
}

fn parse(dictionary: &str) -> Result<Layout, Fault> {
    let damaged = || Fault::new("its header is damaged", SAVE_AGAIN);
    let dictionary = dictionary.replace('"', "'");
    let after = |key: &str| {
        let (_, rest) = dictionary.split_once(key)?;
        Some(rest.trim_start().strip_prefix(':')?.trim_start())
    };
    let descr = after("'descr'").ok_or_else(damaged)?;
    if descr.starts_with('[') {
        return Err(Fault::new("it is a structured array", "save one of its fields"));
    }
    let dtype = dtype_named(enclosed(descr, '\'', '\'').ok_or_else(damaged)?)?;
    let is_fortran = match after("'fortran_order'") {
        Some(rest) if rest.starts_with("True") => true,
        Some(rest) if rest.starts_with("False") => false,
        _ => return Err(damaged()),
    };
    let tuple = after("'shape'").and_then(|rest| enclosed(rest, '(', ')'));
    // Python 2 wrote long integers as `3L`.
    let shape = (tuple.ok_or_else(damaged)?.trim().split_terminator(','))
        .map(|length| length.trim().trim_end_matches('L').parse().map_err(|_| damaged()))
        .collect::<Result<_, _>>()?;
    Ok(Layout { is_fortran, ..Layout::new(shape, dtype)? })
}

/// The offset and the length of the dictionary.
fn locate_dictionary(start: &[u8; 12]) -> Result<(u64, u64), Fault> {
    match start.strip_prefix(b"\x93NUMPY") {
        Some(&[1, _, a, b, ..]) => Ok((10, u16::from_le_bytes([a, b]).into())),
        Some(&[2 | 3, _, a, b, c, d]) => Ok((12, u32::from_le_bytes([a, b, c, d]).into())),
        Some(&[version, ..]) => {
            Err(Fault::new(format!("it has the unknown .npy version {version}"), SAVE_AGAIN))
        }
        _ if start.starts_with(b"PK") => {
            Err(Fault::new("it is an .npz archive", "end its name with .npz"))
        }
        _ => Err(Fault::new("it is not a .npy file", "save it with numpy.save")),
    }
}

fn enclosed(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.strip_prefix(open)?.split_once(close)?.0)
}

fn dtype_named(descr: &str) -> Result<Dtype, Fault> {
    descr.parse().map_err(|_| match descr.trim_start_matches(['<', '>', '|', '=']) {
        complex if complex.starts_with('c') => {
            Fault::new("it holds complex numbers", "save `array.real`")
        }
        _ => {
            let cause = format!("its dtype {} is not a portable real number", excerpt(descr));
            Fault::new(cause, "save `array.astype(float)`")
        }
    })
}
