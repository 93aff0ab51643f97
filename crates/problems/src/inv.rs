//! Deblurring with smoothed total variation. The blur is that of Hansen's Regularization Tools.

use crate::Builtin;
use rmtr::ndarray::Array2;
use rmtr::{Grid, GridError, Point, Problem, Stencil};
use std::f64::consts::TAU;

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "inv",
    summary: "Image deblurring with total variation",
    dimensions: 2..=2,
    default_size: &[127, 127],
    state,
    data: None,
};

const WIDTH: f64 = 0.7;

fn state(grid: Grid) -> Result<Problem, GridError> {
    let tap = |k: usize| (-(k as f64 - 2.0).powi(2) / (2.0 * WIDTH * WIDTH)).exp();
    let weights = Array2::from_shape_fn((5, 5), |(i, j)| tap(i) * tap(j) / (TAU * WIDTH * WIDTH));
    // The misfit is a plain sum, so it undoes the volume that `interior` gives each node.
    let weight = 0.5 / grid.cell_volume();
    Ok(Problem::on(grid)
        .operator("blur", Stencil::new(weights).expect("finite weights").zero_beyond_faces())
        .data("image", image)
        .data("blurred", "blur(image)")
        .boundary(0.0)
        .interior(|at| weight * (at.apply("blur", "u") - at.data("blurred")).powi(2))
        .cells(|at| (1.0 + at.gradient_squared()).sqrt())
        .tolerance(5e-5))
}

fn image(Point { x, y, .. }: Point) -> f64 {
    let ellipse = ((x - 0.4) / 0.3).powi(2) + ((y - 0.55) / 0.2).powi(2) < 1.0;
    let disc = (x - 0.35).powi(2) + (y - 0.55).powi(2) < 0.0099;
    let block = (x - 0.72).abs() < 0.131 && (y - 0.2).abs() < 0.071;
    f64::from(ellipse) + f64::from(disc) + 3.0 * f64::from(block)
}
