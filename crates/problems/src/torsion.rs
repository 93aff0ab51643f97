//! Elastic-plastic torsion of a square bar, as in the COPS collection.

use crate::Builtin;
use rmtr::{Grid, GridError, Point, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "torsion",
    summary: "Elastic-plastic torsion, with two bounds",
    dimensions: 2..=2,
    default_size: &[127, 127],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    let to_boundary = |p: Point| p.x.min(1.0 - p.x).min(p.y.min(1.0 - p.y));
    Ok(Problem::on(grid)
        .boundary(0.0)
        .lower(move |p| -to_boundary(p))
        .upper(to_boundary)
        .cells(|at| at.gradient_squared() / 2.0)
        .interior(|at| -5.0 * at.u()))
}
