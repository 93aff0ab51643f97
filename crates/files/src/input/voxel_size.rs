//! The size of a voxel, as files state it.

use std::fmt;

/// The edges of a voxel.
#[derive(Debug, Clone, PartialEq)]
pub struct VoxelSize {
    /// One for each axis, positive and finite.
    pub lengths: Vec<f64>,
    /// `None` if the file names none, or one that is no length.
    pub unit: Option<Unit>,
}

/// A unit of length. It displays as `m`, `mm`, `um` or `nm`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Unit {
    Metre,
    Millimetre,
    Micrometre,
    Nanometre,
}

impl Unit {
    fn nanometres(self) -> f64 {
        match self {
            Self::Metre => 1e9,
            Self::Millimetre => 1e6,
            Self::Micrometre => 1e3,
            Self::Nanometre => 1.0,
        }
    }

    /// So many of one of ours.
    fn spelt(word: &str) -> Option<(f64, Self)> {
        // ImageJ escapes what is not ASCII, and older versions write Latin-1.
        let word = word.trim().to_lowercase().replace("\\u00b5", "u").replace("\\u00c5", "å");
        let word = word.replace(['µ', 'μ', '\u{fffd}'], "u").replace("meter", "metre");
        Some(match word.strip_suffix('s').filter(|rest| rest.len() > 2).unwrap_or(&word) {
            "km" | "kilometre" => (1e3, Self::Metre),
            "m" | "metre" => (1.0, Self::Metre),
            "ft" | "foot" | "feet" => (0.3048, Self::Metre),
            "in" | "inch" | "inche" => (25.4, Self::Millimetre),
            "cm" | "centimetre" => (10.0, Self::Millimetre),
            "mm" | "millimetre" => (1.0, Self::Millimetre),
            "um" | "micron" | "micrometre" => (1.0, Self::Micrometre),
            "nm" | "nanometre" => (1.0, Self::Nanometre),
            "å" | "angstrom" => (0.1, Self::Nanometre),
            "pm" | "picometre" => (1e-3, Self::Nanometre),
            _ => return None,
        })
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Metre => "m",
            Self::Millimetre => "mm",
            Self::Micrometre => "um",
            Self::Nanometre => "nm",
        })
    }
}

/// As in `3 x 1 x 1 um`.
impl fmt::Display for VoxelSize {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let lengths = Vec::from_iter(self.lengths.iter().map(f64::to_string));
        formatter.write_str(&lengths.join(" x "))?;
        self.unit.iter().try_for_each(|unit| write!(formatter, " {unit}"))
    }
}

impl VoxelSize {
    /// From a length and the name of its unit for each axis, in the unit of the last. Ones without
    /// a unit are what writers put where they know nothing.
    pub(super) fn stated<'a>(edges: impl IntoIterator<Item = (f64, &'a str)>) -> Option<Self> {
        let edges = Vec::from_iter(edges.into_iter().map(|(n, unit)| (n.abs(), Unit::spelt(unit))));
        let unit = edges.last()?.1.filter(|_| edges.iter().all(|edge| edge.1.is_some()));
        let unit = unit.map(|(_, unit)| unit);
        let convert = |&(length, own): &(f64, Option<(f64, Unit)>)| match own.zip(unit) {
            Some(((count, own), unit)) if (count, own) != (1.0, unit) => {
                to_digits(length * count * own.nanometres() / unit.nanometres(), 15)
            }
            _ => length,
        };
        let lengths = Vec::from_iter(edges.iter().map(convert));
        let is_sound = lengths.iter().all(|length| length.is_normal());
        let is_known = unit.is_some() || lengths.iter().any(|&length| length != 1.0);
        (is_sound && is_known).then_some(Self { lengths, unit })
    }

    /// What to tell a user whose grid has this `spacing`, unless the two agree.
    pub(crate) fn unused_note(&self, spacing: impl IntoIterator<Item = f64>) -> Option<String> {
        let differs = |(length, step): (&f64, f64)| (step / length - 1.0).abs() > 1e-6;
        self.lengths.iter().zip(spacing).any(differs).then(|| {
            let unit = self.unit.map(|unit| format!(", in {unit}")).unwrap_or_default();
            format!("its voxel size is not used; `spacing = {:?}` states it{unit}", self.lengths)
        })
    }
}

/// Rounds to so many significant decimal digits.
pub(super) fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The number that was typed, if an `f32` has held this one since: 0.1, not 0.10000000149.
pub(super) fn as_typed(value: f64) -> f64 {
    let single = value as f32;
    if f64::from(single) == value { single.to_string().parse().unwrap_or(value) } else { value }
}
