//! What the pages of a stack are, and which of them make a volume.

use super::directory::Directory;
use crate::fault::Fault;
use crate::input::reading::{Purpose, Reading};
use crate::shape;

#[derive(Default)]
pub(super) struct Hyperstack {
    /// The axes that the planes run through, the fastest first.
    pub axes: Vec<(Role, usize)>,
    /// Whether pages may follow the first without directories of their own.
    pub is_contiguous: bool,
    /// The page of each plane, if the file says so.
    pub directories: Option<Vec<usize>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Channel,
    /// Depth, time or one that has no name. One of them can be z.
    Other,
}

pub(super) struct Selection {
    pub pages: Vec<usize>,
    pub note: Option<String>,
}

impl Hyperstack {
    /// Its JSON has the shape of the array that was saved, and perhaps a letter for each axis.
    pub fn of_tifffile(text: &str, first: &Directory) -> Option<Self> {
        let text = text.strip_prefix('{')?;
        let between = |key: &str, open: char, close: char| {
            Some(text.split_once(key)?.1.split_once(open)?.1.split_once(close)?.0)
        };
        let lengths = between("\"shape\":", '[', ']')?.split(',').map(|n| n.trim().parse().ok());
        let mut lengths: Vec<usize> = lengths.collect::<Option<_>>()?;
        let mut in_page = 1usize;
        while in_page < first.size[0] * first.size[1] * first.bands {
            in_page = in_page.checked_mul(lengths.pop()?)?;
        }
        let letters = between("\"axes\":", '"', '"').unwrap_or_default().as_bytes();
        let role =
            |axis| if letters.get(axis) == Some(&b'C') { Role::Channel } else { Role::Other };
        let axes = lengths.into_iter().enumerate().rev().map(|(axis, n)| (role(axis), n)).collect();
        Some(Self { axes, is_contiguous: text.contains("\"truncated\": true"), directories: None })
    }

    /// For pages with so many bands.
    pub fn with_bands(mut self, bands: usize) -> Self {
        self.axes.retain(|axis| axis.1 > 1);
        // `channel` then picks a band. tifffile calls the first axis of a colour stack channels.
        if bands > 1 {
            self.axes.iter_mut().for_each(|axis| axis.0 = Role::Other);
        }
        self
    }

    fn lengths(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.1).collect()
    }

    pub fn pages(&self) -> usize {
        shape::count(&self.lengths()).unwrap_or(usize::MAX)
    }

    /// The pages to read, among the `found` of the file.
    pub fn select(&self, found: usize, how: &Reading) -> Result<Selection, Fault> {
        let described = self.pages();
        let is_exact = described == found || how.purpose == Purpose::Scan;
        let directories = self.directories.as_ref().filter(|_| is_exact);
        if described != found && directories.is_none() {
            let note =
                format!("it describes {described} pages, but holds {found}, all of them read");
            // One page of a stack often keeps the description of the whole.
            let note = Some(note).filter(|_| described > 1 && found > 1);
            return Ok(Selection { pages: (0..found).collect(), note });
        }
        let Selection { mut pages, mut note } = self.select_planes(how)?;
        if let Some(directories) = directories {
            pages.iter_mut().for_each(|plane| *plane = directories[*plane]);
        }
        if described < found {
            let first = format!("read its first image, which has {described} of {found} pages");
            note = Some(note.map_or(first.clone(), |note| format!("{first}; {note}")));
        }
        Ok(Selection { pages, note })
    }

    fn select_planes(&self, how: &Reading) -> Result<Selection, Fault> {
        let is_stacked = |axis: &&(Role, usize)| axis.0 == Role::Other || how.stacks_channels;
        if self.axes.iter().filter(is_stacked).count() > 1 {
            let lengths = shape::display(&Vec::from_iter(self.lengths().into_iter().rev()));
            let (example, cure) = match self.axes.iter().filter(|a| a.0 == Role::Other).count() {
                1 => ("channels", "choose one `channel`, by its number"),
                _ => ("times", "save one volume on its own"),
            };
            let cause = format!("its pages are {lengths}, such as {example} by slices");
            return Err(Fault::new(cause, cure));
        }
        let all = 0..self.pages();
        let channels = self.axes.iter().position(|axis| axis.0 == Role::Channel);
        let Some(axis) = channels.filter(|_| !how.stacks_channels) else {
            return Ok(Selection { pages: all.collect(), note: None });
        };
        let (count, stride) = (self.axes[axis].1, self.lengths()[..axis].iter().product::<usize>());
        // tifffile calls the first axis of a volume channels, unless it is told otherwise.
        let may_be_slices = self.axes.len() == 1;
        if may_be_slices && how.channel.is_none() && how.purpose == Purpose::Scan {
            let note = format!("read its {count} channels as slices; `channel` picks one instead");
            return Ok(Selection { pages: all.collect(), note: Some(note) });
        }
        let chosen = how.channel.map_or(Ok(0), |channel| channel.among(count))?;
        let note = how.channel.is_none().then(|| {
            let or_all = "; if they are slices, `channel = \"all\"` or --channel all stacks them";
            format!(
                "read the first of its {count} channels; `channel` picks one, from 0 to {}{}",
                count - 1,
                if may_be_slices { or_all } else { "" }
            )
        });
        Ok(Selection { pages: all.filter(|page| page / stride % count == chosen).collect(), note })
    }
}
