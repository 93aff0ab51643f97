//! The `--plot` figure: a panel for each field, then one for the convergence.

mod frame;
mod ticks;

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use self::frame::{Frame, Side, hex, label};
use self::ticks::Scale;
use super::colours::{ColourMap, Span, curve_colour};
use super::curve::strokes;
use super::png::side_by_side;
use super::{Answer, xml};

const PANEL: [usize; 2] = [560, 430];
const PANELS_ACROSS: usize = 3;
const TITLE_HEIGHT: usize = 40;
/// The longer side of a frame. No picture or curve is kept in finer detail than this.
const FRAME: usize = 340;

/// How the run converged.
#[derive(Debug, Clone, Copy, Default)]
pub struct Convergence<'a> {
    /// The iteration and the criticality after it, in order.
    pub history: &'a [(u64, f64)],
    /// The criticality that was asked for, drawn as a dashed line.
    pub tolerance: Option<f64>,
}

pub(super) fn write(
    out: &mut impl Write,
    title: &str,
    answer: &Answer,
    convergence: &Convergence,
) -> io::Result<()> {
    let panels = answer.fields.len() + 1;
    let width = PANEL[0] * panels.min(PANELS_ACROSS);
    let height = TITLE_HEIGHT + PANEL[1] * panels.div_ceil(PANELS_ACROSS);
    let title = xml::escape(title);
    write!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
 width="{width}" height="{height}" viewBox="0 0 {width} {height}"
 font-family="Helvetica, Arial, DejaVu Sans, sans-serif" font-size="12">
<title>{title}</title>
<rect width="{width}" height="{height}" fill="white"/>
<text x="{}" y="28" text-anchor="middle" font-size="17">{title}</text>
"#,
        width / 2
    )?;
    let slice = answer.middle_slice();
    for (field, (volume, name)) in answer.volumes().zip(answer.fields).enumerate() {
        let frame = frame_of_panel(field);
        if answer.nodes.len() == 1 {
            draw_curve(out, frame, answer, field, volume.slice(s![.., 0, 0]))?;
        } else {
            draw_plane(out, frame, answer, name, volume.slice(s![.., .., slice]))?;
        }
    }
    draw_convergence(out, frame_of_panel(panels - 1), convergence)?;
    writeln!(out, "</svg>")
}

fn frame_of_panel(panel: usize) -> Frame {
    let left = panel % PANELS_ACROSS * PANEL[0] + 95;
    let top = panel / PANELS_ACROSS * PANEL[1] + TITLE_HEIGHT + 35;
    Frame { left: left as f64, top: top as f64, width: FRAME as f64, height: FRAME as f64 }
}

fn coordinate(answer: &Answer, axis: usize, index: f64) -> f64 {
    answer.origin[axis] + index * answer.spacing[axis]
}

/// From the first node to the last, and `overhang` cells beyond both.
fn extent(answer: &Answer, axis: usize, overhang: f64) -> Span {
    let ends = [-overhang, (answer.nodes[axis] - 1) as f64 + overhang];
    Span::of(ends.into_iter().map(|index| coordinate(answer, axis, index)))
}

fn draw_curve(
    out: &mut impl Write,
    frame: Frame,
    answer: &Answer,
    field: usize,
    values: ArrayView1<f64>,
) -> io::Result<()> {
    let frame = frame.widened();
    let x = Scale::linear(extent(answer, 0, 0.0), 5);
    let y = Scale::padded(Span::of(values.iter().copied()));
    frame.draw_axes(out, &answer.fields[field], (&x, "x"), (&y, ""))?;
    for stroke in strokes(values, FRAME) {
        let place = |&(index, value): &(usize, f64)| {
            [x.span.fraction(coordinate(answer, 0, index as f64)), y.span.fraction(value)]
        };
        frame.draw_line(out, stroke.iter().map(place), curve_colour(field))?;
    }
    Ok(())
}

