//! Pages of equal size on their way to becoming one array.

use std::ops::Range;

use super::page::Pages;
use super::remarks::{Census, Remarks};
use crate::fault::Fault;
use crate::input::element::Element;
use crate::input::found::{Input, Traits};
use crate::input::metadata::{Metadata, letters_ending_in_x};
use crate::input::reading::{Axes, Purpose, Reading, Scale};
use crate::input::samples::{Coding, Move, Samples};
use crate::shape;

pub(in crate::input) struct Stack {
    pages: Box<dyn Pages>,
    how: Reading,
    /// It tells the size and the type of the rest.
    middle: Plane,
    remarks: Remarks,
}

/// The values of a page as stored, and the way from there to the array's axes.
struct Plane {
    samples: Samples,
    moves: Vec<Move>,
    has_integers: bool,
    is_bilevel: bool,
}

impl Plane {
    fn decode(
        pages: &dyn Pages,
        number: usize,
        how: &Reading,
        remarks: &mut Remarks,
    ) -> Result<Self, Fault> {
        let page = pages.decode(number)?;
        let mut moves = Vec::new();
        if how.axes != Some(Axes::Array) {
            moves = page.upright();
            remarks.turned |= !moves.is_empty();
            moves.extend(Move::from_picture(0, 2));
        }
        let (has_integers, is_bilevel) = (page.has_integers(), page.is_bilevel());
        Ok(Self { samples: page.values(how, remarks)?, moves, has_integers, is_bilevel })
    }

    fn shape(&self) -> Vec<usize> {
        self.samples.shape_after(&self.moves)
    }
}

impl Stack {
    pub fn new(pages: Box<dyn Pages>, how: &Reading) -> Result<Self, Fault> {
        let mut remarks = Remarks::default();
        let middle = Plane::decode(&*pages, pages.count() / 2, how, &mut remarks)?;
        Ok(Self { pages, how: how.clone(), middle, remarks })
    }

    fn page_axis(&self) -> usize {
        if self.how.axes == Some(Axes::Array) || self.how.has_field_axis { 0 } else { 2 }
    }

    pub fn shape(&self) -> Vec<usize> {
        let mut shape = self.middle.shape();
        if self.pages.count() > 1 {
            shape.insert(self.page_axis(), self.pages.count());
        }
        shape
    }

    /// The axis of [`Self::shape`] that runs along x. One that counts fields comes before it.
    pub fn x_axis(&self) -> usize {
        usize::from(self.how.has_field_axis)
    }

    pub fn read(self) -> Result<Input, Fault> {
        if self.pages.count() > 1 {
            return self.survey(0..self.shape()[self.x_axis()]);
        }
        let mut census = Census::new(self.middle.samples.coding);
        census.add_page(&self.middle.samples);
        let input = self.describe(&census, self.remarks);
        let samples = self.middle.samples.moved(&self.middle.moves)?;
        Ok(input.map(|()| samples))
    }

    /// Some indices along x of a stack of several pages, with the notes or the fault of all of it.
    pub fn survey(&self, along_x: Range<usize>) -> Result<Input, Fault> {
        let (coding, mut remarks) = (self.middle.samples.coding, self.remarks);
        let mut census = Census::new(coding);
        let samples = self.gather(along_x, coding, &mut remarks, Some(&mut census))?;
        Ok(self.describe(&census, remarks).map(|()| samples))
    }

    /// Some indices along x of a stack of several pages, from only the pages that hold them.
    pub fn planes(&self, along_x: Range<usize>) -> Result<Samples, Fault> {
        self.gather(along_x, self.middle.samples.coding, &mut Remarks::default(), None)
    }

    /// Some indices of the first axis, of a stack that is neither scaled nor turned, and the notes.
    pub fn read_as_scan(&self, planes: Range<usize>) -> Result<(Samples, Vec<String>), Fault> {
        let (middle, mut remarks) = (&self.middle.samples, self.remarks);
        let mut samples = match self.pages.count() {
            1 => middle.clone().moved(&[Move::Keep(0, planes)])?,
            _ => self.gather(planes, middle.coding, &mut remarks, None)?,
        };
        let is_plain = samples.coding == Coding::plain(Element::U8);
        if self.middle.is_bilevel && is_plain && samples.bytes.iter().all(|&byte| byte <= 1) {
            samples.coding.element = Element::BOOL;
        }
        Ok((samples, remarks.scan_notes()))
    }

