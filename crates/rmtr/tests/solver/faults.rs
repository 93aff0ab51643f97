//! Problems that tempt a wrong status.

use crate::support::*;
use rmtr::{Face, Method, Problem, Region, Status};

#[track_caller]
fn assert_objective(problem: &Problem, expected: f64) {
    let found = solve(problem, &using(Method::Auto)).report().objective;
    assert!((found / expected - 1.0).abs() < 1e-8, "{found} is not {expected}");
}

#[test]
fn a_load_on_an_island_is_unbounded() {
    each(pairs(&ALL, &[&[65][..], &[33, 20], &[33, 7, 9]]), |(method, nodes)| {
        for extra in ["0", "u_x^4"] {
            let problem = Problem::on(grid(nodes))
                .boundary_on(Face::XMin, 0.0)
                .formula(
                    Region::Cells,
                    &format!("(abs(x - 0.5) > 0.06)*({} + {extra})", stiffness(nodes.len())),
                )
                .formula(Region::Face(Face::XMax), "-u");
            let solution = run(&problem, &using(method).max_iterations(50));
            assert_status(&solution, Status::Unbounded);
            assert!(
                solution.report().reason.as_ref().unwrap().contains("at node"),
                "{}",
                solution.report()
            );
        }
    });
}

#[test]
fn a_torque_on_a_loose_body_is_unbounded() {
    let body = Problem::on(grid(&[41, 31]))
        .field("u")
        .boundary_on(Face::XMin, 0.0)
        .field("v")
        .boundary_on(Face::XMin, 0.0)
        .formula(Region::Cells, "(abs(x - 0.4) > 0.1)*(u_x^2 + v_y^2 + (u_y + v_x)^2/2)")
        .formula(Region::Face(Face::XMax), "(y - 0.5)*u");
    assert_status(&run(&body, &using(Method::Auto)), Status::Unbounded);
}

/// The value is that of Newton's method with a sparse LU.
#[test]
fn an_infinite_hessian_at_the_start_is_no_obstacle() {
    assert_objective(
        &Problem::on(grid(&[33, 33]))
            .boundary(0.0)
            .formula(Region::Cells, "(u_x^2 + u_y^2)^0.75/1.5")
            .formula(Region::Nodes, "-u"),
        -0.00253191026855,
    );
}

#[test]
fn a_conductor_floats_between_insulators() {
    each([1e-10, 1e-14, 1e-20], |e: f64| {
        let problem = Problem::on(grid(&[65, 65]))
            .parameter("e", e)
            .boundary_on(Face::XMin, 1.0)
            .boundary_on(Face::XMax, 0.0)
            .formula(Region::Cells, "where(abs(x - 0.375) < 0.125, 1, e)*(u_x^2 + u_y^2)/2");
        let exact = sample(problem.grid(), |p| 1.0 - (p.x - (p.x - 0.25).clamp(0.0, 0.25)) / 0.75);
        for problem in [problem.clone(), problem.lower(-1.0)] {
            assert_accurate(&solve(&problem, &using(Method::Auto)), &exact);
        }
    });
}

fn smoother(penalty: f64) -> Problem {
    Problem::on(grid(&[1000]).with_spacing([1.0]).unwrap())
        .parameter("penalty", penalty)
        .formula(Region::Nodes, "(u - sin(7*x/1000) - x/1000)^2")
        .formula(Region::Interior, "penalty*lap(u)^2")
}

/// The values are those of elimination at 60 digits.
#[test]
fn a_stiff_smoother_is_right() {
    let values = solve(&smoother(1e14), &using(Method::Auto)).into_values();
    let ends = [values.fold(1.0, |a: f64, &b| a.min(b)), values.fold(0.0, |a: f64, &b| a.max(b))];
    assert!((ends[0] - 0.35912305).abs() < 3e-7 && (ends[1] - 0.70896992).abs() < 3e-7, "{ends:?}");
}

#[test]
fn a_sum_of_squares_is_never_unbounded() {
    each(pairs(&[1e18, 1e24, 1e30, 1e40], &[false, true]), |(penalty, is_bounded)| {
        let problem = if is_bounded { smoother(penalty).upper(5.0) } else { smoother(penalty) };
        let solution = run(&problem, &using(Method::Auto));
        let report = solution.report();
        match report.status {
            // The residual of the straight line of least squares.
            Status::Converged => assert!(
                (solution.integrate(Region::Nodes, "(u - sin(7*x/1000) - x/1000)^2").unwrap()
                    - 311.536457)
                    .abs()
                    < 1e-5,
                "{report}"
            ),
            _ => assert!(
                report.status == Status::Stalled
                    && report.reason.as_ref().unwrap().contains("rounding"),
                "{report}"
            ),
        }
    });
}