fn draw_plane(
    out: &mut impl Write,
    frame: Frame,
    answer: &Answer,
    name: &str,
    plane: ArrayView2<f64>,
) -> io::Result<()> {
    // A pixel is centred on its node, so the picture overhangs the domain by half a cell.
    let (x, y) = (extent(answer, 0, 0.5), extent(answer, 1, 0.5));
    let frame = frame.with_aspect(x.half_width() / y.half_width());
    let map = ColourMap::new(plane.iter().copied(), answer.is_picture);
    let shown = shrink(plane);
    embed(out, frame, shown.dim().into(), |at| map.colour(shown[at]))?;

    let heading = match answer.nodes.len() {
        3 => {
            let z = coordinate(answer, 2, answer.middle_slice() as f64);
            format!("{name} at z = {}", ticks::rounded(z))
        }
        _ => name.to_owned(),
    };
    let x = Scale::linear(x, (frame.width / 60.0) as usize);
    let y = Scale::linear(y, (frame.height / 40.0) as usize);
    frame.draw_axes(out, &heading, (&x, "x"), (&y, "y"))?;

    let bar = Frame { left: frame.left + frame.width + 16.0, width: 16.0, ..frame };
    let shades = if map.span.half_width() == 0.0 { 1 } else { 256 };
    // Some viewers would fade a single stretched pixel towards its edges.
    let size = [bar.width as usize, shades];
    embed(out, bar, size, |[_, shade]| map.shade((shade as f64 + 0.5) / shades as f64))?;
    bar.draw_outline(out)?;
    bar.draw_ticks(out, Side::Right, &Scale::linear(map.span, (bar.height / 40.0) as usize))
}

/// Averages the finite values over blocks, which keeps the file small for any grid.
fn shrink(plane: ArrayView2<f64>) -> Array2<f64> {
    let (width, height) = plane.dim();
    let size = (width.min(FRAME), height.min(FRAME));
    Array2::from_shape_fn(size, |(i, j)| {
        let columns = i * width / size.0..(i + 1) * width / size.0;
        let rows = j * height / size.1..(j + 1) * height / size.1;
        let block = plane.slice(s![columns, rows]);
        let finite = || block.iter().filter(|value| value.is_finite());
        match finite().count() {
            0 => block[[0, 0]],
            count => finite().map(|value| value / count as f64).sum(),
        }
    })
}

fn embed(
    out: &mut impl Write,
    Frame { left, top, width, height }: Frame,
    size: [usize; 2],
    colour: impl Fn([usize; 2]) -> [u8; 3],
) -> io::Result<()> {
    let mut png = Vec::new();
    side_by_side(&mut png, 1, size, false, |_, at| colour(at))?;
    writeln!(
        out,
        r#"<image x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}"
 preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated"
 xlink:href="data:image/png;base64,{}"/>"#,
        BASE64_STANDARD.encode(png)
    )
}

fn draw_convergence(out: &mut impl Write, frame: Frame, run: &Convergence) -> io::Result<()> {
    let frame = frame.widened();
    let tolerance = run.tolerance.map(f64::log10).filter(|exponent| exponent.is_finite());
    let exponents: Array1<f64> = run.history.iter().map(|point| point.1.log10()).collect();
    let mut decades = Span::of(exponents.iter().copied().chain(tolerance));
    // An exact zero has no logarithm: it goes on the bottom edge, below everything else.
    if run.history.iter().any(|point| point.1 == 0.0) {
        decades.low -= 1.0;
    }
    let y = Scale::decades(decades);
    let x = Scale::whole(Span::of(run.history.iter().map(|point| point.0 as f64)));
    frame.draw_axes(out, "convergence", (&x, "iteration"), (&y, "criticality"))?;

    if let Some(exponent) = tolerance {
        let [right, level] = frame.point([1.0, y.span.fraction(exponent)]);
        let (left, grey) = (frame.left, hex([120; 3]));
        writeln!(
            out,
            r#"<path d="M{left:.1} {level:.1}H{right:.1}" stroke="{grey}" stroke-dasharray="5 4"/>"#
        )?;
        label(out, [left + 8.0, level - 5.0], "start", "tolerance")?;
    }
    let exponents = exponents.mapv(|e| if e == f64::NEG_INFINITY { y.span.low } else { e });
    for stroke in strokes(exponents.view(), FRAME) {
        let place = |&(index, exponent): &(usize, f64)| {
            [x.span.fraction(run.history[index].0 as f64), y.span.fraction(exponent)]
        };
        frame.draw_line(out, stroke.iter().map(place), curve_colour(0))?;
    }
    Ok(())
}
