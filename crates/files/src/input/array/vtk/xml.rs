//! `.vti`: VTK image data in XML, in one piece. Its axes are x, y and z.

use std::io::Read;

use super::blocks::{Blocks, Compressor};
use super::markup::{self, Element};
use super::{base64, numbers, shape_from_x, voxel_size};
use crate::fault::{Fault, excerpt};
use crate::input::array::body::Body;
use crate::input::array::layout::Layout;
use crate::input::array::stored::Stored;
use crate::input::array::words::{Words, check_room};
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::found::choose_by_name;
use crate::input::limits::{BEST_DEFLATE_RATIO, COPY_AGAIN};
use crate::input::metadata::letters_from_x;
use crate::input::streams::Stream;

struct Document {
    contents: Contents,
    elements: Vec<Element>,
}

pub(in crate::input::array) fn open(
    contents: Contents,
    wanted: Option<&str>,
) -> Result<Stored, Fault> {
    let document = Document { elements: markup::elements(&contents)?, contents };
    document.check_kind()?;
    let arrays = document.arrays();
    let names =
        Vec::from_iter(arrays.iter().map(|array| array.0.tag.get("Name").unwrap_or_default()));
    let (array, is_on_cells) = arrays[choose_by_name(&names, wanted)?];
    let mut layout = document.layout(array, is_on_cells)?;
    let body = if array.tag.get("format") == Some("ascii") {
        layout.dtype = Dtype::native(layout.dtype.element);
        document.text_body(array, &layout)?
    } else {
        document.binary_body(array, &layout)?
    };
    let (axes, mut stored) = (layout.shape.len(), Stored::new(layout, body));
    let spacing = document.attribute("ImageData", "Spacing").and_then(numbers::<f64, 3>);
    stored.metadata.voxel_size = spacing.and_then(|all| voxel_size(all.into_iter().take(axes)));
    stored.metadata.letters = letters_from_x(axes);
    stored.axes = None;
    Ok(stored)
}

fn broken(what: &str) -> Fault {
    Fault::new(format!("it is damaged or truncated: {what} is missing or wrong"), COPY_AGAIN)
}

impl Document {
    fn named(&self, name: &str) -> impl Iterator<Item = &Element> {
        self.elements.iter().filter(move |element| element.tag.name == name)
    }

    fn attribute(&self, name: &str, key: &str) -> Option<&str> {
        self.named(name).next()?.tag.get(key)
    }

    fn check_kind(&self) -> Result<(), Fault> {
        let (cause, cure) = match (self.attribute("VTKFile", "type"), self.named("Piece").count()) {
            (Some("ImageData"), 0 | 1) => return Ok(()),
            (Some("ImageData"), pieces) => {
                (format!("it is in {pieces} pieces"), "save it in one piece")
            }
            (Some(other), _) => (
                format!("it holds VTK's {}, not image data", excerpt(other)),
                "resample it to an image in ParaView",
            ),
            (None, _) => {
                ("it is not in VTK's XML format".to_owned(), "give it the extension of its format")
            }
        };
        Err(Fault::new(cause, cure))
    }

    /// Each array on points or cells, and whether it is on cells.
    fn arrays(&self) -> Vec<(&Element, bool)> {
        let is_on_cells = |array: &Element| match self.elements[array.parent?].tag.name.as_str() {
            "PointData" => Some(false),
            "CellData" => Some(true),
            _ => None,
        };
        self.named("DataArray").filter_map(|array| Some((array, is_on_cells(array)?))).collect()
    }

    fn dtype(&self, name: &str) -> Result<Dtype, Fault> {
        let is_big_endian = self.attribute("VTKFile", "byte_order") == Some("BigEndian");
        let dtype = name.parse().map_err(|_| {
            Fault::new(
                format!("its type {} is not read", excerpt(name)),
                "save it as UInt8 or Float64",
            )
        });
        Ok(Dtype { is_big_endian, ..dtype? })
    }

    fn layout(&self, array: &Element, is_on_cells: bool) -> Result<Layout, Fault> {
        let ends = self.attribute("Piece", "Extent").and_then(numbers::<i32, 6>);
        let ends = ends.ok_or_else(|| broken("the `Extent` of its piece"))?.map(i64::from);
        let points = [0, 2, 4].map(|low| (ends[low + 1] - ends[low] + 1).max(0) as usize);
        let components = array.tag.get("NumberOfComponents").unwrap_or("1").trim().parse().ok();
        let components =
            components.filter(|&count| count > 0).ok_or_else(|| broken("`NumberOfComponents`"))?;
        let dtype = self.dtype(array.tag.get("type").unwrap_or_default())?;
        let layout = Layout::new(shape_from_x(points, is_on_cells), dtype)?;
        Ok(Layout { is_fortran: true, components, ..layout })
    }

    fn text_body(&self, array: &Element, layout: &Layout) -> Result<Body, Fault> {
        let offset = array.text.ok_or_else(|| broken("the text of its array"))?;
        let (count, element) = (layout.sample_count(), layout.dtype.element);
        check_room(count, self.contents.size() - offset)?;
        let contents = self.contents.clone();
        Ok(Body::sequential(move || {
            Ok(Words::new(&contents, offset).into_samples(count, element, None))
        }))
    }

    /// Where the binary form of an array starts, and whether it is in base64.
    fn locate(&self, array: &Element) -> Option<(u64, bool)> {
        if array.tag.get("format") == Some("binary") {
            return Some((array.text?, true));
        }
        let appended = self.named("AppendedData").next()?;
        // An underscore comes first.
        let offset = array.tag.get("offset")?.trim().parse::<u64>().ok()?;
        Some((offset.checked_add(appended.text? + 1)?, appended.tag.get("encoding")? != "raw"))
    }

    fn binary_body(&self, array: &Element, layout: &Layout) -> Result<Body, Fault> {
        let (offset, is_base64) =
            self.locate(array).ok_or_else(|| broken("the data of its array"))?;
        let word = self.dtype(self.attribute("VTKFile", "header_type").unwrap_or("UInt32"))?;
        let room = self.contents.size().saturating_sub(offset);
        let blocks = Blocks { word, length: layout.byte_count(), room };
        let contents = self.contents.clone();
        let open = move || -> Stream {
            match is_base64 {
                true => base64::stream_from(&contents, offset),
                false => Box::new(contents.stream_from(offset)),
            }
        };
        let compressor = self.attribute("VTKFile", "compressor").unwrap_or_default();
        if let Some(compressor) = Compressor::named(compressor)? {
            layout.check_fits_packed(room, BEST_DEFLATE_RATIO)?;
            return Ok(Body::Encoded(Box::new(move |from| {
                blocks.unpack(open(), compressor, from)
            })));
        }
        let word_bytes = word.element.size as u64;
        layout.check_fits(room.saturating_sub(word_bytes))?;
        blocks.check_length(&mut open())?;
        Ok(match is_base64 {
            false => Body::InPlace(self.contents.clone(), offset + word_bytes),
            true => Body::sequential(move || {
                let mut stream = open();
                blocks.check_length(&mut stream)?;
                Ok(Box::new(stream.take(blocks.length)))
            }),
        })
    }
}
