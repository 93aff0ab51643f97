//! However a run is cut short, its report describes the point that it returns.

use crate::support::*;
use rmtr::{Method, Observer, Problem, Progress, Solution, Status};
use std::ops::ControlFlow;

fn problems() -> [(&'static str, Problem); 4] {
    [
        ("linear", membrane(grid(&[26, 21]), "exp(3*x)").boundary(0.0)),
        ("nonlinear", soap_film(&[26, 21]).start("sin(9*x*y)")),
        ("nonconvex", double_well(&[26, 21]).boundary(0.0).start(0.1)),
        ("bounded", confined(&[26, 21])),
    ]
}

/// The objective and the criticality at the start: so loose a tolerance is met at once.
fn at_start(problem: &Problem) -> (f64, f64) {
    let solution = solve(problem, &using(Method::Fm).tolerance(1e300));
    assert_eq!(solution.report().iterations, 0);
    (solution.report().objective, solution.report().criticality)
}

fn assert_honest(problem: &Problem, solution: &Solution, cut: Status) {
    let report = solution.report();
    assert!(report.status == cut || report.status == Status::Converged, "{}", summary(solution));
    let again = at_start(&problem.clone().start_from(solution.values().to_owned()));
    assert_eq!((report.objective, report.criticality), again, "{}", summary(solution));
    assert!(report.objective <= at_start(problem).0);
    if report.status == Status::Converged {
        assert_accurate(solution, &tight(problem));
    }
}

fn for_each_run(test: impl Fn(&Problem, Method)) {
    each(pairs(&problems(), &ALL), |((name, problem), method)| {
        if name != "bounded" || GENERAL.contains(&method) {
            test(&problem, method);
        }
    });
}

#[test]
fn iteration_limit() {
    for_each_run(|problem, method| {
        each([0, 1, 2, 3, 5, 9], |most| {
            let solution = run(problem, &using(method).max_iterations(most));
            assert_honest(problem, &solution, Status::IterationLimit);
            assert!(solution.report().iterations <= most);
            assert!(most > 0 || solution.report().status == Status::IterationLimit);
        });
    });
}

#[test]
fn time_limit() {
    for_each_run(|problem, method| {
        let solution = run(problem, &using(method).max_seconds(0.0));
        assert_status(&solution, Status::TimeLimit);
        assert_honest(problem, &solution, Status::TimeLimit);
    });
}

#[test]
fn an_observer_stops_between_iterations() {
    for_each_run(|problem, method| {
        each([1, 2, 3, 5, 8, 13, 21, 34], |last| {
            let mut calls = 0;
            let mut stop = |_: &Progress| {
                calls += 1;
                if calls >= last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let solution = rmtr::minimize_with(problem, &using(method), &mut stop).unwrap();
            assert_honest(problem, &solution, Status::Interrupted);
            // The finest grid is always shown once.
            assert!(calls <= last + 1, "{calls} calls");
        });
    });
}

/// Asks to stop after it has been asked this often.
struct Fuse(usize);

impl Observer for Fuse {
    fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn should_stop(&mut self) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 == 0
    }
}

#[test]
fn an_observer_stops_within_an_iteration() {
    for_each_run(|problem, method| {
        each((1..12).chain([16, 23, 37, 60, 110, 250]), |length| {
            let solution = rmtr::minimize_with(problem, &using(method), &mut Fuse(length)).unwrap();
            assert_honest(problem, &solution, Status::Interrupted);
        });
    });
}

#[test]
fn an_observer_sees_every_iteration_and_the_energy_never_rises() {
    for_each_run(|problem, method| {
        let mut seen = Vec::new();
        let mut record = |p: &Progress| {
            seen.extend(p.is_finest().then(|| (p.iteration(), p.objective())));
            ControlFlow::Continue(())
        };
        let solution = rmtr::minimize_with(problem, &using(method), &mut record).unwrap();
        let report = solution.report();
        assert!(seen.iter().map(|&(iteration, _)| iteration).eq(0..=report.iterations), "{seen:?}");
        assert!(seen.windows(2).all(|w| w[1].1 <= w[0].1 + 1e-13 * w[0].1.abs()), "{seen:?}");
        assert_eq!(seen[report.iterations].1, report.objective);
    });
}