    /// Its voxel size is along the axes of [`Self::shape`].
    pub fn metadata(&self) -> Metadata {
        let (mut metadata, is_stack) = (self.pages.metadata(), self.pages.count() > 1);
        metadata.letters = letters_ending_in_x(2 + usize::from(is_stack));
        let Some(mut size) = metadata.voxel_size.take() else { return metadata };
        let depth = (size.lengths.len() > 2).then(|| size.lengths.remove(0));
        Move::reorder(&self.middle.moves, &mut size.lengths);
        match depth {
            _ if !is_stack => {}
            Some(depth) => size.lengths.insert(self.page_axis(), depth),
            None if self.how.purpose == Purpose::Scan => {
                let note = format!("its pixels are {size}, but the slices' spacing is not stated");
                metadata.notes.push(format!("{note}; give `voxel_size`"));
                return metadata;
            }
            None => return metadata,
        }
        Metadata { voxel_size: Some(size), ..metadata }
    }

    fn misfit(&self, number: usize, plane: &Plane) -> Fault {
        let pages = [(number, plane), (self.pages.count() / 2, &self.middle)];
        let [odd, usual] = pages.map(|(number, plane)| {
            format!("{} is {}", self.pages.name(number), shape::display(&plane.samples.shape))
        });
        let cause = format!("its pages differ in size: {odd}, and {usual}");
        Fault::new(cause, "keep only the slices of one scan")
    }

    fn describe(&self, census: &Census, remarks: Remarks) -> Input<()> {
        let traits = Traits {
            is_picture: self.how.scale() != Some(Scale::Raw),
            is_scaled_by_default: self.how.scale().is_none() && self.middle.has_integers,
            default_axes: self.how.axes.is_none().then_some(Axes::Picture),
        };
        let mut notes = remarks.notes(census, &self.how);
        let Metadata { voxel_size, calibration, notes: stated, .. } = self.metadata();
        notes.extend(stated);
        notes.extend(calibration.map(|line| line.unused_note(self.how.purpose)));
        if self.pages.count() > 1 && self.how.axes.is_none() && !self.how.has_field_axis {
            notes.push("its pages are stacked along z".to_owned());
        }
        Input { values: (), traits, notes, voxel_size }
    }

    /// A census takes in every page, whether or not any of it is kept.
    fn gather(
        &self,
        along_x: Range<usize>,
        coding: Coding,
        remarks: &mut Remarks,
        mut census: Option<&mut Census>,
    ) -> Result<Samples, Fault> {
        let (axis, wide) = (self.page_axis(), Coding::plain(Element::F64));
        let mut shape = self.shape();
        shape[self.x_axis()] = along_x.len();
        let mut samples = Samples::zeros(&shape, coding)?;
        let (all, is_page_along_x) = (0..self.pages.count(), axis == self.x_axis());
        let kept = if is_page_along_x { along_x.clone() } else { all.clone() };
        for number in if census.is_some() { all } else { kept.clone() } {
            let mut plane = Plane::decode(&*self.pages, number, &self.how, remarks)?;
            if plane.shape() != self.middle.shape() {
                return Err(self.misfit(number, &plane));
            }
            if plane.samples.coding != coding {
                // Pages of several types have only `f64` in common.
                if coding != wide {
                    drop(samples);
                    census.iter_mut().for_each(|census| **census = Census::new(wide));
                    return self.gather(along_x, wide, remarks, census);
                }
                plane.samples = plane.samples.widened()?;
            }
            census.iter_mut().for_each(|census| census.add_page(&plane.samples));
            if kept.contains(&number) {
                plane.moves.extend((!is_page_along_x).then(|| Move::Keep(0, along_x.clone())));
                samples.assign(Some((axis, number - kept.start)), &plane.samples, &plane.moves);
            }
        }
        Ok(samples)
    }
}
