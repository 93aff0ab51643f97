//! Answers and arrays on their way to a file, as callers see them.

use std::path::Path;

use ndarray::ArrayViewD;
use rmtr::{Grid, Problem, Region, Solution};

use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::input::Axes;
use crate::output::{self, Answer, Format, Map};

/// Values on a grid, to be written as `.npy`, `.csv`, `.vti`, `.tif` or `.png`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Output<'a> {
    grid: &'a Grid,
    fields: Vec<String>,
    values: ArrayViewD<'a, f64>,
    is_picture: bool,
    axes: Option<Axes>,
    /// Where the maps of a `.vti` come from.
    solution: Option<&'a Solution>,
}

impl<'a> Output<'a> {
    /// `values` has the grid's shape, after an axis of fields if there are several.
    pub fn new(
        grid: &'a Grid,
        fields: impl IntoIterator<Item = impl Into<String>>,
        values: ArrayViewD<'a, f64>,
    ) -> Self {
        let fields = fields.into_iter().map(Into::into).collect();
        Self { grid, fields, values, is_picture: false, axes: None, solution: None }
    }

    /// All fields of a solution. A `.vti` gets its maps too.
    pub fn of(problem: &'a Problem, solution: &'a Solution) -> Self {
        Self {
            solution: Some(solution),
            ..Self::new(problem.grid(), problem.field_names(), solution.values())
        }
    }

    /// Whether a `.png` shows brightness from 0 to 1, and not colours over the range of the values.
    pub fn picture(self, is_picture: bool) -> Self {
        Self { is_picture, ..self }
    }

    /// Stores the axes so, whatever the format, as `--axes` does. A `.vti` has only one order.
    pub fn axes(self, axes: Axes) -> Self {
        Self { axes: Some(axes), ..self }
    }

    /// Replaces the file, whole or not at all. Its extension chooses the format.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, [origin, spacing]) = (path.as_ref(), output::placement(self.grid, false));
        let mut maps = Vec::new();
        if let Some(solution) = self.solution.filter(|_| Format::of(path) == Ok(Format::Vti)) {
            for (name, region) in solution.problem().maps() {
                let values = solution.named_map(name).map_err(Diagnostic::from)?;
                maps.push(Map {
                    name: name.to_owned(),
                    is_on_cells: region == Region::Cells,
                    values,
                });
            }
        }
        let answer = Answer {
            fields: &self.fields,
            nodes: self.grid.nodes(),
            origin: &origin,
            spacing: &spacing,
            values: self.values.view(),
            is_picture: self.is_picture,
            axes: self.axes,
        };
        Ok(output::write_with_maps(path, &answer, &maps)?)
    }
}
