//! The tags of a VTK XML file, found without holding the samples between them in memory.

use std::io::{BufRead, BufReader, Read, Seek};

use crate::fault::Fault;
use crate::input::contents::{Contents, Cursor};
use crate::input::limits::{COPY_AGAIN, MAX_HEADER_BYTES};
use crate::input::streams::damaged;
use crate::memory::Bytes;
use crate::xml_tags::{XmlTag, xml_tags};

pub(super) struct Element {
    pub tag: XmlTag,
    /// Its place in the list.
    pub parent: Option<usize>,
    /// The offset of the first text that it holds itself.
    pub text: Option<u64>,
}

/// In the order of the file, up to the one that holds the appended data.
pub(super) fn elements(contents: &Contents) -> Result<Vec<Element>, Fault> {
    let (mut stream, mut room) = (contents.stream_from(0), MAX_HEADER_BYTES);
    let (mut elements, mut open) = (Vec::<Element>::new(), Vec::new());
    while let Some(markup) = next_markup(&mut stream, &mut room)? {
        if markup.starts_with("</") {
            open.pop();
        } else if let Some(tag) = xml_tags(&markup).next() {
            elements.push(Element { tag, parent: open.last().copied(), text: None });
            open.extend((!markup.ends_with("/>")).then_some(elements.len() - 1));
        }
        let text = start_of_text(&mut stream)?;
        if let Some(element) = open.last().map(|&index| &mut elements[index]) {
            element.text = element.text.or(text);
            if element.tag.name == "AppendedData" && text.is_some() {
                break;
            }
        }
    }
    Ok(elements)
}

/// From `<` to `>`. It uses up some of the `room`.
fn next_markup(stream: &mut BufReader<Cursor>, room: &mut u64) -> Result<Option<String>, Fault> {
    stream.skip_until(b'<').map_err(damaged)?;
    let (mut markup, mut is_quoted) = (vec![b'<'], false);
    loop {
        let length = stream.by_ref().take(*room).read_until(b'>', &mut markup).map_err(damaged)?;
        *room -= length as u64;
        if *room == 0 {
            let cause = format!("its tags take more than {}", Bytes(MAX_HEADER_BYTES));
            return Err(Fault::new(cause, COPY_AGAIN));
        }
        if length == 0 {
            return Ok(None);
        }
        let quotes = markup[markup.len() - length..].iter().filter(|&&byte| byte == b'"').count();
        is_quoted ^= quotes % 2 == 1;
        let is_whole =
            if markup.starts_with(b"<!--") { markup.ends_with(b"-->") } else { !is_quoted };
        if is_whole {
            return Ok(Some(String::from_utf8_lossy(&markup).into_owned()));
        }
    }
}

/// Passes over blanks. Gives the offset of what follows them, unless that is a tag.
fn start_of_text(stream: &mut BufReader<Cursor>) -> Result<Option<u64>, Fault> {
    loop {
        let held = stream.fill_buf().map_err(damaged)?;
        let rest = held.trim_ascii_start();
        let (blanks, next) = (held.len() - rest.len(), rest.first().copied());
        stream.consume(blanks);
        match next {
            None if blanks > 0 => {}
            None | Some(b'<') => return Ok(None),
            Some(_) => return stream.stream_position().map(Some).map_err(damaged),
        }
    }
}
