//! An array whose header has been read, and the way to its samples.

use std::io::Read;
use std::ops::Range;

use super::body::Body;
use super::layout::Layout;
use super::transpose;
use crate::fault::Fault;
use crate::input::element::{Dtype, Element};
use crate::input::metadata::Metadata;
use crate::input::reading::{Axes, Channel, Reading};
use crate::input::samples::Coding;
use crate::input::streams::{self, Stream, damaged, discard};
use crate::{memory, shape};

pub(in crate::input) struct Stored {
    pub layout: Layout,
    /// As the format's usual reader has it.
    pub coding: Coding,
    /// How a problem takes the axes. `None` if they are x, y and z, which leaves no choice.
    pub axes: Option<Axes>,
    pub metadata: Metadata,
    /// Whether a problem leaves out the last axes if they have one index.
    pub(super) pads_shape: bool,
    /// Notes that hold for a problem, and not for a scan.
    pub(super) problem_notes: Vec<String>,
    pub(super) body: Body,
    /// Where each channel is in one piece, the bytes before the chosen one.
    skipped: Option<u64>,
    /// The chosen one of the layout's components.
    component: usize,
}

impl Stored {
    /// The layout must have been checked against the size of the file.
    pub(super) fn new(layout: Layout, body: Body) -> Self {
        Self {
            coding: Coding::plain(layout.dtype.element),
            layout,
            axes: Some(Axes::Array),
            metadata: Metadata::default(),
            pads_shape: false,
            problem_notes: Vec::new(),
            body,
            skipped: None,
            component: 0,
        }
    }

    pub(super) fn from_values(shape: Vec<usize>, values: Vec<f64>) -> Result<Self, Fault> {
        let layout = Layout::new(shape, Dtype::native(Element::F64))?;
        let mut bytes = memory::zeroed(size_of_val(&values[..]))?;
        bytes.copy_from_slice(bytemuck::cast_slice(&values));
        Ok(Self::new(layout, Body::InPlace(bytes.into(), 0)))
    }

    /// Narrows it to the channel that the user has chosen. Returns whether there was one.
    pub fn choose_channel(&mut self, how: &Reading) -> Result<bool, Fault> {
        let Layout { shape, components, .. } = &self.layout;
        match how.one_channel() {
            Some(channel) if *components > 1 => self.component = channel.among(*components)?,
            None if *components > 1 => return self.stack_components(how).map(|()| false),
            None => return Ok(false),
            Some(channel) if last_axis_holds(channel, shape, how) => self.pick_last(channel)?,
            Some(_) if how.is_general => return Ok(false),
            Some(_) => {
                return Err(Fault::new(
                    "it is not a picture and has no channels",
                    "remove `channel`",
                ));
            }
        }
        Ok(true)
    }

    fn stack_components(&mut self, how: &Reading) -> Result<(), Fault> {
        let Layout { shape, components, is_fortran, .. } = &mut self.layout;
        if !how.stacks_channels || shape.len() > 3 {
            let cure = format!("choose one with `channel`, from 0 to {}", *components - 1);
            return Err(Fault::new(format!("it has {components} values a voxel"), cure));
        }
        shape.insert(if *is_fortran { 0 } else { shape.len() }, std::mem::replace(components, 1));
        (self.metadata.voxel_size, self.metadata.letters) = (None, None);
        Ok(())
    }

    fn pick_last(&mut self, channel: Channel) -> Result<(), Fault> {
        let count = self.layout.shape[self.layout.shape.len() - 1];
        let index = channel.among(count)?;
        self.drop_axis(self.layout.shape.len() - 1);
        match self.layout.is_fortran {
            true => self.skipped = Some(index as u64 * self.layout.byte_count()),
            false => (self.layout.components, self.component) = (count, index),
        }
        Ok(())
    }

    pub(super) fn is_one_channel_of_several(&self) -> bool {
        self.skipped.is_some() || self.layout.components > 1
    }

    /// Forgets an axis, of which one index is left.
    pub fn drop_axis(&mut self, axis: usize) {
        self.layout.shape.remove(axis);
        let Metadata { voxel_size, letters, .. } = &mut self.metadata;
        letters.iter_mut().for_each(|letters| _ = letters.remove(axis));
        voxel_size.iter_mut().for_each(|size| _ = size.lengths.remove(axis));
    }

    /// Fills `out` with some indices of the first axis, in C order and this machine's byte order.
    pub fn read_planes(&self, planes: Range<usize>, out: &mut [u8]) -> Result<(), Fault> {
        let Layout { shape, dtype, .. } = &self.layout;
        let plane_bytes = self.layout.byte_count() / shape[0] as u64;
        let is_in_order = self.layout.is_in_c_order();
        let mut stream =
            self.chosen_samples(if is_in_order { planes.start as u64 * plane_bytes } else { 0 })?;
        match is_in_order {
            true => stream.read_exact(out).map_err(damaged)?,
            false => transpose::read(&mut stream, &self.layout, planes.clone(), out)?,
        }
        dtype.make_native(out);
        // Checksums, and samples that should not be there, show only at the end.
        if planes.end == shape[0] { discard(&mut stream, u64::MAX) } else { Ok(()) }
    }

    /// Those of the chosen channel, from this byte of all components on.
    fn chosen_samples(&self, from: u64) -> Result<Stream, Fault> {
        let skipped = self.skipped.unwrap_or(0);
        let mut stream = self.body.stream(skipped + from, skipped + self.layout.byte_count())?;
        let (size, components) = (self.layout.dtype.element.size, self.layout.components);
        if components == 1 {
            return Ok(stream);
        }
        let (first, voxel) = (self.component * size, components * size);
        let (batch, mut all) = (streams::PIECE_BYTES.next_multiple_of(voxel) as u64, Vec::new());
        Ok(streams::in_pieces(move |piece| {
            all.clear();
            stream.by_ref().take(batch).read_to_end(&mut all).map_err(damaged)?;
            all.chunks_exact(voxel).for_each(|voxel| piece.extend(&voxel[first..][..size]));
            Ok(())
        }))
    }
}

fn may_be_colour(shape: &[usize]) -> bool {
    matches!(shape, [_, _, 3 | 4])
}

fn last_axis_holds(channel: Channel, shape: &[usize], how: &Reading) -> bool {
    match channel {
        _ if how.has_field_axis => false,
        Channel::Number(_) if !how.is_general => shape.len() > 2,
        _ => may_be_colour(shape) || shape.len() == 4,
    }
}

/// For an array whose last axis may have been meant as colours.
pub(in crate::input) fn doubt_about_colours(shape: &[usize]) -> Option<String> {
    (may_be_colour(shape) && shape[0].max(shape[1]) > 4).then(|| {
        let shown = shape::display(shape);
        format!(
            "its shape {shown} was read as a volume; if the last axis holds colours, \
             `channel` picks one"
        )
    })
}
