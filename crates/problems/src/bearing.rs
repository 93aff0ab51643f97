//! The pressure in a journal bearing, as JNLBRNG1 in the CUTEst collection.

use crate::Builtin;
use rmtr::{Grid, GridError, Problem};
use std::f64::consts::TAU;

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "bearing",
    summary: "Pressure in a journal bearing, never negative",
    dimensions: 2..=2,
    default_size: &[127, 127],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    Ok(Problem::on(grid.with_domain([[0.0, TAU], [0.0, 20.0]])?)
        .data("w", "(1 + 0.1*cos(x))^3")
        .boundary(0.0)
        .lower(0.0)
        .cells(|at| at.data("w") * at.gradient_squared() / 2.0)
        .interior(|at| -0.1 * at.x().sin() * at.u()))
}
