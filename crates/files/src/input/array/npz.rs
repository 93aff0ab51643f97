//! `.npz`: a ZIP archive of `.npy` files.

use std::io::Read;

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::body::Body;
use super::npy;
use super::stored::Stored;
use crate::fault::Fault;
use crate::input::contents::Contents;
use crate::input::found::choose_by_name;
use crate::input::limits::{BEST_DEFLATE_RATIO, COPY_AGAIN, MAX_PAGES, check_claim};
use crate::input::streams::{Stream, discard, in_pieces, read_piece};

const SAVE_AGAIN: &str = "save it again with numpy.savez or numpy.savez_compressed";

/// A file in the archive. The library's reader of one borrows the archive, so it cannot be kept.
struct Member {
    contents: Contents,
    offset: u64,
    stored_bytes: u64,
    is_deflated: bool,
    checksum: u32,
}

pub(super) fn open(contents: Contents, wanted: Option<&str>) -> Result<Stored, Fault> {
    let mut archive = ZipArchive::new(contents.stream_from(0)).map_err(refuse)?;
    if archive.len() > MAX_PAGES {
        return Err(Fault::new(format!("it holds more than {MAX_PAGES} arrays"), "save fewer"));
    }
    let files = archive.file_names().map(|name| Ok(name?.into_owned()));
    let files = files.collect::<Result<Vec<String>, _>>().map_err(refuse)?;
    let names = Vec::from_iter(files.iter().filter_map(|file| file.strip_suffix(".npy")));
    let name = names[choose_by_name(&names, wanted)?];
    let mut file = archive.by_name(&format!("{name}.npy")).map_err(refuse)?;
    let size = file.size();
    check_claim(size as usize, contents.size() as usize, BEST_DEFLATE_RATIO)?;
    let (layout, header_bytes) = npy::read_header(&mut file, size)?;
    let member = Member {
        offset: file.data_start().expect("known once the file is open"),
        stored_bytes: file.compressed_size(),
        is_deflated: file.compression() != CompressionMethod::Stored,
        checksum: file.crc32(),
        contents,
    };
    let body = Body::sequential(move || {
        let mut stream = member.stream();
        discard(&mut stream, header_bytes).map(|()| stream)
    });
    Ok(Stored::new(layout, body))
}

impl Member {
    fn stream(&self) -> Stream {
        let stored = self.contents.stream_from(self.offset).take(self.stored_bytes);
        let plain: Stream =
            if self.is_deflated { Box::new(DeflateDecoder::new(stored)) } else { Box::new(stored) };
        let (mut summed, checksum) = (CrcReader::new(plain), self.checksum);
        in_pieces(move |piece| match read_piece(&mut summed, piece)? {
            0 if summed.crc().sum() != checksum => {
                Err(Fault::new("it is damaged: its checksum is wrong", COPY_AGAIN))
            }
            _ => Ok(()),
        })
    }
}

fn refuse(error: ZipError) -> Fault {
    Fault::new(format!("it is not an .npz archive, or is damaged ({error})"), SAVE_AGAIN)
}
