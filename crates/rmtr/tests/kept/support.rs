//! Problems and comparisons that the tests share.

use rmtr::{Grid, Problem, Region, Solution};

pub fn film(nodes: usize) -> Problem {
    Problem::on(Grid::unit([nodes, nodes]).unwrap())
        .parameter("height", 1.0)
        .boundary("height*x*(1 - x)")
        .formula(Region::Cells, "sqrt(1 + u_x^2 + u_y^2)")
}

pub fn graded(nodes: usize) -> Problem {
    Problem::on(Grid::unit([nodes, nodes]).unwrap())
        .parameter("rim", 0.0)
        .data("k", "1 + 0.5*sin(6*x)*sin(5*y)")
        .data("load", "1 + x")
        .boundary("rim*y")
        .formula(Region::Cells, "k*(u_x^2 + u_y^2)/2")
        .formula(Region::Nodes, "-load*u")
}

pub fn bits(solution: &Solution) -> Vec<u64> {
    solution.values().iter().map(|value| value.to_bits()).collect()
}
