//! A nonconvex least-squares problem: find a state `u` and the coefficient `c` of its equation.

use crate::Builtin;
use rmtr::{Grid, GridError, Problem};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "nc",
    summary: "Nonconvex least squares in two fields",
    dimensions: 2..=2,
    default_size: &[127, 127],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    // Minus the second derivative of `sin(t(1−t))`.
    let bend = |t: &str| format!("((1 - 2*{t})^2*sin({t}*(1 - {t})) + 2*cos({t}*(1 - {t})))");
    let load = format!("{}*sin(y*(1 - y)) + {}*sin(x*(1 - x)) + target^2", bend("x"), bend("y"));
    Ok(Problem::on(grid)
        .data("target", "sin(x*(1 - x))*sin(y*(1 - y))")
        .data("load", load)
        .field("u")
        .boundary(0.0)
        .field("c")
        .boundary(0.0)
        .interior(|at| {
            let (u, c, target) = (at.u(), at.field("c").value(), at.data("target"));
            (u - target).powi(2)
                + (c - target).powi(2)
                + (c * u - at.lap() - at.data("load")).powi(2)
        })
        .tolerance(1e-7))
}
