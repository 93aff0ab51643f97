//! The types that one stored sample can have.

use std::str::FromStr;

use bytemuck::Pod;
use half::f16;
use num_traits::AsPrimitive;

use crate::fault::{Fault, excerpt};

/// A type of number, in this machine's byte order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Element {
    pub kind: Kind,
    /// In bytes.
    pub size: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Bool,
    Unsigned,
    Signed,
    Float,
}

/// A type of number and its byte order, parsed from NumPy's names: `uint16`, `float32`, `>i2`.
/// Without `>` it is little-endian.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dtype {
    pub(super) element: Element,
    pub(super) is_big_endian: bool,
}

/// Calls a generic function with the Rust type of an element.
macro_rules! with_type {
    ($element:expr, $function:ident $arguments:tt) => {
        match ($element.kind, $element.size) {
            (Kind::Float, 2) => $function::<f16> $arguments,
            (Kind::Float, 4) => $function::<f32> $arguments,
            (Kind::Float, _) => $function::<f64> $arguments,
            (Kind::Signed, 1) => $function::<i8> $arguments,
            (Kind::Signed, 2) => $function::<i16> $arguments,
            (Kind::Signed, 4) => $function::<i32> $arguments,
            (Kind::Signed, _) => $function::<i64> $arguments,
            (_, 1) => $function::<u8> $arguments,
            (_, 2) => $function::<u16> $arguments,
            (_, 4) => $function::<u32> $arguments,
            (_, _) => $function::<u64> $arguments,
        }
    };
}

impl Element {
    pub const BOOL: Self = Self { kind: Kind::Bool, size: 1 };
    pub const U8: Self = Self { kind: Kind::Unsigned, size: 1 };
    pub const U16: Self = Self { kind: Kind::Unsigned, size: 2 };
    pub const F64: Self = Self { kind: Kind::Float, size: 8 };

    pub fn new(kind: Kind, size: usize) -> Option<Self> {
        let sizes: &[usize] = match kind {
            Kind::Bool => &[1],
            Kind::Float => &[2, 4, 8],
            Kind::Signed | Kind::Unsigned => &[1, 2, 4, 8],
        };
        sizes.contains(&size).then_some(Self { kind, size })
    }

    /// The least and the greatest integer of so many bits, unless this is no integer.
    pub fn range(self, bits: usize) -> Option<[f64; 2]> {
        let count = 2f64.powi(bits as i32);
        match self.kind {
            Kind::Unsigned => Some([0.0, count - 1.0]),
            Kind::Signed => Some([-count / 2.0, count / 2.0 - 1.0]),
            Kind::Bool | Kind::Float => None,
        }
    }

    /// Converts as many samples as `values` has room for.
    pub fn widen(self, bytes: &[u8], values: &mut [f64]) {
        with_type!(self, widen(bytes, values));
        if self.kind == Kind::Bool {
            values.iter_mut().for_each(|value| *value = f64::from(*value != 0.0));
        }
    }

    /// The nearest sample, as bytes.
    pub fn encode(self, value: f64) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.append(value, &mut bytes);
        bytes
    }

    /// Adds the nearest sample to `bytes`.
    pub fn append(self, value: f64, bytes: &mut Vec<u8>) {
        with_type!(self, append(value, bytes));
    }

    /// Whether a sample can be this value, but for the rounding of floats.
    pub fn holds(self, value: f64) -> bool {
        let is_within = |[least, most]: [f64; 2]| (least..=most).contains(&value);
        self.range(8 * self.size).is_none_or(|range| is_within(range) && value.fract() == 0.0)
    }

    /// `value` as a sample of this type would hold it, if it is a float.
    pub fn rounded(self, mut value: f64) -> f64 {
        if self.kind == Kind::Float {
            self.widen(&self.encode(value), std::slice::from_mut(&mut value));
        }
        value
    }
}

fn widen<T: Pod + AsPrimitive<f64>>(bytes: &[u8], values: &mut [f64]) {
    for (value, stored) in values.iter_mut().zip(bytes.chunks_exact(size_of::<T>())) {
        *value = bytemuck::pod_read_unaligned::<T>(stored).as_();
    }
}

fn append<T: Pod>(value: f64, bytes: &mut Vec<u8>)
where
    f64: AsPrimitive<T>,
{
    bytes.extend_from_slice(bytemuck::bytes_of::<T>(&value.as_()));
}

impl Dtype {
    pub(super) fn native(element: Element) -> Self {
        Self { element, is_big_endian: cfg!(target_endian = "big") }
    }

    /// `name` is one of NumPy's, from a table in this crate.
    pub(super) fn named(name: &str, is_big_endian: bool) -> Self {
        Self { is_big_endian, ..name.parse().expect("a name of NumPy's") }
    }

    /// The value of the stored sample that `bytes` start with.
    pub(super) fn value_of(self, bytes: &[u8]) -> f64 {
        let (mut word, mut value) = ([0; 8], [0.0]);
        let word = &mut word[..self.element.size];
        word.copy_from_slice(&bytes[..word.len()]);
        self.make_native(word);
        self.element.widen(word, &mut value);
        value[0]
    }

    /// Puts stored samples into this machine's byte order.
    pub(super) fn make_native(self, bytes: &mut [u8]) {
        if self.is_big_endian != cfg!(target_endian = "big") && self.element.size > 1 {
            bytes.chunks_exact_mut(self.element.size).for_each(<[u8]>::reverse);
        }
    }
}

impl FromStr for Dtype {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self, Fault> {
        let name = text.strip_prefix(['<', '>', '|', '=']).unwrap_or(text).to_ascii_lowercase();
        let (word, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        let number = digits.parse::<usize>().unwrap_or(0);
        let from_bits = if number % 8 == 0 { number / 8 } else { 0 };
        let element = match word {
            _ if ["b1", "?", "bool"].contains(&name.as_str()) => Element::new(Kind::Bool, 1),
            "u" => Element::new(Kind::Unsigned, number),
            "i" => Element::new(Kind::Signed, number),
            "f" => Element::new(Kind::Float, number),
            "uint" => Element::new(Kind::Unsigned, from_bits),
            "int" => Element::new(Kind::Signed, from_bits),
            "float" => Element::new(Kind::Float, from_bits),
            _ => None,
        };
        let element = element.ok_or_else(|| {
            Fault::new(
                format!("{} is not a type of real number", excerpt(text)),
                "use a name such as uint8, int16 or float32, after `>` if it is big-endian",
            )
        })?;
        Ok(Self { element, is_big_endian: text.starts_with('>') })
    }
}
