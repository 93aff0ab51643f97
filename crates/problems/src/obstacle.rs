//! A minimal surface over a square plateau, as MINSURFO in the CUTEst collection.

use crate::Builtin;
use rmtr::{Grid, GridError, Point, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "obstacle",
    summary: "A minimal surface over an obstacle",
    dimensions: 2..=2,
    default_size: &[127, 127],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    // The plateau is defined by node indices. Half a cell of margin keeps rounding out of it.
    let [xs, ys] = [0, 1].map(|axis| {
        let cells = grid.nodes()[axis] - 1;
        let (first, last) = ((cells / 4) as f64, (3 * cells).div_ceil(4) as f64);
        (first - 0.5) / cells as f64..(last + 0.5) / cells as f64
    });
    Ok(Problem::on(grid)
        .boundary(|p: Point| 4.0 * p.x * (1.0 - p.x))
        .lower(move |p: Point| f64::from(xs.contains(&p.x) && ys.contains(&p.y)))
        .cells(|at| (1.0 + at.gradient_squared()).sqrt()))
}
