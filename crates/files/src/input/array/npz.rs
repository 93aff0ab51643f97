//! `.npz`: a ZIP archive of `.npy` files.

use std::io;

use zip::ZipArchive;
use zip::result::ZipError;

use super::binary::damaged;
use super::npy;
use super::stored::Stored;
use crate::fault::Fault;
use crate::input::found::choose_by_name;
use crate::input::limits::{BEST_DEFLATE_RATIO, MAX_PAGES, check_claim};
use crate::positioned::{ReadAt, Stream};

const SAVE_AGAIN: &str = "save it again with numpy.savez or numpy.savez_compressed";

pub(super) fn read(source: &impl ReadAt, wanted: Option<&str>) -> Result<Stored, Fault> {
    let mut archive = ZipArchive::new(Stream::buffered(source)?).map_err(refuse)?;
    if archive.len() > MAX_PAGES {
        return Err(Fault::new(format!("it holds more than {MAX_PAGES} arrays"), "save fewer"));
    }
    let files = archive.file_names().map(|name| Ok(name?.into_owned()));
    let files = files.collect::<Result<Vec<String>, _>>().map_err(refuse)?;
    let names = Vec::from_iter(files.iter().filter_map(|file| file.strip_suffix(".npy")));
    let name = names[choose_by_name(&names, wanted)?];
    let mut member = archive.by_name(&format!("{name}.npy")).map_err(refuse)?;
    let (size, archive_size) = (member.size(), source.size().map_err(Fault::reading)?);
    check_claim(size as usize, archive_size as usize, BEST_DEFLATE_RATIO)?;
    let stored = npy::read_header(&mut member, size)?.read(&mut member)?;
    // The checksum is compared at the end of the stream.
    io::copy(&mut member, &mut io::sink()).map_err(damaged)?;
    Ok(stored)
}

fn refuse(error: ZipError) -> Fault {
    Fault::new(format!("it is not an .npz archive, or is damaged ({error})"), SAVE_AGAIN)
}
