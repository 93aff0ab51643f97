//! `.png`: one pixel a node, or a curve in 1D. Fields stand side by side, each on its own scale.

use std::io::{self, Write};

use ndarray::{Array2, ArrayView1, Axis, s};
use png::{ColorType, Compression, Encoder, EncodingError};

use super::Answer;
use super::colours::{ColourMap, Span, curve_colour};
use super::curve::strokes;

const WHITE: [u8; 3] = [255; 3];
/// Pixels between fields.
const GAP: usize = 4;
const CURVE_SIZE: [usize; 2] = [800, 500];
const CURVE_MARGIN: usize = 20;

pub(super) fn write(out: &mut impl Write, answer: &Answer) -> io::Result<()> {
    let fields = answer.fields.len();
    if answer.nodes.len() == 1 {
        let draw = |(field, volume): (usize, ndarray::ArrayView3<f64>)| {
            draw_curve(volume.slice(s![.., 0, 0]), curve_colour(field))
        };
        let curves: Vec<_> = answer.volumes().enumerate().map(draw).collect();
        return side_by_side(out, fields, CURVE_SIZE, false, |field, at| curves[field][at]);
    }
    let slice = answer.middle_slice();
    let planes: Vec<_> = answer.volumes().map(|all| all.index_axis_move(Axis(2), slice)).collect();
    let maps: Vec<_> = planes
        .iter()
        .map(|plane| ColourMap::new(plane.iter().copied(), answer.is_picture))
        .collect();
    let size = [answer.nodes[0], answer.nodes[1]];
    if answer.is_picture && answer.fields == super::COLOURS {
        return side_by_side(out, 1, size, false, |_, at| {
            [0, 1, 2].map(|field| maps[field].colour(planes[field][at])[0])
        });
    }
    side_by_side(out, fields, size, answer.is_picture, |field, at| {
        maps[field].colour(planes[field][at])
    })
}

/// Streams panels of one size, given `colour(panel, [x, y])` with y running up.
pub(super) fn side_by_side(
    out: &mut impl Write,
    panels: usize,
    [width, height]: [usize; 2],
    grey: bool,
    colour: impl Fn(usize, [usize; 2]) -> [u8; 3],
) -> io::Result<()> {
    let side = |pixels: usize| u32::try_from(pixels).map_err(io::Error::other);
    let whole = [side(panels * (width + GAP) - GAP)?, side(height)?];
    let samples = if grey { 1 } else { 3 };
    let mut watched = Watched { out, failure: None };
    let encoded = encode(&mut watched, whole, grey, |y, row| {
        for panel in 0..panels {
            row.resize(panel * (width + GAP) * samples, WHITE[0]);
            (0..width).for_each(|x| row.extend(&colour(panel, [x, y])[..samples]));
        }
    });
    watched.failure.map_or(encoded.map_err(io::Error::other), Err)
}

fn encode(
    out: impl Write,
    [width, height]: [u32; 2],
    grey: bool,
    fill_row: impl Fn(usize, &mut Vec<u8>),
) -> Result<(), EncodingError> {
    let mut encoder = Encoder::new(out, width, height);
    encoder.set_color(if grey { ColorType::Grayscale } else { ColorType::Rgb });
    encoder.set_compression(Compression::Balanced);
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer_with_size(1 << 16)?;
    let mut row = Vec::new();
    for y in (0..height as usize).rev() {
        row.clear();
        fill_row(y, &mut row);
        stream.write_all(&row)?;
    }
    stream.finish()?;
    writer.finish()
}

/// Keeps the first failure, which the encoder would turn into plain text or lose in a `drop`.
struct Watched<W> {
    out: W,
    failure: Option<io::Error>,
}

impl<W> Watched<W> {
    fn keep(&mut self, error: io::Error) -> io::Error {
        self.failure.get_or_insert(error).kind().into()
    }
}

impl<W: Write> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write_all(bytes).map(|()| bytes.len()).map_err(|error| self.keep(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| self.keep(error))
    }
}

/// The curve over its own range, with a grey line at zero.
fn draw_curve(values: ArrayView1<f64>, colour: [u8; 3]) -> Array2<[u8; 3]> {
    let mut canvas = Array2::from_elem(CURVE_SIZE, WHITE);
    let indices = Span { low: 0.0, high: (values.len() - 1) as f64 };
    let span = Span::of(values.iter().copied());
    let pixel = |axis: usize, fraction: f64| {
        CURVE_MARGIN as f64 + fraction * (CURVE_SIZE[axis] - 2 * CURVE_MARGIN) as f64
    };
    if (span.low..=span.high).contains(&0.0) {
        canvas.column_mut(pixel(1, span.fraction(0.0)).round() as usize).fill([200; 3]);
    }
    let place = |(index, value): (usize, f64)| {
        [pixel(0, indices.fraction(index as f64)), pixel(1, span.fraction(value))]
    };
    for stroke in strokes(values, CURVE_SIZE[0]) {
        let mut from = place(stroke[0]);
        for to in stroke.into_iter().map(place) {
            let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().max(1.0);
            for along in (0..=steps as usize).map(|step| step as f64 / steps) {
                let [x, y] = [0, 1].map(|a| (from[a] + along * (to[a] - from[a])).round() as usize);
                canvas.slice_mut(s![x - 1..=x + 1, y - 1..=y + 1]).fill(colour);
            }
            from = to;
        }
    }
    canvas
}
