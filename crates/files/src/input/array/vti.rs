//! VTK image data in one piece, with its arrays appended raw.

use std::io::{Read, Seek, SeekFrom};

use super::binary::{Layout, damaged};
use super::stored::Stored;
use crate::fault::Fault;
use crate::input::element::Dtype;
use crate::input::found::choose_by_name;
use crate::input::limits::COPY_AGAIN;
use crate::positioned::{ReadAt, Stream};
use crate::xml_tags::{XmlTag, xml_tags};

const MAX_HEADER_BYTES: u64 = 1 << 20;

struct Header {
    /// Up to the one that opens the appended data.
    tags: Vec<XmlTag>,
    data_offset: u64,
}

pub(super) fn read(source: &impl ReadAt, wanted: Option<&str>) -> Result<Stored, Fault> {
    let mut stream = Stream::buffered(source)?;
    let mut start = Vec::new();
    stream.by_ref().take(MAX_HEADER_BYTES).read_to_end(&mut start).map_err(Fault::reading)?;
    let header = Header::parse(&start).ok_or_else(|| {
        Fault::new(
            "it is not VTK image data in one piece, appended raw and uncompressed",
            "save it so from ParaView, or as .npy",
        )
    })?;
    let arrays = header.arrays();
    let names = Vec::from_iter(arrays.iter().map(|(tag, _)| tag.get("Name").unwrap_or_default()));
    let (array, is_on_cells) = arrays[choose_by_name(&names, wanted)?];
    if array.get("NumberOfComponents").is_some_and(|count| count != "1") {
        return Err(Fault::new("its array has several components", "save one on its own"));
    }
    let broken = || Fault::new("its header is damaged", COPY_AGAIN);
    let (layout, length_type) = header.layout(array, is_on_cells).ok_or_else(broken)?;
    layout.check_fits(source.size().map_err(Fault::reading)?)?;

    let (mut word, mut length) = (vec![0; length_type.element.size], [0.0]);
    stream.seek(SeekFrom::Start(layout.offset - word.len() as u64)).map_err(damaged)?;
    stream.read_exact(&mut word).map_err(damaged)?;
    length_type.make_native(&mut word);
    length_type.element.widen(&word, &mut length);
    if length != [layout.byte_count()? as f64] {
        return Err(broken());
    }
    Ok(Stored { axes: None, ..layout.read(&mut stream)? })
}

impl Header {
    fn parse(start: &[u8]) -> Option<Self> {
        const OPENING: &[u8] = b"<AppendedData";
        let opening = start.windows(OPENING.len()).position(|window| window == OPENING)?;
        let end = opening + start[opening..].iter().position(|&byte| byte == b'_')?;
        let tags = xml_tags(str::from_utf8(&start[..end]).ok()?).collect();
        let header = Self { tags, data_offset: end as u64 + 1 };
        let is_plain = header.attribute("VTKFile", "type")? == "ImageData"
            && header.attribute("VTKFile", "compressor").is_none_or(str::is_empty)
            && header.attribute("AppendedData", "encoding")? == "raw"
            && header.tags.iter().filter(|tag| tag.name == "Piece").count() == 1;
        is_plain.then_some(header)
    }

    fn attribute(&self, tag: &str, key: &str) -> Option<&str> {
        self.tags.iter().find(|known| known.name == tag)?.get(key)
    }

    /// Each array on points or cells, and whether it is on cells.
    fn arrays(&self) -> Vec<(&XmlTag, bool)> {
        let (mut arrays, mut is_on_cells) = (Vec::new(), None);
        for tag in &self.tags {
            match tag.name.as_str() {
                "PointData" => is_on_cells = Some(false),
                "CellData" => is_on_cells = Some(true),
                "FieldData" => is_on_cells = None,
                "DataArray" => arrays.extend(is_on_cells.map(|place| (tag, place))),
                _ => {}
            }
        }
        arrays
    }

    /// Also the type of the length that stands before the samples.
    fn layout(&self, array: &XmlTag, is_on_cells: bool) -> Option<(Layout, Dtype)> {
        let is_big_endian = self.attribute("VTKFile", "byte_order") == Some("BigEndian");
        let dtype = |name: &str| Some(Dtype { is_big_endian, ..name.parse().ok()? });
        let length_type = dtype(self.attribute("VTKFile", "header_type").unwrap_or("UInt32"))?;
        let ends = self.attribute("Piece", "Extent")?.split_whitespace().map(str::parse);
        let ends: [i32; 6] = ends.collect::<Result<Vec<_>, _>>().ok()?.try_into().ok()?;
        let cells = ends.chunks(2).map(|ends| usize::try_from(ends[1].checked_sub(ends[0])?).ok());
        let mut cells: Vec<usize> = cells.collect::<Option<_>>()?;
        while cells.len() > 1 && cells.last() == Some(&0) {
            cells.pop();
        }
        let shape = cells.iter().map(|&n| if is_on_cells { n.max(1) } else { n + 1 }).collect();
        let offset = (array.get("offset")?.trim().parse::<u64>().ok()?)
            .checked_add(self.data_offset + length_type.element.size as u64)?;
        let layout = Layout { shape, is_fortran: true, dtype: dtype(array.get("type")?)?, offset };
        Some((layout, length_type))
    }
}
