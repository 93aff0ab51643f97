//! Starting from an array.

use crate::support::*;
use rmtr::{Method, Problem};

#[test]
fn a_start_may_have_any_resolution() {
    each(pairs(&ALL, &[[2, 2], [7, 50], [40, 33], [131, 90]]), |(method, nodes)| {
        // Its rim is wrong, and must not be taken.
        let start = sample(&grid(&nodes), |p| 0.3 + 0.1 * (5.0 * p.x * p.y).sin());
        let solution = solve(&soap_film(&[40, 33]).start_from(start), &using(method));
        assert_accurate(&solution, &tight(&soap_film(&[40, 33])));
    });
}

#[test]
fn an_answer_is_returned_as_it_came() {
    each(ALL, |method| {
        let (problem, options) = (soap_film(&[65, 50]), using(method).tolerance(1e-9));
        let answer = solve(&problem, &options).into_values();
        let again = solve(&problem.start_from(answer.clone()), &options);
        assert!(again.values() == answer && again.report().work() < 1.0, "{}", summary(&again));
    });
}

#[test]
fn a_good_start_saves_work() {
    let problems = [
        soap_film(&[100, 90]),
        confined(&[100, 90]),
        membrane(grid(&[100, 90]), "x").boundary(0.0),
    ];
    each(pairs(&GENERAL, &[0, 1, 2]), |(method, index)| {
        let (problem, options) = (&problems[index], using(method).tolerance(1e-11));
        let near = solve(problem, &using(method).tolerance(1e-9)).into_values();
        let (cold, warm) =
            (solve(problem, &options), solve(&problem.clone().start_from(near), &options));
        let (cold, warm) = (cold.report().work(), warm.report().work());
        assert!(warm < 0.7 * cold, "work {warm} against {cold}");
    });
}

#[test]
fn a_start_outside_the_bounds_is_moved_inside() {
    let problem = confined(&[20, 20]).start_from(sample(&grid(&[3, 3]), |_| 8.0));
    let solution = run(&problem, &using(Method::Auto).max_iterations(0));
    assert!(solution.values().iter().all(|&u| u <= 0.25));
}

#[test]
fn a_nonconvex_problem_stays_in_the_basin_of_its_start() {
    // Walls are thinner than a cell, so the grid pins them and every pattern has a basin. The last
    // pattern is too fine for the coarser grids.
    let wells = Problem::on(grid(&[129, 14]))
        .cells(|at| 1e-6 * at.gradient_squared())
        .nodes(|at| (at.u().powi(2) - 1.0).powi(2) / 4.0);
    let waves = [0.0, 1.0, 4.0, 29.0];
    each(pairs(&GENERAL, &pairs(&waves, &[-1.0, 1.0])), |(method, (waves, sign))| {
        let start =
            sample(wells.grid(), |p| 0.8 * sign * (waves * std::f64::consts::PI * p.x).cos());
        let solution = solve(&wells.clone().start_from(start.clone()), &using(method));
        let kept = |(start, u): (&f64, &f64)| start.abs() < 0.7 || start.signum() * u > 0.5;
        assert!(start.iter().zip(solution.values()).all(kept), "{}", summary(&solution));
    });
}

#[test]
fn a_shallow_well_is_kept_beside_a_deeper_one() {
    each(pairs(&ALL, &[0.6, 1.0, 1.5]), |(method, start)| {
        let problem = double_well(&[33, 40]).nodes(|at| 0.2 * at.u()).start(start);
        let solution = solve(&problem, &using(method));
        assert!(solution.values().iter().all(|&u| u > 0.8), "{}", summary(&solution));
    });
}
