//! What the topics share.

use rmtr::ndarray::{ArrayD, ArrayViewD, Dimension};
use rmtr::{Grid, Method, Options, Point, Problem, Region, Solution, Status};
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The methods that take every problem.
pub const GENERAL: [Method; 2] = [Method::Auto, Method::Fm];
pub const ALL: [Method; 4] = [Method::Auto, Method::Fm, Method::Mr, Method::Af];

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

pub fn grid(nodes: &[usize]) -> Grid {
    Grid::unit(nodes).unwrap()
}

/// One thread, since the tests themselves run side by side.
pub fn using(method: Method) -> Options {
    Options::default().method(method).threads(1)
}

#[track_caller]
pub fn run(problem: &Problem, options: &Options) -> Solution {
    rmtr::minimize(problem, options).unwrap()
}

#[track_caller]
pub fn solve(problem: &Problem, options: &Options) -> Solution {
    let solution = run(problem, options);
    assert_status(&solution, Status::Converged);
    solution
}

#[track_caller]
pub fn assert_status(solution: &Solution, status: Status) {
    assert!(solution.report().status == status, "not {status}: {}", summary(solution));
}

pub fn summary(solution: &Solution) -> String {
    let report = solution.report();
    let (status, iterations, work) = (report.status, report.iterations, report.work());
    let (value, criticality) = (report.objective, report.criticality);
    format!("{status} at {value:e} ({criticality:.1e}), {iterations} iterations, work {work:.0}")
}

/// The minimiser as nearly as rounding allows, by Newton steps with a direct solver. The method
/// under test only chooses where they start.
pub fn tight(problem: &Problem) -> ArrayD<f64> {
    crate::skyline::minimiser_near(problem, run(problem, &using(Method::Auto)).into_values())
}

/// The max norm of the difference, and infinite where that is NaN.
pub fn distance(a: ArrayViewD<f64>, b: ArrayViewD<f64>) -> f64 {
    assert_eq!(a.shape(), b.shape());
    let gap = |(a, b): (&f64, &f64)| if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() };
    a.iter().zip(b).map(gap).fold(0.0, f64::max)
}

/// The range of the values, or their size if they are constant to rounding.
pub fn range(values: ArrayViewD<f64>) -> f64 {
    let low = values.fold(f64::INFINITY, |low, &value| low.min(value));
    let high = values.fold(f64::NEG_INFINITY, |high, &value| high.max(value));
    let size = low.abs().max(high.abs());
    if high - low > 1e-10 * size { high - low } else { size }
}

/// The promise of the automatic tolerance.
#[track_caller]
pub fn assert_accurate(solution: &Solution, exact: &ArrayD<f64>) {
    let (error, range) = (distance(solution.values(), exact.view()), range(exact.view()));
    assert!(error <= 1e-6 * range, "off by {error:.1e} in {range:.1e}: {}", summary(solution));
}

pub fn sample(grid: &Grid, function: impl Fn(Point) -> f64) -> ArrayD<f64> {
    let axes = Vec::from_iter(grid.axes().map(|axis| grid.coordinates(axis)));
    ArrayD::from_shape_fn(grid.nodes(), |node| {
        let along = |axis: usize| node.slice().get(axis).map_or(0.0, |&i| axes[axis][i]);
        function(Point { x: along(0), y: along(1), z: along(2) })
    })
}

/// `|∇u|²/2` in a formula, for this many axes.
pub fn stiffness(dimension: usize) -> String {
    format!("({})/2", ["u_x^2", "u_y^2", "u_z^2"][..dimension].join(" + "))
}

/// A membrane under a load, with free faces.
pub fn membrane(grid: Grid, load: &str) -> Problem {
    Problem::on(grid)
        .data("load", load)
        .cells(|at| at.gradient_squared() / 2.0)
        .formula(Region::Nodes, "-load*u")
}

pub fn soap_film(nodes: &[usize]) -> Problem {
    Problem::on(grid(nodes))
        .boundary("2*x*(1 - x)")
        .cells(|at| (1.0 + at.gradient_squared()).sqrt())
}

/// A membrane that meets a ceiling on the left and a floor on the right.
pub fn confined(nodes: &[usize]) -> Problem {
    membrane(grid(nodes), "60*sin(2*pi*x)").boundary(0.0).lower("-0.1 - 0.2*x").upper(0.25)
}

pub fn bratu(nodes: &[usize], strength: f64) -> Problem {
    Problem::on(grid(nodes))
        .boundary(0.0)
        .cells(|at| at.gradient_squared() / 2.0)
        .nodes(|at| -strength * at.u().exp())
}

pub fn double_well(nodes: &[usize]) -> Problem {
    Problem::on(grid(nodes))
        .cells(|at| 0.001 * at.gradient_squared())
        .nodes(|at| (at.u().powi(2) - 1.0).powi(2) / 4.0)
}
