//! Text files of numbers: which kind one is, and the shape that the user gives it.

use super::stored::Stored;
use super::{esri, grass, matrix, raw};
use crate::fault::Fault;
use crate::input::contents::Contents;
use crate::input::reading::Reading;
use crate::{shape, text};

pub(super) fn open(contents: &Contents, how: &Reading) -> Result<Stored, Fault> {
    let read = text::decode(&contents.whole()?).and_then(|text| {
        if esri::is_grid(&text) {
            return esri::read(&text);
        }
        let mut stored = matrix::read(&text)?;
        grass::recognise(&text, &mut stored);
        Ok(stored)
    });
    match (read, &how.shape) {
        (Err(_), _) if text::is_binary(&contents.start()?) => Err(Fault::new(
            "it is not text, or is damaged",
            format!(
                "save it as UTF-8; if it holds raw samples, as a .raw or .dat file may, {}",
                raw::STATE
            ),
        )),
        (Ok(stored), Some(stated)) => reshape(stored, stated, how.is_general),
        (read, _) => read,
    }
}

/// A list takes any shape, and a matrix one whose last axes make up its rows.
fn reshape(mut stored: Stored, stated: &[usize], is_general: bool) -> Result<Stored, Fault> {
    let found = &stored.layout.shape;
    let splits_rows =
        |columns| (1..stated.len()).any(|n| shape::count(&stated[n..]) == Some(columns));
    let is_free = stored.metadata.voxel_size.is_none() && stored.metadata.letters.is_none();
    let fits = match found[..] {
        _ if found == stated => return Ok(stored),
        _ if shape::count(found) != shape::count(stated) || stated.len() > 4 || !is_free => false,
        [_] => true,
        [_, columns] => splits_rows(columns),
        _ => false,
    };
    let misfit = format!(
        "its {} values do not fit the shape {}",
        shape::display(found),
        shape::display(stated)
    );
    match fits {
        true => stored.layout.shape = stated.to_vec(),
        false if !is_general => return Err(Fault::new(misfit, "correct or remove `shape`")),
        false if found.len() == 1 => {
            stored.metadata.notes.push(format!("{misfit}, so they stay a list"))
        }
        false => {}
    }
    Ok(stored)
}
