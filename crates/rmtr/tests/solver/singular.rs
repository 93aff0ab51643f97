//! Energies that do not change when a constant is added to the field.

use crate::support::*;
use rmtr::ndarray::ArrayD;
use rmtr::{Grid, Method, Problem, Status};

fn grids() -> Vec<Grid> {
    let shapes: [&[usize]; 5] = [&[3, 2], &[200], &[33, 33], &[26, 37], &[9, 12, 7]];
    let wrap = |grid: Grid| grid.axes().fold(grid, |grid, axis| grid.with_periodic(axis).unwrap());
    shapes.into_iter().flat_map(|nodes| [grid(nodes), wrap(grid(nodes))]).collect()
}

fn centred(values: ArrayD<f64>) -> ArrayD<f64> {
    &values - values.mean().unwrap()
}

#[test]
fn a_balanced_load_converges_without_drift() {
    each(pairs(&grids(), &pairs(&GENERAL, &[0.0, 0.5])), |(grid, (method, stiffening))| {
        let problem = membrane(grid, "30*cos(2*pi*x)").start(5.0);
        let problem = problem.cells(|at| stiffening * at.gradient_squared().powi(2));
        let values = solve(&problem, &using(method)).into_values();
        let (mean, range) = (values.mean().unwrap(), range(values.view()));
        assert!((mean - 5.0).abs() < 0.2 * range, "the mean is {mean} and the range {range}");
        // Holding one node leaves the same shape, and no null space.
        let mut pin = values.mapv(|_| 0.0);
        *pin.first_mut().unwrap() = 1.0;
        let error = distance(centred(values).view(), centred(tight(&problem.fixed(pin))).view());
        assert!(error <= 2e-6 * range, "off by {error:e}");
    });
}

#[test]
fn a_tolerance_below_rounding_causes_no_drift() {
    each(pairs(&grids(), &GENERAL), |(grid, method)| {
        let solution = run(&membrane(grid, "30*cos(2*pi*x)"), &using(method).tolerance(0.0));
        let status = solution.report().status;
        assert!(matches!(status, Status::Stalled | Status::Converged), "{}", summary(&solution));
        let mean = solution.values().mean().unwrap();
        assert!(mean.abs() < 0.2 * range(solution.values()), "the mean is {mean}");
    });
}

#[test]
fn an_unbalanced_load_is_unbounded() {
    each(pairs(&grids(), &pairs(&GENERAL, &[1.0, 1e-3])), |(grid, (method, excess))| {
        let problem = membrane(grid, &format!("cos(2*pi*x) + {excess}"));
        let solution = run(&problem, &using(method));
        assert_status(&solution, Status::Unbounded);
        assert!(solution.values().iter().all(|u| u.is_finite()));
    });
}

#[test]
fn a_bound_on_the_wrong_side_leaves_it_unbounded() {
    each(GENERAL, |method| {
        let problem = membrane(grid(&[33, 20]), "1 + x").lower(0.0);
        assert_status(&run(&problem, &using(method)), Status::Unbounded);
    });
}

#[test]
fn a_field_that_the_energy_ignores_stays_where_it_is() {
    each(ALL, |method| {
        let problem = soap_film(&[33, 20]).field("idle").start(3.0);
        let solution = solve(&problem, &using(method));
        assert!(solution.field("idle").unwrap().iter().all(|v| (v - 3.0).abs() < 1e-12));
    });
}

#[test]
fn a_linear_energy_is_unbounded_unless_bounds_stop_it() {
    let problem = Problem::on(grid(&[20, 20])).nodes(|at| (at.x() - 0.5) * at.u());
    assert_status(&run(&problem, &using(Method::Auto)), Status::Unbounded);
    each(GENERAL, |method| {
        let solution = solve(&problem.clone().lower(-2.0).upper(3.0), &using(method));
        assert_accurate(&solution, &sample(problem.grid(), |p| if p.x < 0.5 { 3.0 } else { -2.0 }));
    });
}
