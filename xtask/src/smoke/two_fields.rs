//! A crate that depends on `rmtr` alone: two membranes joined by springs, one pressed onto a floor.

use rmtr::ndarray::Array2;
use rmtr::{Grid, Options, Problem, Status};

const FLOOR: f64 = -0.05;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let load = Array2::from_shape_fn((21, 18), |(i, _)| if i < 12 { 8.0 } else { 1.0 });
    let problem = Problem::on(Grid::unit([21, 18])?)
        .data("load", load)
        .field("u")
        .boundary(0.0)
        .lower(FLOOR)
        .field("v")
        .boundary(0.0)
        .cells(|at| (at.field("u").gradient_squared() + at.field("v").gradient_squared()) / 2.0)
        .nodes(|at| {
            let (u, v) = (at.field("u").value(), at.field("v").value());
            at.data("load") * u + 10.0 * (u - v).powi(2)
        });

    let solution = rmtr::minimize(&problem, &Options::default())?;
    assert_eq!(solution.report().status, Status::Converged);
    let lowest = |name| solution.field(name).unwrap().fold(0.0_f64, |low, &value| low.min(value));
    assert_eq!(lowest("u"), FLOOR, "the loaded membrane rests on the floor");
    assert!(
        FLOOR < lowest("v") && lowest("v") < -0.01,
        "the springs pull the other part of the way"
    );
    println!("two fields: lowest points {} and {:.4}", lowest("u"), lowest("v"));
    Ok(())
}
