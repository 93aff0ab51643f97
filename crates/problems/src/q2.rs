//! A 2D Poisson problem whose discrete answer is exactly `x(1−x)y(1−y)`.

use crate::Builtin;
use rmtr::{Grid, GridError, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "q2",
    summary: "A 2D quadratic with a polynomial answer",
    dimensions: 2..=2,
    default_size: &[255, 255],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    Ok(Problem::on(grid)
        .boundary(0.0)
        .cells(|at| at.gradient_squared() / 2.0)
        .interior(|at| -2.0 * (at.y() * (1.0 - at.y()) + at.x() * (1.0 - at.x())) * at.u())
        .tolerance(5e-9))
}
