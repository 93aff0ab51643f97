//! Two fields, data and a bound: an elastic beam, clamped at one end, sags until it meets a floor.

use rmtr::{Face, Grid, Options, Point, Problem};

const GAP: f64 = 0.05;

fn main() -> Result<(), rmtr::Error> {
    let grid = Grid::unit([257, 65])?.with_domain([[0.0, 4.0], [0.0, 1.0]])?;
    let problem = Problem::on(grid)
        // A soft core between two stiff skins.
        .data("modulus", |p: Point| if (p.y - 0.5).abs() < 0.3 { 20.0 } else { 200.0 })
        .field("u")
        .boundary_on(Face::XMin, 0.0)
        .field("v")
        .boundary_on(Face::XMin, 0.0)
        // No point may end up below the floor.
        .lower(|p: Point| -GAP - p.y)
        .cells(|at| {
            let (u, v) = (at.field("u"), at.field("v"));
            let strain = u.dx().powi(2) + v.dy().powi(2) + (u.dy() + v.dx()).powi(2) / 2.0;
            at.data("modulus") * (strain + (u.dx() + v.dy()).powi(2) / 2.0)
        })
        // Its own weight.
        .nodes(|at| at.field("v").value());

    let solution = rmtr::minimize(&problem, &Options::default())?;
    println!("{}\n", solution.report());
    let sag = solution.field("v").expect("the problem has this field");
    let touching = (0..257).filter(|&i| sag[[i, 0]] == -GAP).count();
    println!("{touching} of the 257 nodes on the underside rest on the floor");
    Ok(())
}
