//! Optimal control of solid-fuel ignition, with the control eliminated: a fourth-order energy.

use crate::Builtin;
use rmtr::{Grid, GridError, Problem};
use std::f64::consts::PI;

pub(crate) const BUILTIN: Builtin = Builtin {
    name: "opt",
    summary: "Optimal control of ignition, of fourth order",
    dimensions: 2..=2,
    default_size: &[127, 127],
    state,
    data: None,
};

const TARGET: f64 = 1.0 / (PI * PI);
const BETA: f64 = 6.8;
const DELTA: f64 = 6.8;
const NU: f64 = 1e-5;

fn state(grid: Grid) -> Result<Problem, GridError> {
    Ok(Problem::on(grid)
        .boundary(0.0)
        .interior(|at| {
            let (u, heat) = (at.u(), at.u().exp());
            let control = DELTA * heat - at.lap();
            (u - TARGET).powi(2)
                + BETA / 2.0 * (heat - TARGET.exp()).powi(2)
                + NU / 2.0 * control.powi(2)
        })
        .tolerance(5e-9))
}
