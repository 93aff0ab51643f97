//! A kept `Solver`: one membrane under load after load, set up only once.
//!
//! Its argument is the number of loads, ten by default.

use rmtr::{Grid, Options, Point, Problem, Region, Solver};
use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let loads = match std::env::args().nth(1) {
        Some(word) => (word.parse::<u32>().ok().filter(|&count| count > 0))
            .ok_or("the argument counts the loads: give a whole number from 1, such as 1000")?,
        None => 10,
    };
    let problem = Problem::on(Grid::unit([33, 33])?)
        .data("k", |p: Point| (2.0 * p.x * p.y).exp())
        .parameter("load", 1.0)
        .boundary(0.0)
        .formula(Region::Cells, "k*(u_x^2 + u_y^2)/2")
        .formula(Region::Nodes, "-load*u");

    // The first solve compiles the energy and builds the levels. A new load changes neither.
    let mut solver = Solver::new(&problem, &Options::default())?;
    let mut solution = solver.solve()?;
    let began = Instant::now();
    for load in 2..=loads.saturating_add(1) {
        solution = solver.set_parameter("load", load.into())?.solve()?;
    }
    let seconds = began.elapsed().as_secs_f64() / f64::from(loads);

    println!("seconds a solve: {seconds:.3e}");
    println!("last energy: {}", solution.report().objective);
    Ok(())
}
