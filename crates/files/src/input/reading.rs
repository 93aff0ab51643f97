//! The choices that a user has in how a file is read.

use std::str::FromStr;

use super::element::Dtype;
use crate::fault::{Fault, excerpt};

/// How a data file is read: the keys of a `[data]` entry. What is `None` follows the format.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Reading {
    /// What becomes of integer samples.
    pub values: Option<Scale>,
    /// Which way the stored axes run.
    pub axes: Option<Axes>,
    /// Which array of a file that holds several.
    pub name: Option<String>,
    /// Which channel of a picture.
    pub channel: Option<Channel>,
    /// The shape of a raw file, with the axis that runs fastest last.
    pub shape: Option<Vec<usize>>,
    /// The type of a raw file's samples.
    pub dtype: Option<Dtype>,
    /// The choices were not made for this very file, so those that do not apply to it are no error.
    pub(crate) is_general: bool,
    /// The first axis counts fields, and `axes` leaves it alone.
    pub(crate) has_field_axis: bool,
}

/// What becomes of integer samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// The range of their type becomes 0 to 1.
    Unit,
    /// They are kept, as labels and heights need. A palette gives its indices.
    Raw,
}

/// Which way the stored axes run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axes {
    /// They are page, row and column, with x to the right, y up and z by page.
    Picture,
    /// They are x, y and z, as NumPy's readers return them.
    Array,
}

/// One channel of a picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Channel {
    Red,
    Green,
    Blue,
    Alpha,
    /// A microscope's channel or a raster's band, counted from 0.
    Number(u16),
}

impl Reading {
    /// These choices, and where they leave one open, that of `defaults`.
    #[doc(hidden)]
    pub fn or(&self, defaults: &Self) -> Self {
        let is_specific = self.name.is_some()
            || self.channel.is_some()
            || self.shape.is_some()
            || self.dtype.is_some();
        Self {
            values: self.values.or(defaults.values),
            axes: self.axes.or(defaults.axes),
            name: self.name.clone().or_else(|| defaults.name.clone()),
            channel: self.channel.or(defaults.channel),
            shape: self.shape.clone().or_else(|| defaults.shape.clone()),
            dtype: self.dtype.or(defaults.dtype),
            is_general: self.is_general || !is_specific,
            has_field_axis: self.has_field_axis,
        }
    }
}

impl Channel {
    /// Its place among the samples of a colour pixel.
    pub(super) fn index(self) -> usize {
        match self {
            Self::Red => 0,
            Self::Green => 1,
            Self::Blue => 2,
            Self::Alpha => 3,
            Self::Number(number) => number.into(),
        }
    }

    /// Its place among so many channels.
    pub(super) fn among(self, count: usize) -> Result<usize, Fault> {
        match self.index() {
            index if index < count => Ok(index),
            index => Err(Fault::new(
                format!("it has no channel {index}"),
                format!("choose a `channel` from 0 to {}", count - 1),
            )),
        }
    }
}

fn refuse(word: &str, kind: &str, choices: &str) -> Fault {
    Fault::new(format!("{} is not {kind}", excerpt(word)), format!("use {choices}"))
}

impl FromStr for Scale {
    type Err = Fault;

    fn from_str(word: &str) -> Result<Self, Fault> {
        match word {
            "unit" => Ok(Self::Unit),
            "raw" => Ok(Self::Raw),
            _ => Err(refuse(word, "a way to read values", "unit or raw")),
        }
    }
}

impl FromStr for Axes {
    type Err = Fault;

    fn from_str(word: &str) -> Result<Self, Fault> {
        match word {
            "picture" => Ok(Self::Picture),
            "array" => Ok(Self::Array),
            _ => Err(refuse(word, "an order of axes", "picture or array")),
        }
    }
}

impl FromStr for Channel {
    type Err = Fault;

    fn from_str(word: &str) -> Result<Self, Fault> {
        match word.to_ascii_lowercase().as_str() {
            "red" => Ok(Self::Red),
            "green" => Ok(Self::Green),
            "blue" => Ok(Self::Blue),
            "alpha" => Ok(Self::Alpha),
            number => (number.parse().map(Self::Number)).map_err(|_| {
                refuse(word, "a channel", "red, green, blue, alpha or a number from 0")
            }),
        }
    }
}