#[test]
fn an_overflow_behind_a_mask_is_named() {
    let charged = |ions: &str| {
        Problem::on(grid(&[41]))
            .data("out", "abs(x - 0.5) > 0.2")
            .boundary(0.0)
            .formula(Region::Cells, "(1 + 1e4*out)*u_x^2/2")
            .formula(Region::Nodes, &format!("{ions} - 1e5*(1 - out)*u"))
    };
    let solution = run(&charged("out*cosh(u)"), &using(Method::Auto));
    assert_status(&solution, Status::Stalled);
    let reason = solution.report().reason.clone().unwrap();
    assert!(
        ["`nodes` term", "at node [", "where("].iter().all(|part| reason.contains(part)),
        "{reason}"
    );
    solve(&charged("where(out, cosh(u), 0)"), &using(Method::Auto));
}

#[test]
fn the_estimate_is_near_the_error_or_above_it() {
    each([membrane(grid(&[60, 50]), "x").boundary(0.0), soap_film(&[40, 33])], |problem| {
        let (solution, exact) = (solve(&problem, &using(Method::Auto)), tight(&problem));
        let (error, estimate) = (
            distance(solution.values(), exact.view()) / range(exact.view()),
            solution.report().error_estimate.unwrap(),
        );
        assert!(error <= 3.0 * estimate && estimate <= 1e-6, "{error} and {estimate}");
    });
}

#[test]
fn a_film_under_more_pressure_than_it_can_hold_is_unbounded() {
    // On a disc of radius 1/2, the rim can pull with a mean pressure of at most 4 on a smooth
    // outline, and 16/π on a staircase.
    let film = |pressure: f64| {
        Problem::on(grid(&[41, 41]))
            .fixed("(x - 0.5)^2 + (y - 0.5)^2 >= 0.2475")
            .cells(|at| (1.0 + at.gradient_squared()).sqrt())
            .nodes(|at| -pressure * at.u())
    };
    each([5.2, 8.0, -100.0], |pressure| {
        let options = using(Method::Auto).max_iterations(30);
        assert_status(&run(&film(pressure), &options), Status::Unbounded);
    });
    solve(&film(3.5), &using(Method::Auto));
    // A ceiling holds it, however far away.
    let held = run(&film(8.0).upper(1e9), &using(Method::Auto).max_iterations(30));
    assert_ne!(held.report().status, Status::Unbounded);
}

#[test]
fn a_lightly_loaded_sheet_comes_to_rest_on_its_obstacle() {
    each(pairs(&[5, 33], &[1e-12, 1e-9, 1e-7]), |(side, weight)| {
        // It touches along x = 1/2, and sags by an eighth of its weight.
        let sheet =
            membrane(grid(&[side, side]), &format!("{:e}", -weight)).lower("1 - (x - 0.5)^2");
        let solution = run(&sheet, &using(Method::Auto));
        assert!(
            solution.values().iter().all(|u| (u - 1.0).abs() <= weight),
            "{}",
            summary(&solution)
        );
        assert!(solution.values().iter().any(|&u| u == 1.0), "{}", summary(&solution));
    });
}

#[test]
fn a_run_that_stalls_returns_the_lowest_point_that_it_had() {
    // Void, soft and stiff cells, which meet at corners.
    let rows = ["1111100", "2220021", "2012001", "0200201", "1220111", "0210221", "0121201"];
    let modulus =
        |(i, j): (usize, usize)| [0.0, 1e-9, 1.0][usize::from(rows[i].as_bytes()[j] - b'0')];
    let problem = Problem::on(grid(&[8, 8]).with_element(rmtr::Element::Multilinear))
        .cell_data("k", rmtr::ndarray::Array2::from_shape_fn([7, 7], modulus))
        .field("u")
        .boundary_on(Face::XMin, 0.0)
        .boundary_on(Face::XMax, 1.0)
        .field("v")
        .boundary_on(Face::XMin, 0.0)
        .boundary_on(Face::XMax, 0.0)
        .formula(
            Region::Cells,
            "k*((u_x^2 + v_y^2 + (u_y + v_x)^2/2)/2.6 + 0.3/1.04*(u_x + v_y)^2)",
        );
    let mut lowest = f64::INFINITY;
    let mut watch = |progress: &rmtr::Progress| {
        lowest = lowest.min(progress.objective());
        std::ops::ControlFlow::Continue(())
    };
    let solution = rmtr::minimize_with(&problem, &using(Method::Auto), &mut watch).unwrap();
    assert!(
        solution.report().objective <= lowest * (1.0 + 1e-6),
        "{lowest:e}: {}",
        summary(&solution)
    );
}

#[test]
fn a_constant_does_not_hide_a_weak_term() {
    each(pairs(&[0.0, 1e4, 1e12], &[33, 65]), |(constant, side)| {
        let problem = Problem::on(grid(&[side, side]))
            .cells(|at| constant + at.gradient_squared() / 2.0)
            .nodes(|at| 1e-11 * (at.u().exp() - 2.0 * at.u()));
        // So weak a term is near the rounding of the rows, and the run may not be able to prove it.
        let solution = run(&problem, &using(Method::Auto));
        let is_right = |u: &f64| (u - std::f64::consts::LN_2).abs() < 1e-6;
        assert!(solution.values().iter().all(is_right), "{}", summary(&solution));
    });
}
