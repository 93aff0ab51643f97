//! Lower and upper bounds.

use crate::chain::Chain;
use crate::support::*;
use rmtr::ndarray::Array2;
use rmtr::{CoarseModel, Method, Part, Point, Problem, Progress, Status};
use std::ops::ControlFlow;

const SHAPES: [&[usize]; 3] = [&[200], &[38, 27], &[12, 9, 10]];

#[test]
fn the_answer_does_not_depend_on_the_start() {
    let starts = ["-0.1 - 0.2*x", "0.25", "0", "1e6", "100*sin(40*x)"];
    each(pairs(&SHAPES, &pairs(&GENERAL, &starts)), |(nodes, (method, start))| {
        let solution = solve(&confined(nodes).start(start), &using(method));
        assert_accurate(&solution, &tight(&confined(nodes)));
        assert!(solution.values().iter().any(|&u| u == 0.25), "contact is exact");
    });
}

#[test]
fn every_iterate_on_every_grid_is_feasible() {
    each(pairs(&GENERAL, &[-5.0, 0.0, 5.0]), |(method, start)| {
        let problem = soap_film(&[45, 38]).nodes(|at| 9.0 * (7.0 * at.x()).sin() * at.u());
        let (problem, mut seen) = (problem.lower(0.0).upper(0.5).start(start), 0);
        let mut watch = |progress: &Progress| {
            assert!(progress.to_values().iter().all(|u| (0.0..=0.5).contains(u)));
            seen += 1;
            ControlFlow::Continue(())
        };
        let solution = rmtr::minimize_with(&problem, &using(method), &mut watch).unwrap();
        assert_status(&solution, Status::Converged);
        assert!(seen > solution.report().iterations);
    });
}

#[test]
fn the_energy_is_never_evaluated_outside_on_any_level() {
    each(pairs(&GENERAL, &pairs(&[129, 300], &[-9.0, 0.0, 9.0])), |(method, (nodes, start))| {
        let chain = Chain { rows: true, coarsens: true, ..Chain::default() };
        let problem = Problem::on(grid(&[nodes])).boundary(0.0).objective(chain.clone());
        let problem = problem.lower(-0.3).upper(0.7).start(start);
        solve(&problem, &using(method));
        rmtr::check(&problem, &using(method)).unwrap();
        let seen = chain.seen.lock().unwrap();
        assert!(seen.len() > 3 && seen[&nodes] == [-0.3, 0.7], "{seen:?}");
        assert!(seen.values().all(|&[low, high]| low >= -0.3 && high <= 0.7), "{seen:?}");
    });
}

#[test]
fn equal_bounds_hold_a_node_as_a_mask_does() {
    each(GENERAL, |method| {
        let plain = || membrane(grid(&[33, 20]), "5").boundary(0.0);
        let [mut lower, mut upper, mut mask] =
            [-9.0, 9.0, 0.0].map(|v| Array2::from_elem((33, 20), v));
        (lower[[7, 11]], upper[[7, 11]], mask[[7, 11]]) = (0.7, 0.7, 1.0);
        let solution = solve(&plain().lower(lower).upper(upper), &using(method));
        assert_eq!(solution.values()[[7, 11]], 0.7);
        assert_accurate(&solution, &tight(&plain().fixed(mask).start(0.7)));
    });
}

#[test]
fn equal_bounds_may_hold_every_node() {
    each(pairs(&SHAPES, &GENERAL), |(nodes, method)| {
        let shape = |p: Point| p.x - p.y * p.z;
        let solution = solve(&membrane(grid(nodes), "5").lower(shape).upper(shape), &using(method));
        assert_eq!(solution.values(), sample(&grid(nodes), shape));
        assert_eq!((solution.report().criticality, solution.report().iterations), (0.0, 0));
    });
}

#[test]
fn a_load_may_press_every_node_against_a_bound() {
    each(pairs(&SHAPES, &GENERAL), |(nodes, method)| {
        let solution = solve(&membrane(grid(nodes), "5").upper(2.0), &using(method));
        assert_accurate(&solution, &sample(&grid(nodes), |_| 2.0));
    });
}

#[test]
fn bounds_that_are_never_met_change_nothing() {
    each(pairs(&GENERAL, &[10.0, 1e300, f64::INFINITY]), |(method, far)| {
        let solution = solve(&soap_film(&[40, 33]).lower(-far).upper(far), &using(method));
        assert_accurate(&solution, &tight(&soap_film(&[40, 33])));
    });
}

#[test]
fn crossed_bounds_name_the_node() {
    let mut lower = Array2::zeros((9, 12));
    lower[[3, 8]] = 2.0;
    let problem = soap_film(&[9, 12]).lower(lower).upper(1.0);
    let error = rmtr::minimize(&problem, &using(Method::Auto)).unwrap_err();
    assert_eq!(error.part(), Some(&Part::Lower("u".into())));
    assert!(error.message().contains("cross") && error.message().contains("[3, 8]"), "{error}");
}

#[test]
fn methods_that_cannot_take_bounds_say_so() {
    let models =
        [CoarseModel::Linear, CoarseModel::Quadratic].map(|m| using(Method::Fm).coarse_model(m));
    each([using(Method::Af), using(Method::Mr)].into_iter().chain(models), |options| {
        let error = rmtr::minimize(&confined(&[9, 9]), &options).unwrap_err();
        assert!(error.message().contains("cannot take bounds") && error.help().is_some());
    });
}
