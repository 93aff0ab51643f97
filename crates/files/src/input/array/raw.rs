//! Samples whose shape and type the user states.

use super::body::Body;
use super::layout::Layout;
use super::stored::Stored;
use crate::fault::Fault;
use crate::input::contents::Contents;
use crate::input::gzip;
use crate::input::limits::BEST_DEFLATE_RATIO;
use crate::input::reading::Reading;
use crate::input::streams::{discard, of_length};
use crate::shape;

pub(super) const STATE: &str = "state its `shape` and `dtype`, as in --shape 100x200x300 \
                                --dtype uint8; the last axis runs fastest";

/// The samples that show whether the shape is the wrong way round.
const WINDOW: usize = 1 << 17;
/// How far a stream is unpacked to reach them.
const FARTHEST_IN_GZIP: usize = 1 << 22;

pub(super) fn open(contents: Contents, is_in_gzip: bool, how: &Reading) -> Result<Stored, Fault> {
    let (Some(shape), Some(dtype)) = (how.shape.clone(), how.dtype) else {
        return Err(Fault::new("a raw file does not state its shape and type", STATE));
    };
    let (layout, header) = (Layout::new(shape, dtype)?, how.header.unwrap_or(0));
    let length = layout.byte_count().saturating_add(header);
    let stated = layout.clone();
    let body = if is_in_gzip {
        if length / BEST_DEFLATE_RATIO as u64 > contents.size() {
            return Err(misfit(&layout, header, contents.size(), " in gzip"));
        }
        Body::sequential(move || {
            let stated = stated.clone();
            let explain = move |size| misfit(&stated, header, size, " once unpacked");
            let mut stream = of_length(gzip::stream_from(&contents, 0), length, explain);
            discard(&mut stream, header).map(|()| stream)
        })
    } else if contents.size() == length {
        Body::InPlace(contents, header)
    } else {
        return Err(misfit(&layout, header, contents.size(), ""));
    };
    let mut stored = Stored::new(layout, body);
    let doubt = doubt_about_order(&stored, if is_in_gzip { FARTHEST_IN_GZIP } else { usize::MAX })?;
    stored.metadata.notes.extend(doubt);
    Ok(stored)
}

fn misfit(layout: &Layout, header: u64, size: u64, state: &str) -> Fault {
    let (shown, claimed) = (shape::display(&layout.shape), layout.byte_count());
    let after = if header > 0 { format!(" after a header of {header}") } else { String::new() };
    let cause = format!(
        "it has {size} bytes{state}, but {shown} samples of that type take {claimed}{after}"
    );
    let cure = match size.checked_sub(claimed) {
        Some(rest) if !size.is_multiple_of(claimed) || header > 0 => format!(
            "correct `shape` or `dtype`; if a header comes first, give `header = {rest}` \
             or --header {rest}"
        ),
        _ => "correct `shape` or `dtype`".to_owned(),
    };
    Fault::new(cause, cure)
}

/// File names give the width first, and the shape has it last. In a picture, samples that lie a
/// row apart are alike, and those that lie half a row apart are not.
fn doubt_about_order(stored: &Stored, farthest: usize) -> Result<Option<String>, Fault> {
    let (shape, count) = (&stored.layout.shape, stored.layout.sample_count() as usize);
    let (other_row, stated_row) = (shape[0], shape[shape.len() - 1]);
    let length = count.min(WINDOW);
    if other_row == stated_row || other_row < 4 || 8 * other_row.max(stated_row) > length {
        return Ok(None);
    }
    let (mut values, first) = (vec![0.0; length], farthest.min((count - length) / 2));
    stored.body.read_run(stored.layout.dtype, &stored.coding, first, &mut values)?;
    let roughness = |distance: usize| {
        let steps = values.iter().zip(&values[distance..]).map(|(a, b)| (a - b).abs());
        steps.filter(|step| step.is_finite()).sum::<f64>() / (length - distance) as f64
    };
    let is_far_smoother = |than| roughness(other_row) < 0.6 * roughness(than);
    Ok((is_far_smoother(stated_row) && is_far_smoother(other_row / 2)).then(|| {
        let reversed = Vec::from_iter(shape.iter().rev().copied());
        format!(
            "it looks scrambled with the shape {}, and far smoother with {}; \
             the last axis of `shape` runs fastest",
            shape::display(shape),
            shape::display(&reversed)
        )
    }))
}
