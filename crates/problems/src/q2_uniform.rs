//! The other reading of the paper's Q2: its stated solution has the Laplacian −8, so the load is 8,
//! and the boundary is zero. Unlike `q2`, no interpolation solves it.

use crate::Builtin;
use rmtr::{Grid, GridError, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "q2-uniform",
    summary: "A 2D quadratic with a uniform load",
    dimensions: 2..=2,
    default_size: &[255, 255],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    Ok(Problem::on(grid)
        .boundary(0.0)
        .cells(|at| at.gradient_squared() / 2.0)
        .interior(|at| -8.0 * at.u())
        .tolerance(5e-9))
}
