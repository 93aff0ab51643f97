//! What `converged` and `stalled` promise.

use crate::support::*;
use rmtr::{Method, Point, Problem, Progress, Region, Status};
use std::ops::ControlFlow;

#[test]
fn the_automatic_tolerance_holds_where_the_discrete_minimiser_is_known() {
    let shapes: [&[usize]; 4] = [&[5001], &[130, 100], &[33, 33], &[20, 17, 14]];
    each(pairs(&shapes, &pairs(&GENERAL, &[0.0, 1e3])), |(nodes, (method, offset))| {
        // Second differences are exact on cubics.
        let exact = move |p: Point| offset + p.x.powi(3) + p.x * p.y - p.z;
        let problem = membrane(grid(nodes), "-6*x").boundary(exact);
        assert_accurate(&solve(&problem, &using(method)), &sample(&grid(nodes), exact));
    });
}

#[test]
fn the_automatic_tolerance_holds_against_a_tight_solve() {
    let held = |cells: &str, nodes: &str| {
        let problem = Problem::on(grid(&[46, 33])).boundary(0.0);
        problem.formula(Region::Cells, cells).formula(Region::Nodes, nodes)
    };
    let problems = [
        soap_film(&[80, 65]),
        confined(&[80, 65]),
        bratu(&[65, 65], 6.8),
        held("(u_x^2 + u_y^2)^2", "-u"),
        held("0", "lap(u)^2 - u"),
        held("1e-6*(u_x^2 + u_y^2)", "cosh(u) - 3*sin(20*x*y)*u"),
        held("sqrt(1e-3 + u_x^2 + u_y^2)", "50*(u - (x + y < 0.9))^2"),
    ];
    each(problems.iter().enumerate(), |(_, problem)| {
        let exact = tight(problem);
        each(GENERAL, |method| assert_accurate(&solve(problem, &using(method)), &exact));
    });
}

#[test]
fn a_minimiser_without_curvature_is_not_claimed_early() {
    each(GENERAL, |method| {
        let problem = Problem::on(grid(&[30, 20])).nodes(|at| (at.u() - at.x()).powi(4));
        assert_accurate(&solve(&problem, &using(method)), &sample(&grid(&[30, 20]), |p| p.x));
    });
}

#[test]
fn zero_and_constant_answers_converge() {
    each(pairs(&ALL, &pairs(&[0.0, 7.0], &["0", "sin(9*x*y)"])), |(method, (level, start))| {
        for problem in [membrane(grid(&[33, 26]), "0"), soap_film(&[33, 26])] {
            let solution = solve(&problem.boundary(level).start(start), &using(method));
            let error = solution.values().fold(0.0_f64, |most, u| most.max((u - level).abs()));
            assert!(error <= 1e-6 * level + 1e-12, "off by {error:e}");
            assert!(
                method != Method::Auto || solution.report().work() <= 400.0,
                "{}",
                summary(&solution)
            );
        }
    });
}

#[test]
fn a_given_tolerance_is_met_and_the_options_override_the_problem() {
    each(pairs(&ALL, &[1e-4, 1e-12]), |(method, tolerance)| {
        let problem = soap_film(&[40, 33]);
        let own = solve(&problem.clone().tolerance(tolerance), &using(method));
        let given = solve(&problem.tolerance(1.0), &using(method).tolerance(tolerance));
        assert!(own.report().criticality <= tolerance && own.values() == given.values());
    });
}

#[test]
fn a_tolerance_below_rounding_stalls_promptly_at_the_best_point() {
    let problems = [
        membrane(grid(&[70, 53]), "exp(x)").boundary(0.0),
        soap_film(&[70, 53]),
        confined(&[70, 53]),
    ];
    let runs = [pairs(&GENERAL, &[0, 1, 2]), pairs(&[Method::Mr, Method::Af], &[0, 1])].concat();
    each(pairs(&runs, &[0.0, 1e-25]), |((method, index), tolerance)| {
        let mut history = Vec::new();
        let mut record = |progress: &Progress| {
            history.extend(progress.is_finest().then(|| progress.criticality()));
            ControlFlow::Continue(())
        };
        let options = using(method).tolerance(tolerance);
        let solution = rmtr::minimize_with(&problems[index], &options, &mut record).unwrap();
        assert_status(&solution, Status::Stalled);
        let reached = solution.report().criticality;
        let wasted = history.iter().skip_while(|&&earlier| earlier > 2.0 * reached).count();
        assert!(reached < 1e-15 && wasted <= 20, "wasted {wasted}: {}", summary(&solution));
    });
}

#[test]
fn a_beam_too_fine_for_the_arithmetic_is_accurate_or_not_converged() {
    // Its condition number is about 1e18, so Newton steps are mostly rounding.
    let nodes = 50_001;
    let beam =
        Problem::on(grid(&[nodes])).boundary(0.0).nodes(|at| at.lap().powi(2) / 2.0 - at.u());
    let solution = run(&beam, &rmtr::Options::default().max_iterations(100));
    let h = 1.0 / (nodes - 1) as f64;
    let exact = |x: f64| x * (1.0 - x) * (x * (1.0 - x) + 2.0 * h * h) / 24.0;
    let errors =
        solution.values().into_iter().enumerate().map(|(i, u)| (u - exact(i as f64 * h)).abs());
    let error = errors.fold(0.0, f64::max) / exact(0.5);
    assert!(
        error <= if solution.report().status == rmtr::Status::Converged { 1e-6 } else { 1e-3 },
        "{error}"
    );
}
