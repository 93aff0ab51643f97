//! Energies that do not change when a constant is added to the field.

use crate::support::*;
use rmtr::ndarray::ArrayD;
use rmtr::{CoarseModel, Form, Grid, Method, Problem, Region, Status};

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
    each(pairs(&grids(), &pairs(&ALL, &[0.0, 5.0])), |(grid, (method, start))| {
        let problem = membrane(grid, "30*cos(2*pi*x)").start(start);
        let solution = run(&problem, &using(method).tolerance(0.0));
        let status = solution.report().status;
        assert!(matches!(status, Status::Stalled | Status::Converged), "{}", summary(&solution));
        let mean = solution.values().mean().unwrap();
        assert!((mean - start).abs() < 0.2 * range(solution.values()), "the mean is {mean}");
    });
}

#[test]
fn an_unbalanced_load_is_unbounded() {
    each(pairs(&grids(), &pairs(&ALL, &[1.0, 1e-3])), |(grid, (method, excess))| {
        let problem = membrane(grid, &format!("cos(2*pi*x) + {excess}"));
        each([using(method), using(method).tolerance(1e-10)], |options| {
            let solution = run(&problem, &options);
            assert_status(&solution, Status::Unbounded);
            assert!(solution.values().iter().all(|u| u.is_finite()));
        });
    });
}

/// A membrane that stiffens as it stretches, with `u` in some unit.
fn assert_every_variant_is_unbounded(unit: f64, stiffening: f64) {
    let fm = || using(Method::Fm);
    let variants = [
        fm().form(Form::V),
        fm().line_search(false),
        fm().coarse_model(CoarseModel::Linear),
        fm().coarse_model(CoarseModel::Quadratic),
    ];
    each(ALL.map(using).into_iter().chain(variants), |options| {
        let problem = Problem::on(grid(&[26, 21]))
            .cells(|at| {
                let slope = at.gradient_squared() / (unit * unit);
                slope / 2.0 + stiffening * slope.powi(2)
            })
            .nodes(|at| -((std::f64::consts::TAU * at.x()).cos() + 1e-3) * at.u() / unit);
        assert_status(&run(&problem, &options), Status::Unbounded);
    });
}

#[test]
fn an_unbalanced_load_is_unbounded_in_any_units() {
    each([1e-18, 1e-9, 1.0, 1e12], |unit| assert_every_variant_is_unbounded(unit, 0.0));
}

#[test]
fn an_unbalanced_load_on_a_stiffening_membrane_is_unbounded() {
    each([1.0, 1e12], |unit| assert_every_variant_is_unbounded(unit, 0.5));
}

#[test]
fn one_loose_field_beside_a_held_one_is_unbounded() {
    // Without the film's extra stiffness, the coupling also makes it concave far out.
    each(pairs(&ALL, &[1.0, 0.0]), |(method, extra)| {
        let cells = format!("{extra}*u_x^2 + v_x^2 + v_y^2 + 0.1*u_x*v_y - (x - 0.4)*v");
        let problem = soap_film(&[26, 21]).field("v").formula(Region::Cells, &cells);
        assert_status(&run(&problem, &using(method)), Status::Unbounded);
    });
}

#[test]
fn a_faint_spring_is_no_null_space() {
    each(pairs(&ALL, &[1e-3, 1e-8]), |(method, spring)| {
        let problem = membrane(grid(&[26, 21]), "1").nodes(|at| spring * at.u().powi(2) / 2.0);
        let exact = sample(problem.grid(), |_| 1.0 / spring);
        let solution = solve(&problem, &using(method).tolerance(1e-7));
        assert!(distance(solution.values(), exact.view()) < 1e-4 / spring);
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

#[test]
fn an_unbalanced_load_on_a_stiffening_membrane_is_unbounded_in_small_units() {
    each([1e-18, 1e-9], |unit| assert_every_variant_is_unbounded(unit, 0.5));
}
