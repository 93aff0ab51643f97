//! A soap film on a bent wire, with a million unknowns and no derivative written by hand.

use rmtr::{Grid, Options, Point, Problem};

fn main() -> Result<(), rmtr::Error> {
    let problem = Problem::on(Grid::unit([1025, 1025])?)
        .boundary(|p: Point| p.x * (1.0 - p.x))
        .cells(|at| (1.0 + at.gradient_squared()).sqrt());

    let solution = rmtr::minimize(&problem, &Options::default())?;
    println!("{}\n", solution.report());
    println!("height in the middle: {:.6}", solution.values()[[512, 512]]);
    Ok(())
}
