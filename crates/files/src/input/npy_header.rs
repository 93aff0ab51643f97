//! The header of a `.npy` file: a Python dictionary with three known keys.
//!
//! A general parser of Python literals would recurse on nested brackets; this one cannot.

use bytemuck::Pod;
use half::f16;
use num_traits::AsPrimitive;

use crate::fault::{Fault, excerpt};
use crate::memory::Bytes;
use crate::positioned::ReadAt;
use crate::shape;

const MAX_HEADER_BYTES: u64 = 1 << 16;
const SAVE_AGAIN: &str = "save it again with numpy.save";

/// A header that agrees with the size of its file.
#[derive(Debug)]
pub struct Header {
    pub shape: Vec<usize>,
    pub fortran_order: bool,
    pub element: Element,
    pub data_offset: u64,
}

/// How one value is stored.
#[derive(Debug, Clone, Copy)]
pub struct Element {
    pub size: usize,
    foreign_byte_order: bool,
    from_native: fn(&[u8], &mut [f64]),
}

impl Header {
    pub fn read(source: &impl ReadAt) -> Result<Self, Fault> {
        let size = source.size().map_err(Fault::reading)?;
        let (start, length) = locate_dictionary(source, size)?;
        let data_offset = start + length;
        if length > MAX_HEADER_BYTES || data_offset > size {
            return Err(Fault::new("its header is truncated or over 64 KiB long", SAVE_AGAIN));
        }
        let mut dictionary = vec![0; length as usize];
        source.fill_at(start, &mut dictionary).map_err(Fault::reading)?;
        let header = Self::parse(&String::from_utf8_lossy(&dictionary), data_offset)?;
        header.check_against(size - data_offset)?;
        Ok(header)
    }

    fn parse(dictionary: &str, data_offset: u64) -> Result<Self, Fault> {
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
        let element = Element::named(enclosed(descr, '\'', '\'').ok_or_else(damaged)?)?;
        let fortran_order = match after("'fortran_order'") {
            Some(rest) if rest.starts_with("True") => true,
            Some(rest) if rest.starts_with("False") => false,
            _ => return Err(damaged()),
        };
        let tuple = after("'shape'").and_then(|rest| enclosed(rest, '(', ')'));
        // Python 2 wrote long integers as `3L`.
        let shape = (tuple.ok_or_else(damaged)?.trim().split_terminator(','))
            .map(|length| length.trim().trim_end_matches('L').parse().map_err(|_| damaged()))
            .collect::<Result<_, _>>()?;
        Ok(Self { shape, fortran_order, element, data_offset })
    }

    fn check_against(&self, held: u64) -> Result<(), Fault> {
        if !(1..=4).contains(&self.shape.len()) {
            let cause = format!("it has {} axes", self.shape.len());
            return Err(Fault::new(cause, "save an array with one value for every node"));
        }
        let shown = shape::display(&self.shape);
        let claimed = shape::count(&self.shape).and_then(|n| n.checked_mul(self.element.size));
        match claimed.map(|bytes| bytes as u64) {
            Some(0) => Err(Fault::new(format!("its {shown} array is empty"), SAVE_AGAIN)),
            Some(claimed) if claimed == held => Ok(()),
            Some(claimed) if claimed < held => Err(Fault::new(
                format!("{} follow its {shown} array", Bytes(held - claimed)),
                "save one array to a file",
            )),
            _ => Err(Fault::new(
                format!(
                    "it is truncated: its header claims {shown} values, but it holds {}",
                    held / self.element.size as u64
                ),
                "copy or save it again",
            )),
        }
    }
}

/// The offset and the length of the dictionary.
fn locate_dictionary(source: &impl ReadAt, size: u64) -> Result<(u64, u64), Fault> {
    let mut start = [0; 12];
    source.fill_at(0, &mut start[..size.min(12) as usize]).map_err(Fault::reading)?;
    match start.strip_prefix(b"\x93NUMPY") {
        Some(&[1, _, a, b, ..]) => Ok((10, u16::from_le_bytes([a, b]).into())),
        Some(&[2 | 3, _, a, b, c, d]) => Ok((12, u32::from_le_bytes([a, b, c, d]).into())),
        Some(&[version, ..]) => {
            Err(Fault::new(format!("it has the unknown .npy version {version}"), SAVE_AGAIN))
        }
        _ if start.starts_with(b"PK") => {
            Err(Fault::new("it is an .npz archive", "save one of its arrays with numpy.save"))
        }
        _ => Err(Fault::new("it is not a .npy file", "save it with numpy.save")),
    }
}

fn enclosed(text: &str, open: char, close: char) -> Option<&str> {
    Some(text.strip_prefix(open)?.split_once(close)?.0)
}

impl Element {
    fn named(descr: &str) -> Result<Self, Fault> {
        let foreign = descr.starts_with(if cfg!(target_endian = "little") { '>' } else { '<' });
        Ok(match descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr) {
            "f2" => Self::of::<f16>(foreign),
            "f4" => Self::of::<f32>(foreign),
            "f8" => Self::of::<f64>(foreign),
            "i1" => Self::of::<i8>(foreign),
            "i2" => Self::of::<i16>(foreign),
            "i4" => Self::of::<i32>(foreign),
            "i8" => Self::of::<i64>(foreign),
            "u1" => Self::of::<u8>(foreign),
            "u2" => Self::of::<u16>(foreign),
            "u4" => Self::of::<u32>(foreign),
            "u8" => Self::of::<u64>(foreign),
            "b1" | "?" => Self { from_native: widen_bool, ..Self::of::<u8>(foreign) },
            complex if complex.starts_with('c') => {
                return Err(Fault::new("it holds complex numbers", "save `array.real`"));
            }
            _ => {
                let cause = format!("its dtype {} is not a portable real number", excerpt(descr));
                return Err(Fault::new(cause, "save `array.astype(float)`"));
            }
        })
    }

    fn of<T: Pod + AsPrimitive<f64>>(foreign_byte_order: bool) -> Self {
        Self { size: size_of::<T>(), foreign_byte_order, from_native: widen::<T> }
    }

    /// Converts stored values, using `bytes` as scratch space.
    pub fn convert(&self, bytes: &mut [u8], values: &mut [f64]) {
        if self.foreign_byte_order {
            bytes.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
        }
        (self.from_native)(bytes, values);
    }
}

fn widen<T: Pod + AsPrimitive<f64>>(bytes: &[u8], values: &mut [f64]) {
    for (value, stored) in values.iter_mut().zip(bytes.chunks_exact(size_of::<T>())) {
        *value = bytemuck::pod_read_unaligned::<T>(stored).as_();
    }
}

fn widen_bool(bytes: &[u8], values: &mut [f64]) {
    for (value, &stored) in values.iter_mut().zip(bytes) {
        *value = f64::from(stored != 0);
    }
}
