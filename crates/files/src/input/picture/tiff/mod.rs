//! TIFF pictures and stacks.
//!
//! The `tiff` crate reads the directories. Its pixel decoder knows no fill order, odd depths,
//! palettes or sparse tiles, and no zstd without C, so the strips and tiles are put together here.

mod chunks;
mod codec;
mod directory;
mod hyperstack;

use std::borrow::Cow;

use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;

use self::directory::Directory;
use self::hyperstack::Hyperstack;
use super::page::{Colours, Page, Pages};
use crate::fault::Fault;
use crate::input::limits::{MAX_PAGES, USE_NPY, check_claim};
use crate::input::reading::Reading;
use crate::positioned::{ReadAt, Stream};

pub(super) struct Tiff<S> {
    source: S,
    /// Those of the chosen channel.
    pages: Vec<Directory>,
    has_channels_on_pages: bool,
    notes: Vec<String>,
}

impl<S: ReadAt> Tiff<S> {
    /// Finds the pages, and checks their claims before any pixel is decoded.
    pub fn open(source: S, how: &Reading) -> Result<Self, Fault> {
        let size = source.size().map_err(Fault::reading)? as usize;
        let (mut pages, description) = read_directories(&source, size)?;
        let hyperstack = Hyperstack::described(&description, &pages[0]);
        // Past 4 GiB, ImageJ writes one directory and then all pages back to back.
        if let [only] = &pages[..]
            && hyperstack.pages() > 1
            && hyperstack.is_contiguous
        {
            if hyperstack.pages() > MAX_PAGES {
                return Err(too_many_pages());
            }
            pages = only.repeated(hyperstack.pages(), size)?;
        }
        let selection = hyperstack.select(pages.len(), how.channel)?;
        Ok(Self {
            source,
            has_channels_on_pages: selection.pages.len() < pages.len(),
            pages: selection.pages.into_iter().map(|page| pages[page].clone()).collect(),
            notes: Vec::from_iter(selection.note),
        })
    }
}

/// The pages without thumbnails and masks, and the description of the first.
fn read_directories(source: &impl ReadAt, size: usize) -> Result<(Vec<Directory>, String), Fault> {
    let mut limits = Limits::default();
    // This bounds the tags; pixels go to a buffer of ours.
    limits.decoding_buffer_size = size.saturating_mul(64);
    limits.ifd_value_size = size;
    let mut decoder = Decoder::new(Stream::buffered(source)?)?.with_limits(limits);
    let description = directory::text(&mut decoder, Tag::ImageDescription).unwrap_or_default();
    let (mut pages, mut least_file_bytes) = (Vec::<Directory>::new(), 0usize);
    for _ in 0..MAX_PAGES {
        let kind = decoder.find_tag_unsigned(Tag::NewSubfileType)?.unwrap_or(0u32);
        let is_thumbnail_or_mask = kind & 0b101 != 0;
        if pages.is_empty() || !is_thumbnail_or_mask {
            let mut page = Directory::read(&mut decoder)?;
            if let Some(first) = pages.first() {
                if page.size != first.size {
                    return Err(Fault::new("its pages differ in size", "save one page on its own"));
                }
                page.orientation = first.orientation;
                page.no_data = page.no_data.or(first.no_data);
            }
            least_file_bytes = least_file_bytes.saturating_add(page.least_stored_bytes());
            check_claim(least_file_bytes, size, 1)?;
            pages.push(page);
        }
        if !decoder.more_images() {
            return Ok((pages, description));
        }
        decoder.next_image()?;
    }
    Err(too_many_pages())
}

fn too_many_pages() -> Fault {
    Fault::new(format!("it has more than {MAX_PAGES} pages"), USE_NPY)
}

impl<S: ReadAt + Send + Sync> Pages for Tiff<S> {
    fn count(&self) -> usize {
        self.pages.len()
    }

    fn decode(&self, page: usize) -> Result<Cow<'_, Page>, Fault> {
        let directory = &self.pages[page];
        let is_chosen = self.has_channels_on_pages && directory.bands == 1;
        Ok(Cow::Owned(Page {
            samples: chunks::assemble(&self.source, directory)?,
            depth: directory.depth,
            colours: if is_chosen { Colours::Chosen } else { directory.colours.clone() },
            has_alpha: directory.has_alpha,
            orientation: directory.orientation,
        }))
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    fn is_turning_noted(&self) -> bool {
        false
    }
}
