//! Second-order convergence to manufactured solutions of `u − Δu = f`, for each kind of face.

use crate::support::*;
use rmtr::{Axis, Face, Grid, Method, Point, Problem};
use std::f64::consts::{PI, TAU};

/// A solution, with the factor that turns it into `f`.
type Manufactured = (fn(Point) -> f64, fn(usize) -> f64);

const GROWING: Manufactured = (|p| (p.x + p.y + p.z).exp(), |axes| 1.0 - axes as f64);
const LEVEL_AT_FACES: Manufactured = (
    |p| (PI * p.x).cos() * (PI * p.y).cos() * (PI * p.z).cos(),
    |axes| 1.0 + axes as f64 * PI * PI,
);
const WAVE: Manufactured =
    (|p| (TAU * (p.x + p.y + p.z) + 1.0).sin(), |axes| 1.0 + axes as f64 * TAU * TAU);

fn error(
    grid: Grid,
    method: Method,
    (exact, factor): Manufactured,
    faces: impl Fn(Problem) -> Problem,
) -> f64 {
    let factor = factor(grid.dimension());
    let problem = Problem::on(grid.clone())
        .data("exact", exact)
        .cells(|at| at.gradient_squared() / 2.0)
        .nodes(|at| at.u() * (at.u() / 2.0 - factor * at.data("exact")));
    let solution = solve(&faces(problem), &using(method).tolerance(1e-11));
    distance(solution.values(), sample(&grid, exact).view())
}

fn assert_second_order(
    dimensions: &[usize],
    solution: Manufactured,
    faces: fn(Problem) -> Problem,
) {
    each(pairs(dimensions, &GENERAL), |(axes, method)| {
        let [coarse, fine] = [1, 2].map(|times| {
            let nodes = [14, 11, 12].map(|cells| cells * times * (4 - axes) + 1);
            error(grid(&nodes[..axes]), method, solution, faces)
        });
        assert!((3.6..4.4).contains(&(coarse / fine)), "errors {coarse:e} and {fine:e}");
    });
}

/// `∂u/∂n + αu = g` on the faces of the last axis, or of the only one. The rest are held.
fn robin(problem: Problem, alpha: f64) -> Problem {
    let faces = Vec::from_iter(problem.grid().faces());
    let (held, open) = faces.split_at(faces.len() - 2);
    let problem = held.iter().fold(problem, |problem, &face| problem.boundary_on(face, GROWING.0));
    open.iter().fold(problem, |problem, &face| {
        let outward = if face.is_max() { 1.0 } else { -1.0 };
        problem
            .face(face, |at| at.u() * (alpha * at.u() / 2.0 - (outward + alpha) * at.data("exact")))
    })
}

#[test]
fn held() {
    assert_second_order(&[1, 2, 3], GROWING, |problem| problem.boundary(GROWING.0));
}

#[test]
fn free() {
    // In 3D the tetrahedra weigh the edges of the box unevenly, which costs a logarithm.
    assert_second_order(&[1, 2], LEVEL_AT_FACES, |problem| problem);
}

#[test]
fn flux() {
    assert_second_order(&[1, 2, 3], GROWING, |problem| robin(problem, 0.0));
}

#[test]
fn robin_condition() {
    assert_second_order(&[1, 2, 3], GROWING, |problem| robin(problem, 2.5));
}

#[test]
fn periodic() {
    let choices: [(usize, &[Axis]); 4] =
        [(1, &[Axis::X]), (2, &[Axis::X]), (2, &[Axis::Y]), (2, &[Axis::X, Axis::Y])];
    each(pairs(&choices, &GENERAL), |((axes, periodic), method)| {
        let constants = [32, 64, 65, 97].map(|cells| {
            let nodes = Axis::ALL.map(|axis| cells + usize::from(!periodic.contains(&axis)));
            let wrap = |grid: Grid, &axis| grid.with_periodic(axis).unwrap();
            let grid = periodic.iter().fold(grid(&nodes[..axes]), wrap);
            error(grid, method, WAVE, |problem| problem.boundary(WAVE.0)) * (cells * cells) as f64
        });
        assert!(constants.iter().all(|c| (c / constants[0] - 1.0).abs() < 0.03), "{constants:?}");
    });
}

#[test]
fn where_held_faces_meet_the_later_axis_wins_and_fixed_nodes_win_over_both() {
    let problem =
        membrane(grid(&[5, 5]), "0").boundary_on(Face::YMin, 2.0).boundary_on(Face::XMin, 1.0);
    let problem = problem.fixed("x == 0 and y == 1").start(3.0);
    let u = solve(&problem, &using(Method::Auto)).into_values();
    assert_eq!([u[[0, 0]], u[[0, 2]], u[[0, 4]]], [2.0, 1.0, 3.0]);
}
