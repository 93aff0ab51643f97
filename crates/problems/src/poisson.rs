//! Poisson's equation with a source that jumps on a ball.

use crate::Builtin;
use rmtr::{Grid, GridError, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "poisson",
    summary: "Poisson's equation with a source that jumps",
    dimensions: 1..=3,
    default_size: &[255, 255],
    state,
    data: Some(("source", |problem, source| problem.data("source", source))),
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    let squares = ["(x - 0.3)^2", "(y - 0.6)^2", "(z - 0.5)^2"][..grid.dimension()].join(" + ");
    Ok(Problem::on(grid)
        .data("source", format!("where({squares} < 0.04, 11, 1)"))
        .boundary(0.0)
        .cells(|at| at.gradient_squared() / 2.0)
        .interior(|at| -at.data("source") * at.u()))
}
