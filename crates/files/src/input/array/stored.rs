//! From an array as NumPy would return it to values along x, y and z.

use crate::fault::Fault;
use crate::input::element::Kind;
use crate::input::found::{Input, Traits};
use crate::input::reading::{Axes, Channel, Reading, Scale};
use crate::input::samples::{BATCH, Coding, Move, Samples, Scaling};
use crate::shape;

pub(super) struct Stored {
    pub samples: Samples,
    /// Whether the samples have the array's axes in reverse order.
    pub is_reversed: bool,
    /// How the format's axes run. `None` if it names x, y and z itself, which leaves no choice.
    pub axes: Option<Axes>,
    pub notes: Vec<String>,
}

impl Stored {
    pub fn new(samples: Samples) -> Self {
        Self { samples, is_reversed: false, axes: Some(Axes::Array), notes: Vec::new() }
    }

    pub fn interpret(self, how: &Reading) -> Result<Input, Fault> {
        let Self { mut samples, is_reversed, axes, mut notes } = self;
        let mut moves = Vec::from_iter(is_reversed.then_some(Move::Transpose));
        let stored_shape = samples.shape_after(&moves);
        let channel = channel_of(&stored_shape, how)?;
        moves.extend(channel.map(|index| Move::Pick(stored_shape.len() - 1, index)));
        notes.extend(doubt_about_colours(&stored_shape, how).filter(|_| channel.is_none()));
        let count = stored_shape.len() - usize::from(channel.is_some());
        if axes.map(|usual| how.axes.unwrap_or(usual)) == Some(Axes::Picture) {
            moves.extend(Move::from_picture(how.has_field_axis.into(), count));
        }
        samples.coding = scaled(samples.coding, how);
        let values = samples.moved(&moves)?;
        let is_colour = channel.is_some()
            && !matches!(how.channel, Some(Channel::Number(_)))
            && how.values != Some(Scale::Raw);
        let traits = Traits {
            is_picture: matches!(values.coding.scaling, Scaling::Between(_))
                || is_colour && is_brightness(&values),
            is_scaled_by_default: false,
            default_axes: axes.filter(|_| how.axes.is_none() && count > 1),
        };
        Ok(Input { values, traits, notes })
    }
}

pub(in crate::input) fn scaled(coding: Coding, how: &Reading) -> Coding {
    let is_wanted = how.values == Some(Scale::Unit) && coding.scaling == Scaling::None;
    match coding.element.range(8 * coding.element.size).filter(|_| is_wanted) {
        Some(range) => Coding { scaling: Scaling::Between(range), ..coding },
        None => coding,
    }
}

/// Floats from 0 to 1, as image libraries give them.
fn is_brightness(samples: &Samples) -> bool {
    let (element, mut buffer) = (samples.coding.element, vec![0.0; BATCH]);
    element.kind == Kind::Float
        && samples.bytes.chunks(BATCH * element.size).all(|bytes| {
            let batch = &mut buffer[..bytes.len() / element.size];
            samples.coding.decode(bytes, batch);
            batch.iter().all(|value| value.is_nan() || (0.0..=1.0).contains(value))
        })
}

fn may_be_colour(shape: &[usize]) -> bool {
    matches!(shape, [_, _, 3 | 4])
}

/// The index along the last axis that the user has chosen.
fn channel_of(shape: &[usize], how: &Reading) -> Result<Option<usize>, Fault> {
    let has_channels = match how.channel {
        None => return Ok(None),
        _ if how.has_field_axis => false,
        Some(Channel::Number(_)) if !how.is_general => shape.len() > 2,
        Some(_) => may_be_colour(shape) || shape.len() == 4,
    };
    match how.channel.filter(|_| has_channels) {
        Some(channel) => channel.among(shape[shape.len() - 1]).map(Some),
        None if how.is_general => Ok(None),
        None => Err(Fault::new("it is not a picture and has no channels", "remove `channel`")),
    }
}

pub(in crate::input) fn doubt_about_colours(shape: &[usize], how: &Reading) -> Option<String> {
    (may_be_colour(shape) && !how.has_field_axis && shape[0].max(shape[1]) > 4).then(|| {
        format!(
            "its shape {} was read as a volume; if the last axis holds colours, \
             `channel` picks one, and --colour solves for each",
            shape::display(shape)
        )
    })
}
