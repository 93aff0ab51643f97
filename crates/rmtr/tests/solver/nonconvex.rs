//! Energies with folds, saddles, plateaus and places where they are undefined.

use crate::support::*;
use rmtr::{Problem, Region, Status};

/// Sizes, with a strength just before the fold and one just past it.
const BRATU: [(&[usize], f64, f64); 4] = [
    (&[200], 3.51, 3.52),
    (&[65, 65], 6.8, 6.82),
    (&[50, 77], 6.8, 20.0),
    (&[20, 17, 22], 9.8, 10.0),
];

#[test]
fn bratu_finds_its_local_minimiser_although_coarse_grids_have_none() {
    each(pairs(&BRATU, &GENERAL), |((nodes, strength, _), method)| {
        let solution = solve(&bratu(nodes, strength), &using(method));
        assert!((1.0..1.65).contains(&range(solution.values())), "{}", summary(&solution));
    });
}

#[test]
fn bratu_past_the_fold_is_unbounded() {
    each(pairs(&BRATU, &GENERAL), |((nodes, _, strength), method)| {
        let solution = run(&bratu(nodes, strength), &using(method));
        assert_status(&solution, Status::Unbounded);
        assert!(solution.report().objective.is_finite());
    });
}

#[test]
fn a_stationary_start_is_left_along_negative_curvature() {
    let shapes: [&[usize]; 3] = [&[100], &[40, 33], &[14, 17, 12]];
    each(pairs(&shapes, &pairs(&GENERAL, &[None, Some(1e-9)])), |(nodes, (method, tolerance))| {
        let problem = double_well(nodes).boundary(0.0);
        let options = tolerance.map_or(using(method), |t| using(method).tolerance(t));
        let (solution, best) = (solve(&problem, &options), solve(&problem.start(1.0), &options));
        let excess = solution.report().objective - best.report().objective;
        assert!(excess.abs() < 1e-9, "{} against {}", summary(&solution), summary(&best));
    });
}

#[test]
fn a_stationary_start_on_a_bound_is_left_to_the_inside() {
    each(GENERAL, |method| {
        let problem = double_well(&[40, 33]).boundary(0.0);
        for problem in [problem.clone().lower(0.0), problem.upper(0.0)] {
            assert!(range(solve(&problem, &using(method)).values()) > 0.99);
        }
    });
}

#[test]
fn an_indefinite_quadratic_is_unbounded() {
    // The least eigenvalue of the Laplacian is just under 2π².
    each(pairs(&GENERAL, &pairs(&["0", "1"], &[20.5, 500.0])), |(method, (load, shift))| {
        let problem = membrane(grid(&[40, 33]), load).boundary(0.0);
        let problem = problem.nodes(|at| -shift * at.u().powi(2) / 2.0);
        assert_status(&run(&problem, &using(method)), Status::Unbounded);
    });
}

#[test]
fn a_start_at_the_minimiser_or_on_a_constant_energy_converges_at_once() {
    each(pairs(&ALL, &["3", "0", "x*y", "(u - 2)^2", "(u - 2)^4"]), |(method, energy)| {
        let problem = Problem::on(grid(&[40, 33])).start(2.0).formula(Region::Nodes, energy);
        let solution = solve(&problem, &using(method));
        assert!(solution.values().iter().all(|&u| (u - 2.0).abs() < 1e-14));
        assert!(solution.report().iterations <= 1, "{}", summary(&solution));
    });
}

#[test]
fn a_trial_point_where_the_energy_is_undefined_is_rejected() {
    each(ALL, |method| {
        // A full Newton step from the start lands far below zero.
        let problem = Problem::on(grid(&[30, 21])).start(5.0);
        let problem = problem.formula(Region::Nodes, "(10 + 90*x)*u - log(u)");
        let exact = sample(problem.grid(), |p| 1.0 / (10.0 + 90.0 * p.x));
        assert_accurate(&solve(&problem, &using(method)), &exact);
    });
}

#[test]
fn a_soap_film_under_too_much_pressure_is_unbounded() {
    // The area grows only linearly with the height, and the work of the pressure outruns it.
    let film = Problem::on(grid(&[30, 30])).boundary(0.0);
    let film = film.cells(|at| (1.0 + at.gradient_squared()).sqrt()).nodes(|at| -4.5 * at.u());
    assert_status(&run(&film, &rmtr::Options::default()), Status::Unbounded);
}
