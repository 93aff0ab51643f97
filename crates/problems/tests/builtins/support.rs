//! What the topics share.

use rmtr::ndarray::ArrayViewD;
use rmtr::{Method, Options, Problem, Solution, Status};
use rmtr_problems::Builtin;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The methods that take every problem.
pub const GENERAL: [Method; 2] = [Method::Auto, Method::Fm];

/// Runs every case, and then names all that failed.
pub fn each<T: Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(T)) {
    let run = |case: T| {
        let name = format!("{case:?}");
        catch_unwind(AssertUnwindSafe(|| test(case))).is_err().then(|| eprintln!("  in {name}"))
    };
    let failures = cases.into_iter().filter_map(run).count();
    assert!(failures == 0, "{failures} cases failed");
}

pub fn pairs<A: Clone, B: Clone>(first: &[A], second: &[B]) -> Vec<(A, B)> {
    first.iter().flat_map(|a| second.iter().map(|b| (a.clone(), b.clone()))).collect()
}

/// A problem at a size such as `100x37`.
pub fn builtin(name: &str, size: &str) -> Problem {
    let size = Vec::from_iter(size.split('x').map(|n| n.parse().unwrap()));
    Builtin::named(name).unwrap().problem(&size).unwrap()
}

/// One thread, since the tests themselves run side by side.
pub fn using(method: Method) -> Options {
    Options::default().method(method).threads(1)
}

#[track_caller]
pub fn solve(problem: &Problem, options: &Options) -> Solution {
    let solution = rmtr::minimize(problem, options).unwrap();
    assert!(solution.report().status == Status::Converged, "{}", summary(&solution));
    solution
}

/// Solves to a tolerance that rounding may put out of reach.
#[track_caller]
pub fn solve_tightly(problem: &Problem, options: Options, tolerance: f64) -> Solution {
    let solution = rmtr::minimize(problem, &options.tolerance(tolerance)).unwrap();
    let status = solution.report().status;
    assert!(matches!(status, Status::Converged | Status::Stalled), "{}", summary(&solution));
    solution
}

pub fn summary(solution: &Solution) -> String {
    let report = solution.report();
    let (status, iterations, work) = (report.status, report.iterations, report.work());
    let (value, criticality) = (report.objective, report.criticality);
    format!("{status} at {value:e} ({criticality:.1e}), {iterations} iterations, work {work:.0}")
}

pub fn range(values: ArrayViewD<f64>) -> f64 {
    values.fold(f64::MIN, |a, &b| a.max(b)) - values.fold(f64::MAX, |a, &b| a.min(b))
}

/// The max norm of the difference, relative to the range of `exact`.
pub fn error(solution: &Solution, exact: ArrayViewD<f64>) -> f64 {
    let values = solution.values();
    assert!(values.iter().all(|u| u.is_finite()));
    (&values - &exact).fold(0.0_f64, |most, gap| most.max(gap.abs())) / range(exact)
}
