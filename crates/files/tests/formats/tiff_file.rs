//! Writes small TIFF files tag by tag, as TIFF 6.0 lays them out.

use std::collections::BTreeMap;

pub const SUBFILE_TYPE: u16 = 254;
pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const BITS: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC: u16 = 262;
pub const FILL_ORDER: u16 = 266;
pub const DESCRIPTION: u16 = 270;
pub const STRIP_OFFSETS: u16 = 273;
pub const ORIENTATION: u16 = 274;
pub const SAMPLES: u16 = 277;
pub const STRIP_BYTES: u16 = 279;
pub const X_RESOLUTION: u16 = 282;
pub const Y_RESOLUTION: u16 = 283;
pub const PLANAR: u16 = 284;
pub const UNIT: u16 = 296;
pub const SOFTWARE: u16 = 305;
pub const PREDICTOR: u16 = 317;
pub const PALETTE: u16 = 320;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_HEIGHT: u16 = 323;
pub const TILE_OFFSETS: u16 = 324;
pub const TILE_BYTES: u16 = 325;
pub const SAMPLE_FORMAT: u16 = 339;
pub const IMAGE_DEPTH: u16 = 32997;
pub const TILE_DEPTH: u16 = 32998;
pub const PIXEL_SCALE: u16 = 33550;
pub const TRANSFORMATION: u16 = 34264;
pub const GEO_KEYS: u16 = 34735;
pub const GDAL_METADATA: u16 = 42112;
pub const NO_DATA: u16 = 42113;

const ASCII: u16 = 2;
const SHORT: u16 = 3;
const RATIONAL: u16 = 5;

/// A tag without values is left out.
pub type Tags<'a> = &'a [(u16, &'a [u16])];

/// The values of a resolution: pixels over units.
pub fn fraction(parts: [u32; 2]) -> Vec<u16> {
    parts.into_iter().flat_map(|part| [part as u16, (part >> 16) as u16]).collect()
}

/// The values of a tag that holds text.
pub fn ascii(text: &str) -> Vec<u16> {
    text.bytes().chain([0]).map(u16::from).collect()
}

/// A 2x2 grey TIFF of eight bits in one strip, except as `changes` say. Its data is at offset 8.
pub fn tiff(changes: Tags, data: &[u8]) -> Vec<u8> {
    stack(changes, &[data])
}

/// Such pages with the same tags.
pub fn stack(changes: Tags, pages: &[impl AsRef<[u8]>]) -> Vec<u8> {
    mixed_stack(pages.iter().map(|data| (changes, data.as_ref())))
}

/// Such pages, each with its own tags.
pub fn mixed_stack<'a>(pages: impl IntoIterator<Item = (Tags<'a>, &'a [u8])>) -> Vec<u8> {
    let mut file = b"II*\0\0\0\0\0".to_vec();
    let mut link = 4;
    for (changes, data) in pages {
        let [offset, length] = [file.len(), data.len()].map(|n| [u16::try_from(n).unwrap()]);
        let usual: [(u16, &[u16]); 6] = [
            (WIDTH, &[2]),
            (HEIGHT, &[2]),
            (BITS, &[8]),
            (PHOTOMETRIC, &[1]),
            (STRIP_OFFSETS, &offset),
            (STRIP_BYTES, &length),
        ];
        let mut tags = BTreeMap::from(usual);
        tags.extend(changes.iter().copied());
        tags.retain(|_, values| !values.is_empty());
        file.extend(data);
        let directory = directory(&tags, &mut file);
        let start = (file.len() as u32).to_le_bytes();
        file[link..][..4].copy_from_slice(&start);
        file.extend(directory);
        link = file.len();
        file.extend([0; 4]);
    }
    file
}

/// Values that do not fit in their entry are appended to the file.
fn directory(tags: &BTreeMap<u16, &[u16]>, file: &mut Vec<u8>) -> Vec<u8> {
    let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
    for (&tag, values) in tags {
        let words = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let (kind, count, mut value): (_, _, Vec<u8>) = match tag {
            DESCRIPTION | SOFTWARE | GDAL_METADATA | NO_DATA => {
                (ASCII, values.len(), values.iter().map(|&value| value as u8).collect())
            }
            X_RESOLUTION | Y_RESOLUTION => (RATIONAL, 1, words),
            _ => (SHORT, values.len(), words),
        };
        if value.len() > 4 {
            let offset = (file.len() as u32).to_le_bytes().to_vec();
            file.extend(std::mem::replace(&mut value, offset));
        }
        value.resize(4, 0);
        directory.extend([tag, kind, count as u16, 0].map(u16::to_le_bytes).concat());
        directory.extend(value);
    }
    directory
}

/// Exif data, which is a directory without a picture. It is big-endian, as most cameras write it.
pub fn exif(orientation: u16) -> Vec<u8> {
    let (header, entry) = ([0x4d4d, 42, 0, 8], [ORIENTATION, SHORT, 0, 1, orientation, 0]);
    [&header[..], &[1], &entry, &[0, 0]].concat().into_iter().flat_map(u16::to_be_bytes).collect()
}
