//! Systems whose answers are known, since their right sides are made from them.

use rmtr_grid::{Element, Face, Grid, Vector};
use rmtr_multigrid::{LinearSolution, LinearSolver};
use rmtr_stencil::{Energy, EnergyBuilder, Region, Term};

fn waves(index: &[usize]) -> f64 {
    index
        .iter()
        .zip([0.61, 0.47, 0.53])
        .map(|(&i, k)| (k * i as f64 + 0.3 * (index[0] as f64 / 5.0).sin()).sin())
        .sum()
}

fn with_grains(grid: &Grid, soft: f64) -> EnergyBuilder {
    let k = Vector::from_fn(&rmtr_grid::Level::new(grid), 1, |_, index| {
        if waves(index) > 0.7 { 1.0 } else { soft }
    });
    Energy::on(grid).data("k", k.to_array())
}

fn conductor(nodes: &[usize], soft: f64, held: &[Face]) -> Energy {
    with_grains(&Grid::unit(nodes).unwrap(), soft)
        .field("u", held)
        .term(Term::new(Region::Edges, |at| at.harmonic("k") * at.ds().powi(2)))
        .build()
        .unwrap()
}

/// Solves for an answer that vanishes on `x_min`, and returns what it found less that.
fn recover(energy: &Energy) -> (LinearSolution, Vector) {
    let (zero, mut right_side) = (energy.zeros(), energy.zeros());
    let exact = Vector::from_fn(energy.level(), zero.fields(), |field, index| {
        (index[0] as f64 / 40.0).sin() * (1.0 + 0.1 * waves(index) + field as f64)
    });
    let hessian = energy.hessian(&zero).unwrap();
    hessian.product(&exact, &mut right_side).unwrap();
    let solved = LinearSolver::set_up(hessian).solve(&right_side, 1e-6).unwrap();
    let mut error = solved.values.clone();
    error.add_scaled(-1.0, &exact).unwrap();
    (solved, error)
}

#[track_caller]
fn assert_solved(energy: &Energy, most_cycles: usize) {
    let (solved, error) = recover(energy);
    assert!(solved.error <= 1e-6 && solved.cycles <= most_cycles, "{solved:?}");
    assert!(error.max_norm() <= 5e-6 * solved.values.max_norm(), "{}", error.max_norm());
}

#[test]
fn cycles_do_not_grow_with_the_contrast() {
    for soft in [1.0, 1e-2, 1e-4, 1e-6] {
        for nodes in [&[50][..], &[90, 77], &[30, 26, 29]] {
            assert_solved(&conductor(nodes, soft, &[Face::XMin]), 30);
        }
    }
}

#[test]
fn stiff_grains_keep_their_rotations() {
    let grid = Grid::unit([70, 61]).unwrap().with_element(Element::Multilinear);
    let strain = Term::new(Region::Cells, |at| {
        let (u, v) = (at.field("u"), at.field("v"));
        at.data("k") * (u.dx().powi(2) + v.dy().powi(2) + (u.dy() + v.dx()).powi(2) / 2.0)
    });
    assert_solved(
        &with_grains(&grid, 1e-4)
            .field("u", &[Face::XMin])
            .field("v", &[Face::XMin])
            .term(strain)
            .build()
            .unwrap(),
        100,
    );
}

#[test]
fn a_line_takes_high_differences_at_once() {
    let term = Term::new(Region::Nodes, |at| 1e-5 * at.lap().powi(2) + at.u().powi(2));
    let line = Grid::unit([700]).unwrap();
    for grid in [line.clone(), line.with_periodic(rmtr_grid::Axis::X).unwrap()] {
        assert_solved(&Energy::on(&grid).term(term.clone()).build().unwrap(), 3);
    }
}

#[test]
fn a_constant_that_nothing_holds_is_left_out() {
    for soft in [1.0, 1e-4] {
        let (solved, error) = recover(&conductor(&[50, 41], soft, &[]));
        let error = error.to_array();
        assert!(solved.values.to_array().mean().unwrap().abs() < 1e-9 && error.std(0.0) < 1e-5);
    }
}

#[test]
fn negative_curvature_has_no_finite_error() {
    let term = Term::new(Region::Cells, |at| at.gradient_squared() - 100.0 * at.u().powi(2));
    let energy = Energy::on(&Grid::unit([40, 40]).unwrap())
        .field("u", &[Face::XMin])
        .term(term)
        .build()
        .unwrap();
    assert_eq!(recover(&energy).0.error, f64::INFINITY);
}

#[test]
fn a_right_side_of_another_shape_is_refused() {
    let (energy, other) = (conductor(&[20, 20], 1.0, &[]), conductor(&[21, 20], 1.0, &[]));
    assert!(
        LinearSolver::set_up(energy.hessian(&energy.zeros()).unwrap())
            .solve(&other.zeros(), 1e-6)
            .is_err()
    );
}
