//! TIFF pictures and stacks.
//!
//! The `tiff` crate's decoder knows no fill order, odd depths, palettes, sparse tiles or volumes in
//! one directory, and no zstd without C, so the directories and chunks are read here.

mod chunks;
mod codec;
mod directory;
mod geo;
mod hyperstack;
mod imagej;
mod ome;
mod resolution;
mod tags;

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use tiff::tags::Tag;

use self::codec::damaged;
use self::directory::{Directory, too_many_pages};
use self::hyperstack::Hyperstack;
use self::imagej::ImageJ;
use self::ome::Ome;
use self::tags::Container;
use super::page::{Colours, Page, Pages};
use crate::fault::Fault;
use crate::input::calibration::Calibration;
use crate::input::contents::Contents;
use crate::input::limits::{MAX_PAGES, check_claim};
use crate::input::metadata::Metadata;
use crate::input::reading::{Purpose, Reading};
use crate::input::samples::{Samples, Scaling};

const LONGEST_DESCRIPTION: usize = 16 << 20;

pub(super) struct Tiff {
    file: Container,
    /// Those of the chosen channel.
    pages: Vec<Directory>,
    /// Those of the first page, which the rest mostly share.
    colours: Colours,
    has_channels_on_pages: bool,
    /// The one to apply.
    calibration: Option<Calibration>,
    metadata: Metadata,
}

impl Tiff {
    /// Finds the pages, and checks their claims before any pixel is decoded.
    pub fn open(contents: Contents, how: &Reading) -> Result<Self, Fault> {
        let (file, offset) = Container::open(contents)?;
        let (mut pages, has_unused_mask) = read_directories(&file, offset, how.is_calibrated)?;
        let first = file.directory(offset)?;
        let description = first.text(Tag::ImageDescription, LONGEST_DESCRIPTION);
        let description = description.as_deref().unwrap_or_default().trim_start();
        let (imagej, ome) = (ImageJ::of(description), Ome::of(description));
        let hyperstack = match (&imagej, &ome) {
            (Some(imagej), _) => Some(imagej.hyperstack(pages[0].bands)),
            (_, Some(ome)) => ome.hyperstack(pages[0].bands, pages.len()),
            _ => Hyperstack::of_tifffile(description, &pages[0]),
        };
        let mut hyperstack = hyperstack.unwrap_or_default().with_bands(pages[0].bands);
        // Past 4 GiB, ImageJ writes one directory and then all pages back to back.
        if pages.len() == 1 && hyperstack.pages() > 1 && hyperstack.is_contiguous {
            pages = pages[0].repeated(hyperstack.pages(), file.contents.size() as usize)?;
        }
        if pages.len() == 1 && are_bands_slices(&pages[0], description, how) {
            (pages, hyperstack) = (pages[0].split_bands(), Hyperstack::default());
        }
        let selection = hyperstack.select(pages.len(), how)?;

        let mut metadata = match (&imagej, &ome) {
            (Some(imagej), _) => imagej.metadata(&first, selection.pages.len() > 1),
            (_, Some(ome)) => Metadata { voxel_size: ome.voxel_size(), ..Metadata::default() },
            _ => geo::metadata(&first, how),
        };
        metadata.voxel_size = metadata.voxel_size.or_else(|| resolution::in_centimetres(&first));
        metadata.notes.splice(0..0, selection.note);
        if has_unused_mask {
            metadata.notes.push(format!("its mask is not applied; {}", how.purpose.calibrate()));
        }
        let has_channels_on_pages = selection.pages.len() < pages.len();
        let pages = Vec::from_iter(selection.pages.into_iter().map(|page| pages[page].clone()));
        let calibration = metadata.calibration.take_if(|_| how.is_calibrated);
        let colours = pages[0].read_colours(&file)?;
        Ok(Self { file, pages, colours, has_channels_on_pages, calibration, metadata })
    }

    fn apply_mask(&self, samples: Samples, mask: &Directory) -> Result<Samples, Fault> {
        let mask = chunks::assemble(&self.file, mask)?;
        let mut samples = samples.widened()?;
        let pixels = samples.bytes.as_chunks_mut().0.chunks_exact_mut(samples.shape[2]);
        for (pixel, flag) in pixels.zip(mask.bytes.chunks_exact(mask.coding.element.size)) {
            if flag.iter().all(|&byte| byte == 0) {
                pixel.fill(f64::NAN.to_ne_bytes());
            }
        }
        Ok(samples)
    }
}

