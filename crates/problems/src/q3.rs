//! A 3D Poisson problem for `u = a·v` in the unknown `v`, with `a = 1 + sin²(3πx)`.

use crate::Builtin;
use rmtr::Stencil;
use rmtr::ndarray::Array3;
use rmtr::{Axis, Expr, Grid, GridError, Problem, Site};

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "q3",
    summary: "A 3D quadratic with an oscillating coefficient",
    dimensions: 3..=3,
    default_size: &[31, 31, 31],
    state,
    data: None,
};

fn state(grid: Grid) -> Result<Problem, GridError> {
    // With zero on the boundary, `cells(|∇u|²/2)` is the sum of `u` times minus half its Laplacian
    // over the interior. Only along x does `a` vary, so only there do the neighbours need it.
    let mut problem = Problem::on(grid).data("a", "1 + sin(3*pi*x)^2").field("v").boundary(0.0);
    for (name, weights) in [("west", [1.0, 0.0, 0.0]), ("east", [0.0, 0.0, 1.0])] {
        let weights = Array3::from_shape_fn((3, 1, 1), |(i, ..)| weights[i]);
        problem = problem.operator(name, Stencil::new(weights).expect("three finite weights"));
    }
    Ok(problem.interior(density).tolerance(1e-7))
}

fn density<'g>(at: &Site<'g>) -> Expr<'g> {
    let (a, [p, q, r]) = (at.data("a"), [at.x(), at.y(), at.z()].map(|t| t * (1.0 - t)));
    let excess = |side| (at.apply(side, "a") - a) * at.apply(side, "v");
    let lap = a * at.lap() + (excess("west") + excess("east")) / at.spacing(Axis::X).powi(2);
    let source = 2.0 * (p * q + q * r + r * p);
    -a * at.u() * (lap / 2.0 + source)
}
