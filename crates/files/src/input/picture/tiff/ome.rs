//! The XML with which OME describes a TIFF. Only its first image counts.

use super::hyperstack::{Hyperstack, Role};
use crate::input::voxel_size::VoxelSize;
use crate::shape;
use crate::xml_tags::{XmlTag, xml_tags};

pub(super) struct Ome<'a> {
    text: &'a str,
    pixels: XmlTag,
}

fn count(tag: &XmlTag, key: &str) -> Option<usize> {
    tag.get(key)?.trim().parse().ok()
}

impl<'a> Ome<'a> {
    pub fn of(text: &'a str) -> Option<Self> {
        let mut tags = text.starts_with('<').then(|| xml_tags(text))?;
        Some(Self { text, pixels: tags.find(|tag| tag.name == "Pixels")? })
    }

    /// For a file of so many pages, each with so many bands.
    pub fn hyperstack(&self, bands: usize, pages: usize) -> Option<Hyperstack> {
        let axis = |letter: char| {
            let count = count(&self.pixels, &format!("Size{letter}"))?;
            Some(if letter == 'C' { (Role::Channel, count / bands) } else { (Role::Other, count) })
        };
        let order = self.pixels.get("DimensionOrder")?.strip_prefix("XY")?;
        let axes = order.chars().map(axis).collect::<Option<Vec<_>>>()?;
        let lengths = Vec::from_iter(axes.iter().map(|axis| axis.1));
        let directories = self.directories(order, &lengths, pages);
        Some(Hyperstack { axes, is_contiguous: false, directories })
    }

    /// The page of each plane, if `TiffData` gives each a page of its own in this file.
    fn directories(&self, order: &str, lengths: &[usize], pages: usize) -> Option<Vec<usize>> {
        let planes = shape::count(lengths).filter(|planes| (1..=pages).contains(planes))?;
        let (mut directories, mut is_taken) = (vec![None; planes], vec![false; pages]);
        let tags = xml_tags(self.text).skip_while(|tag| tag.name != "Pixels").skip(1);
        let tags = tags.take_while(|tag| tag.name != "Pixels");
        for run in tags.filter(|tag| tag.name == "TiffData") {
            let (mut first, mut stride) = (0, 1);
            for (letter, &length) in order.chars().zip(lengths) {
                let index = count(&run, &format!("First{letter}")).unwrap_or(0);
                first += stride * Some(index).filter(|&index| index < length)?;
                stride *= length;
            }
            let page = count(&run, "IFD");
            let stated = count(&run, "PlaneCount").or(count(&run, "NumPlanes"));
            let length = stated.unwrap_or(if page.is_some() { 1 } else { pages });
            for (step, plane) in directories[first..].iter_mut().take(length).enumerate() {
                let page = page.unwrap_or(0).checked_add(step)?;
                if std::mem::replace(is_taken.get_mut(page)?, true) {
                    return None;
                }
                *plane = Some(page);
            }
        }
        directories.into_iter().collect()
    }

    /// With the depth first, if that is stated.
    pub fn voxel_size(&self) -> Option<VoxelSize> {
        let edge = |letter: char| {
            let length = self.pixels.get(&format!("PhysicalSize{letter}"))?.trim().parse().ok()?;
            Some((length, self.pixels.get(&format!("PhysicalSize{letter}Unit")).unwrap_or("um")))
        };
        VoxelSize::stated(edge('Z').into_iter().chain([edge('Y')?, edge('X')?]))
    }
}
