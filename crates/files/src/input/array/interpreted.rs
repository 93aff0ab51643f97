//! From an array as its usual reader returns it to values along x, y and z.

use super::body::Body;
use super::stored::{Stored, doubt_about_colours};
use crate::fault::Fault;
use crate::input::element::Kind;
use crate::input::found::{Input, Traits};
use crate::input::reading::{Axes, Channel, Reading, Scale};
use crate::input::samples::{BATCH, Coding, Move, Samples, Scaling};

/// An array, and what the user's choices make of it.
pub(in crate::input) struct Interpreted {
    stored: Stored,
    coding: Coding,
    moves: Vec<Move>,
    default_axes: Option<Axes>,
    /// Whether a colour was picked by its name, so that the values may be brightnesses.
    is_colour: bool,
    notes: Vec<String>,
}

impl Interpreted {
    pub fn new(mut stored: Stored, how: &Reading) -> Result<Self, Fault> {
        while let [_, .., 1] = stored.layout.shape[..]
            && stored.pads_shape
        {
            stored.drop_axis(stored.layout.shape.len() - 1);
        }
        let has_channel = stored.choose_channel(how)?;
        let mut notes = [&stored.metadata.notes[..], &stored.problem_notes].concat();
        if !has_channel && !how.has_field_axis && !how.stacks_channels {
            let doubt = doubt_about_colours(&stored.layout.shape);
            notes.extend(doubt.map(|doubt| format!("{doubt}, and --colour solves for each")));
        }
        let count = stored.layout.shape.len();
        let default_axes = stored.axes.filter(|_| how.axes.is_none() && count > 1);
        if default_axes == Some(Axes::Array) {
            notes.extend(stored.metadata.letters.as_deref().and_then(note_reversed_axes));
        }
        let moves = match stored.axes.map(|usual| how.axes.unwrap_or(usual)) {
            Some(Axes::Picture) => Move::from_picture(how.has_field_axis.into(), count),
            _ => Vec::new(),
        };
        let scaling = match stored.metadata.calibration {
            Some(calibration) if how.is_calibrated => Scaling::Linear(calibration),
            unused => {
                notes.extend(unused.map(|line| line.unused_note(how.purpose)));
                scaling(stored.coding, how)
            }
        };
        let is_colour = has_channel
            && !matches!(how.channel, Some(Channel::Number(_)))
            && how.scale() != Some(Scale::Raw);
        let coding = Coding { scaling, ..stored.coding };
        Ok(Self { stored, coding, moves, default_axes, is_colour, notes })
    }

    /// Before its axes are moved.
    pub fn stored_shape(&self) -> &[usize] {
        &self.stored.layout.shape
    }

    /// All that is known without the values.
    pub fn describe(&self) -> Input<()> {
        let traits = Traits {
            is_picture: matches!(self.coding.scaling, Scaling::Between(_)),
            is_scaled_by_default: false,
            default_axes: self.default_axes,
        };
        let mut voxel_size = self.stored.metadata.voxel_size.clone();
        if let Some(size) = &mut voxel_size {
            Move::reorder(&self.moves, &mut size.lengths);
        }
        Input { values: (), traits, notes: self.notes.clone(), voxel_size }
    }

    pub fn read(self) -> Result<Input, Fault> {
        let mut samples = Samples::zeros(self.stored_shape(), self.coding)?;
        self.stored.read_planes(0..samples.shape[0], &mut samples.bytes)?;
        let mut input = self.describe();
        input.traits.is_picture |= self.is_colour && is_brightness(&samples);
        let samples = samples.moved(&self.moves)?;
        Ok(input.map(|()| samples))
    }

    /// Whether [`Self::read_run`] may be called. If not, perhaps how to change that.
    pub fn check_runs_lie_in_file(&self) -> Result<(), Option<&'static str>> {
        let Stored { layout, body, .. } = &self.stored;
        if !matches!(body, Body::InPlace(..)) || self.stored.is_one_channel_of_several() {
            Err(None)
        } else if !self.moves.is_empty() {
            Err(Some(
                "its axes are a picture's, so every rank reads all of it; \
                 with `axes = \"array\"` it is read by slabs",
            ))
        } else if !layout.is_in_c_order() {
            Err(Some(
                "it is in Fortran order, so every rank reads all of it; \
                 save `numpy.ascontiguousarray` of it to have it read by slabs",
            ))
        } else {
            Ok(())
        }
    }

    /// Reads values that are consecutive in the file, from value number `first` on.
    pub fn read_run(&self, first: usize, values: &mut [f64]) -> Result<(), Fault> {
        self.stored.body.read_run(self.stored.layout.dtype, &self.coding, first, values)
    }
}

/// ITK's formats call their last axis x.
fn note_reversed_axes(letters: &str) -> Option<String> {
    let spelt = |letters: &str| Vec::from_iter(letters.chars().map(String::from)).join(", ");
    let ours = "xyz".get(..letters.len()).filter(|_| letters.ends_with('x'))?;
    Some(format!(
        "its axes {} became {}, in the order of SimpleITK's array; \
         `axes = \"picture\"` keeps x and z, and turns y up",
        spelt(letters),
        spelt(ours)
    ))
}

fn scaling(coding: Coding, how: &Reading) -> Scaling {
    let is_wanted = how.scale() == Some(Scale::Unit) && coding.scaling == Scaling::None;
    let range = coding.element.range(8 * coding.element.size).filter(|_| is_wanted);
    range.map_or(coding.scaling, Scaling::Between)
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