/// tifffile saves a stack of three or four slices as the colours of one page, and reads it back.
fn are_bands_slices(page: &Directory, description: &str, how: &Reading) -> bool {
    let is_array = page.colours == Colours::Bands || description.starts_with('{');
    let is_scan = how.purpose == Purpose::Scan && how.channel.is_none() && is_array;
    page.is_planar && (2..=MAX_PAGES).contains(&page.bands) && (how.stacks_channels || is_scan)
}

/// The pages without thumbnails, and whether a mask was passed over.
fn read_directories(
    file: &Container,
    mut offset: u64,
    takes_masks: bool,
) -> Result<(Vec<Directory>, bool), Fault> {
    const THUMBNAIL: usize = 0b001;
    const MASK: usize = 0b100;
    let (mut pages, mut seen, mut has_unused_mask) = (Vec::new(), HashSet::new(), false);
    let (size, mut least_file_bytes, mut tag_bytes) = (file.contents.size() as usize, 0usize, 0);
    let (first, mut palettes) = (file.directory(offset)?, HashSet::new());
    while offset != 0 {
        let tags = file.directory(offset)?;
        tag_bytes += tags.byte_count;
        if !seen.insert(offset) || tag_bytes > size {
            return Err(damaged("its directories overlap"));
        }
        let kind = tags.first(Tag::NewSubfileType)?.unwrap_or(0) & (THUMBNAIL | MASK);
        let is_page = pages.is_empty() || kind == 0;
        if is_page || kind == MASK && takes_masks {
            for directory in Directory::read(&tags, &first)? {
                let palette = directory.palette.filter(|&palette| palettes.insert(palette));
                let own = directory.least_stored_bytes() + palette.map_or(0, |p| p.count as usize);
                least_file_bytes = least_file_bytes.saturating_add(own);
                check_claim(least_file_bytes, size, 1)?;
                add(&mut pages, directory, is_page)?;
            }
        } else {
            has_unused_mask |= kind == MASK;
        }
        if pages.len().max(seen.len()) > MAX_PAGES {
            return Err(too_many_pages());
        }
        offset = tags.next;
    }
    if pages.is_empty() { Err(damaged("it has no pages")) } else { Ok((pages, has_unused_mask)) }
}

/// A page, or else the mask of the last one.
fn add(pages: &mut Vec<Directory>, mut new: Directory, is_page: bool) -> Result<(), Fault> {
    if let Some(first) = pages.first() {
        if new.size != first.size {
            return Err(Fault::new("its pages differ in size", "save one page on its own"));
        }
        new.orientation = first.orientation;
        new.no_data = new.no_data.or(first.no_data.filter(|_| is_page));
    }
    match pages.last_mut() {
        Some(_) if !is_page && new.bands > 1 => return Err(damaged("its mask has several bands")),
        Some(last) if !is_page => last.mask = Some(Arc::new(new)),
        _ => pages.push(new),
    }
    Ok(())
}

impl Pages for Tiff {
    fn count(&self) -> usize {
        self.pages.len()
    }

    fn decode(&self, page: usize) -> Result<Cow<'_, Page>, Fault> {
        let (directory, first) = (&self.pages[page], &self.pages[0]);
        let mut samples = chunks::assemble(&self.file, directory)?;
        samples.coding.scaling = self.calibration.map_or(Scaling::None, Scaling::Linear);
        if let Some(mask) = &directory.mask {
            samples = self.apply_mask(samples, mask)?;
        }
        let colours = match directory.palette {
            _ if self.has_channels_on_pages && directory.bands == 1 => Colours::Chosen,
            Some(palette) if first.palette == Some(palette) => self.colours.clone(),
            _ => directory.read_colours(&self.file)?,
        };
        let Directory { depth, has_alpha, orientation, .. } = *directory;
        Ok(Cow::Owned(Page { samples, depth, colours, has_alpha, orientation }))
    }

    fn metadata(&self) -> Metadata {
        self.metadata.clone()
    }
}
