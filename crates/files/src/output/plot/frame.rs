//! A rectangle of the figure, and the SVG for its axes and lines.

use std::io::{self, Write};

use super::ticks::Scale;
use crate::output::xml;

/// In the figure's pixels, with y running down.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

#[derive(Clone, Copy)]
pub enum Side {
    Bottom,
    Left,
    Right,
}

impl Frame {
    /// Takes the room that a colour bar would have had.
    pub fn widened(self) -> Self {
        Self { width: self.width + 80.0, ..self }
    }

    /// Shrinks a square frame to the domain's shape, unless that would leave only a sliver.
    pub fn with_aspect(self, aspect: f64) -> Self {
        let aspect = if aspect.is_nan() { 1.0 } else { aspect.clamp(0.25, 4.0) };
        let (width, height) = (self.width * aspect.min(1.0), self.height / aspect.max(1.0));
        let left = self.left + (self.width - width) / 2.0;
        Self { left, top: self.top + (self.height - height) / 2.0, width, height }
    }

    /// From fractions of the frame, with y running up.
    pub fn point(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.left + x * self.width, self.top + (1.0 - y) * self.height]
    }

    pub fn draw_axes(
        self,
        out: &mut impl Write,
        heading: &str,
        (x, x_name): (&Scale, &str),
        (y, y_name): (&Scale, &str),
    ) -> io::Result<()> {
        self.draw_outline(out)?;
        self.draw_ticks(out, Side::Bottom, x)?;
        self.draw_ticks(out, Side::Left, y)?;
        let [centre, middle] = self.point([0.5, 0.5]);
        writeln!(out, r#"<g font-size="14">"#)?;
        label(out, [centre, self.top - 10.0], "middle", heading)?;
        label(out, [centre, self.top + self.height + 38.0], "middle", x_name)?;
        let widest = y.ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0);
        let beside = self.left - (20.0 + 7.0 * widest as f64).min(82.0);
        writeln!(out, r#"<g transform="translate({beside:.1} {middle:.1}) rotate(-90)">"#)?;
        label(out, [0.0, 0.0], "middle", y_name)?;
        writeln!(out, "</g></g>")
    }

    pub fn draw_outline(self, out: &mut impl Write) -> io::Result<()> {
        let Self { left, top, width, height } = self;
        let place =
            format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}""#);
        writeln!(out, r#"<rect {place} fill="none" stroke="black"/>"#)
    }

    pub fn draw_ticks(self, out: &mut impl Write, side: Side, scale: &Scale) -> io::Result<()> {
        for (value, text) in &scale.ticks {
            let along = scale.span.fraction(*value);
            let (at, stroke, [dx, dy], anchor) = match side {
                Side::Bottom => ([along, 0.0], "v5", [0.0, 19.0], "middle"),
                Side::Left => ([0.0, along], "h-5", [-8.0, 4.0], "end"),
                Side::Right => ([1.0, along], "h5", [8.0, 4.0], "start"),
            };
            let [x, y] = self.point(at);
            writeln!(out, r#"<path d="M{x:.1} {y:.1}{stroke}" stroke="black"/>"#)?;
            label(out, [x + dx, y + dy], anchor, text)?;
        }
        Ok(())
    }

    /// Joins the points, and marks each of them if they are few.
    pub fn draw_line(
        self,
        out: &mut impl Write,
        points: impl ExactSizeIterator<Item = [f64; 2]> + Clone,
        colour: [u8; 3],
    ) -> io::Result<()> {
        const FEW: usize = 40;
        let (points, colour) = (points.map(|at| self.point(at)), hex(colour));
        let pen = format!(r#"stroke="{colour}" stroke-width="1.8" stroke-linejoin="round""#);
        write!(out, r#"<polyline fill="none" {pen} points=""#)?;
        points.clone().try_for_each(|[x, y]| write!(out, "{x:.1},{y:.1} "))?;
        writeln!(out, r#""/>"#)?;
        if points.len() <= FEW {
            for [x, y] in points {
                writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#)?;
            }
        }
        Ok(())
    }
}

pub fn label(out: &mut impl Write, [x, y]: [f64; 2], anchor: &str, text: &str) -> io::Result<()> {
    let text = xml::escape(text);
    writeln!(out, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
}

pub fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
