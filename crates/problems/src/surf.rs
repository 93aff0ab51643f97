//! The minimal surface over the unit square with the boundary `x(1−x)`.

use crate::Builtin;
use rmtr::{Grid, GridError, Point, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "surf",
    summary: "A minimal surface",
    dimensions: 2..=2,
    default_size: &[255, 255],
    state,
    data: Some(("boundary", |problem, rim| problem.boundary(rim))),
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    Ok(Problem::on(grid)
        .boundary(|p: Point| p.x * (1.0 - p.x))
        .cells(|at| (1.0 + at.gradient_squared()).sqrt())
        .tolerance(5e-9))
}
