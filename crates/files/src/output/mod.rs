//! Writes an answer in the format that the path's extension names.

mod colours;
mod csv;
mod curve;
mod npy;
mod plot;
mod png;
mod tiff;
mod trace;
mod vti;
mod xml;

use std::path::Path;

use ndarray::{ArrayD, ArrayView3, ArrayViewD, Axis};

pub use self::npy::NpyLayout;
pub use self::plot::Convergence;
pub use self::trace::write_trace;
use crate::fault::{Fault, FileError};
use crate::input::Axes;
use crate::{safe_file, shape};

/// A picture whose fields have these names is drawn in colour.
pub const COLOURS: [&str; 3] = ["red", "green", "blue"];

/// The values of some fields on a grid.
#[derive(Debug, Clone)]
pub struct Answer<'a> {
    /// The names of the fields, in output order.
    pub fields: &'a [String],
    /// Nodes along each of one to three axes.
    pub nodes: &'a [usize],
    /// The position of the first node, for each axis.
    pub origin: &'a [f64],
    /// The distance between nodes, for each axis.
    pub spacing: &'a [f64],
    /// Shaped as `nodes`, after an axis of fields if there are several. Any strides will do.
    pub values: ArrayViewD<'a, f64>,
    /// Whether to draw in grey from 0 to 1, as the input picture was.
    pub is_picture: bool,
    /// How the file's axes run, if not as is usual for its format.
    pub axes: Option<Axes>,
}

/// A named array beside the fields, which only a `.vti` has room for.
#[derive(Debug, Clone)]
pub struct Map {
    /// Its name.
    pub name: String,
    /// Whether it has one value a cell, or else one a node.
    pub is_on_cells: bool,
    /// Indexed along x, y and z.
    pub values: ArrayD<f64>,
}

/// The position of a grid's first node or first cell's centre, and the spacing, for each axis.
pub fn placement(grid: &rmtr::Grid, is_on_cells: bool) -> [Vec<f64>; 2] {
    let shift = if is_on_cells || grid.is_centred() { 0.5 } else { 0.0 };
    let origin = grid.axes().map(|axis| grid.domain(axis)[0] + shift * grid.spacing(axis));
    [origin.collect(), grid.axes().map(|axis| grid.spacing(axis)).collect()]
}

impl Answer<'_> {
    fn check(&self) -> Result<(), Fault> {
        let several = (self.fields.len() != 1).then_some(self.fields.len());
        let expected: Vec<usize> = several.into_iter().chain(self.nodes.iter().copied()).collect();
        let axes = self.nodes.len();
        let grid_is_whole =
            (1..=3).contains(&axes) && [self.origin.len(), self.spacing.len()] == [axes; 2];
        if grid_is_whole && self.values.shape() == expected && !self.values.is_empty() {
            return Ok(());
        }
        let found = shape::display(self.values.shape());
        Err(Fault::new(
            format!("{found} values do not fit their grid"),
            "give one for each node and field",
        ))
    }

    /// Each field indexed `[i, j, k]`, with length one along the axes that the grid lacks.
    fn volumes(&self) -> impl Iterator<Item = ArrayView3<'_, f64>> {
        (0..self.fields.len()).map(|field| {
            let mut volume = self.values.view();
            if self.fields.len() > 1 {
                volume.index_axis_inplace(Axis(0), field);
            }
            while volume.ndim() < 3 {
                volume.insert_axis_inplace(Axis(volume.ndim()));
            }
            volume.into_dimensionality().expect("padded to three axes")
        })
    }

    /// The values, turned so that the writer of this format stores them as `axes` says.
    fn values_for(&self, format: Format) -> ArrayViewD<'_, f64> {
        let mut values = self.values.view();
        let (first, last) = (values.ndim() - self.nodes.len(), values.ndim() - 1);
        match (format, self.axes) {
            _ if first == last => {}
            (Format::Npy | Format::Csv, Some(Axes::Picture)) => {
                values.swap_axes(first, last);
                values.invert_axis(Axis(last - 1));
            }
            (Format::Tiff | Format::Png, Some(Axes::Array)) => {
                values.invert_axis(Axis(last - 1));
                values.swap_axes(first, last);
            }
            _ => {}
        }
        values
    }

    /// The index along z that pictures show.
    fn middle_slice(&self) -> usize {
        self.nodes.get(2).map_or(0, |depth| depth / 2)
    }
}

/// The formats that answers are written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Format {
    Npy,
    Csv,
    Vti,
    Tiff,
    Png,
}

impl Format {
    /// Chooses by extension, in any letter case.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        let cure = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("npy") => return Ok(Self::Npy),
            Some("csv") => return Ok(Self::Csv),
            Some("vti") => return Ok(Self::Vti),
            Some("tif" | "tiff") => return Ok(Self::Tiff),
            Some("png") => return Ok(Self::Png),
            Some("svg") => "use --plot for an .svg file",
            _ => "end the name with .npy, .csv, .vti, .tif or .png",
        };
        Err(Fault::new("its extension names no output format", cure).in_file(path))
    }
}

/// Checks, before solving, that [`write()`] could write `path`. Touches no existing file.
pub fn check(path: &Path) -> Result<Format, FileError> {
    safe_file::check_writable(path)?;
    Format::of(path)
}

/// Checks, before solving, that [`write_plot`] could write `path`. Touches no existing file.
pub fn check_plot(path: &Path) -> Result<(), FileError> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Fault::new("a plot is an SVG file", "end the name with .svg").in_file(path));
    }
    safe_file::check_writable(path)
}

/// Replaces `path` with the answer, atomically.
pub fn write(path: &Path, answer: &Answer) -> Result<(), FileError> {
    write_with_maps(path, answer, &[])
}

/// [`write()`], with the maps if the format has room for them.
pub fn write_with_maps(path: &Path, answer: &Answer, maps: &[Map]) -> Result<(), FileError> {
    let format = Format::of(path)?;
    answer.check().map_err(|fault| fault.in_file(path))?;
    let values = answer.values_for(format);
    let nodes = &values.shape()[values.ndim() - answer.nodes.len()..];
    let answer = &Answer { nodes, values: values.view(), ..*answer };
    safe_file::replace(path, |out| match format {
        Format::Npy => npy::write(out, answer),
        Format::Csv => csv::write(out, answer),
        Format::Vti => vti::write(out, answer, maps),
        Format::Tiff => tiff::write(out, answer),
        Format::Png => png::write(out, answer),
    })
}

/// Replaces `path` with an SVG of the answer beside its convergence, atomically.
pub fn write_plot(
    path: &Path,
    title: &str,
    answer: &Answer,
    convergence: &Convergence,
) -> Result<(), FileError> {
    answer.check().map_err(|fault| fault.in_file(path))?;
    safe_file::replace(path, |out| plot::write(out, title, answer, convergence))
}
