//! The choices that a user has in how a file is read.

use std::str::FromStr;

use super::element::Dtype;
use crate::fault::{Fault, excerpt};

/// How a data file is read: the keys of a `[data]` entry. What is `None` follows the format.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Reading {
    /// What becomes of integer samples.
    pub values: Option<Scale>,
    /// `values = "calibrated"`: raw samples under the scale, offset and mask that the file states.
    /// It goes before [`values`](Self::values).
    pub is_calibrated: bool,
    /// Which way the stored axes run.
    pub axes: Option<Axes>,
    /// Which array of a file that holds several.
    pub name: Option<String>,
    /// Which channel of a picture.
    pub channel: Option<Channel>,
    /// `channel = "all"`: the channels are an axis of the array. It goes before
    /// [`channel`](Self::channel).
    pub stacks_channels: bool,
    /// The shape of a raw file, with the axis that runs fastest last.
    pub shape: Option<Vec<usize>>,
    /// The type of a raw file's samples.
    pub dtype: Option<Dtype>,
    /// The bytes that come before a raw file's samples.
    pub header: Option<u64>,
    /// The choices were not made for this very file, so those that do not apply to it are no error.
    pub(crate) is_general: bool,
    /// The first axis counts fields, and `axes` leaves it alone.
    pub(crate) has_field_axis: bool,
    pub(crate) purpose: Purpose,
}

/// What the array is read for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The data of a problem, which must keep the meaning that it was released with.
    #[default]
    Problem,
    /// A scan, which is what the format's usual reader makes of it.
    Scan,
}

impl Purpose {
    /// Follows the note of a scale or a mask that is not applied.
    pub(super) fn calibrate(self) -> &'static str {
        match self {
            Self::Problem => "`values = \"calibrated\"` or --values calibrated does that",
            Self::Scan => "`calibrated` does that",
        }
    }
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

/// What the key `values` may say.
#[derive(Debug, Clone, Copy)]
pub enum ValuesKey {
    /// `unit` or `raw`.
    Scale(Scale),
    /// `calibrated`.
    Calibrated,
}

/// What the key `channel` may say.
#[derive(Debug, Clone, Copy)]
pub enum ChannelKey {
    /// A colour or a number.
    One(Channel),
    /// `all`.
    All,
}

impl Reading {
    /// These choices, and where they leave one open, that of `defaults`.
    #[doc(hidden)]
    pub fn or(&self, defaults: &Self) -> Self {
        let has_channel = self.channel.is_some() || self.stacks_channels;
        let is_specific = self.name.is_some() || has_channel || self.describes_raw_samples();
        let values = if self.scale().is_some() { self } else { defaults };
        let channel = if has_channel { self } else { defaults };
        Self {
            values: values.values,
            is_calibrated: values.is_calibrated,
            axes: self.axes.or(defaults.axes),
            name: self.name.clone().or_else(|| defaults.name.clone()),
            channel: channel.channel,
            stacks_channels: channel.stacks_channels,
            shape: self.shape.clone().or_else(|| defaults.shape.clone()),
            dtype: self.dtype.or(defaults.dtype),
            header: self.header.or(defaults.header),
            is_general: self.is_general || !is_specific,
            has_field_axis: self.has_field_axis,
            purpose: self.purpose,
        }
    }

    /// Choices that are no more than these two keys.
    #[doc(hidden)]
    pub fn of_keys(values: Option<ValuesKey>, channel: Option<ChannelKey>) -> Self {
        Self {
            values: if let Some(ValuesKey::Scale(scale)) = values { Some(scale) } else { None },
            is_calibrated: matches!(values, Some(ValuesKey::Calibrated)),
            channel: if let Some(ChannelKey::One(one)) = channel { Some(one) } else { None },
            stacks_channels: matches!(channel, Some(ChannelKey::All)),
            ..Self::default()
        }
    }

    pub(super) fn scale(&self) -> Option<Scale> {
        if self.is_calibrated { Some(Scale::Raw) } else { self.values }
    }

    pub(super) fn one_channel(&self) -> Option<Channel> {
        self.channel.filter(|_| !self.stacks_channels)
    }

    pub(super) fn describes_raw_samples(&self) -> bool {
        self.shape.is_some() || self.dtype.is_some() || self.header.is_some()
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

impl FromStr for ValuesKey {
    type Err = Fault;

    fn from_str(word: &str) -> Result<Self, Fault> {
        match word {
            "calibrated" => Ok(Self::Calibrated),
            _ => (word.parse().map(Self::Scale))
                .map_err(|fault| Fault::new(fault.cause, "use unit, raw or calibrated")),
        }
    }
}

impl FromStr for ChannelKey {
    type Err = Fault;

    fn from_str(word: &str) -> Result<Self, Fault> {
        match word.eq_ignore_ascii_case("all") {
            true => Ok(Self::All),
            false => (word.parse().map(Self::One))
                .map_err(|fault| Fault::new(fault.cause, format!("{}, or all", fault.cure))),
        }
    }
}
