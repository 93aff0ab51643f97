//! What the pages of a stack are, as ImageJ, OME and tifffile describe them.

use super::directory::Directory;
use crate::fault::Fault;
use crate::input::reading::Channel;
use crate::shape;
use crate::xml_tags::xml_tags;

/// The axes that the pages run through, the fastest first.
#[derive(Default)]
pub(super) struct Hyperstack {
    axes: Vec<(Role, usize)>,
    /// Whether pages may follow the first without directories of their own.
    pub is_contiguous: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Channel,
    /// Depth, time or one that has no name. One of them can be z.
    Other,
}

pub(super) struct Selection {
    pub pages: Vec<usize>,
    pub note: Option<String>,
}

impl Hyperstack {
    pub fn described(description: &str, first: &Directory) -> Self {
        let mut stack = match description.trim_start() {
            text if text.starts_with("ImageJ=") => Some(Self::of_imagej(text, first.bands)),
            text if text.starts_with('<') => Self::of_ome(text, first.bands),
            text if text.starts_with('{') => Self::of_tifffile(text, first),
            _ => None,
        }
        .unwrap_or_default();
        stack.axes.retain(|axis| axis.1 > 1);
        // `channel` then picks a band. tifffile calls the first axis of a colour stack channels.
        if first.bands > 1 {
            stack.axes.iter_mut().for_each(|axis| axis.0 = Role::Other);
        }
        stack
    }

    fn of_imagej(text: &str, bands: usize) -> Self {
        let count = |key: &str| {
            let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
            value.and_then(|value| value.trim().parse().ok()).unwrap_or(1usize).max(1)
        };
        // ImageJ counts the colours of a pixel as channels and as images too.
        let within = if bands > 1 && count("channels") == bands { bands } else { 1 };
        let (channels, frames) = (count("channels") / within, count("frames"));
        let slices = count("slices").max(count("images") / within / channels / frames);
        let axes = vec![(Role::Channel, channels), (Role::Other, slices), (Role::Other, frames)];
        Self { axes, is_contiguous: true }
    }

    fn of_ome(text: &str, bands: usize) -> Option<Self> {
        let pixels = xml_tags(text).find(|tag| tag.name == "Pixels")?;
        let axis = |letter: char| {
            let count: usize = pixels.get(&format!("Size{letter}"))?.trim().parse().ok()?;
            Some(if letter == 'C' { (Role::Channel, count / bands) } else { (Role::Other, count) })
        };
        let order = pixels.get("DimensionOrder")?.strip_prefix("XY")?;
        Some(Self { axes: order.chars().map(axis).collect::<Option<_>>()?, is_contiguous: false })
    }

    /// Its JSON has the shape of the array that was saved, and perhaps a letter for each axis.
    fn of_tifffile(text: &str, first: &Directory) -> Option<Self> {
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
        Some(Self { axes, is_contiguous: text.contains("\"truncated\": true") })
    }

    fn lengths(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.1).collect()
    }

    pub fn pages(&self) -> usize {
        shape::count(&self.lengths()).unwrap_or(usize::MAX)
    }

    /// The pages of one channel, among the `found` of the file.
    pub fn select(&self, found: usize, channel: Option<Channel>) -> Result<Selection, Fault> {
        let (all, described) = (|| (0..found).collect(), self.pages());
        if described > 1 && described != found {
            let note =
                format!("it describes {described} pages, but holds {found}, all of them read");
            // One page of a stack often keeps the description of the whole.
            return Ok(Selection { pages: all(), note: Some(note).filter(|_| found > 1) });
        }
        if self.axes.iter().filter(|axis| axis.0 == Role::Other).count() > 1 {
            let lengths = Vec::from_iter(self.lengths().into_iter().rev());
            return Err(Fault::new(
                format!("its pages are {}, such as times by slices", shape::display(&lengths)),
                "save one volume on its own",
            ));
        }
        let Some(axis) = self.axes.iter().position(|axis| axis.0 == Role::Channel) else {
            return Ok(Selection { pages: all(), note: None });
        };
        let (count, stride) = (self.axes[axis].1, self.lengths()[..axis].iter().product::<usize>());
        let chosen = channel.map_or(Ok(0), |channel| channel.among(count))?;
        let note = channel.is_none().then(|| {
            let last = count - 1;
            format!("read the first of its {count} channels; `channel` picks one, from 0 to {last}")
        });
        let pages = (0..found).filter(|page| page / stride % count == chosen).collect();
        Ok(Selection { pages, note })
    }
}
