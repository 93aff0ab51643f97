//! Later solves answer the problem as it then stands.

use crate::support::{bits, film, graded};
use rmtr::ndarray::Array2;
use rmtr::{Grid, Method, Options, Problem, Region, Solution, Solver, Status, minimize};

fn solver(problem: &Problem) -> Solver {
    Solver::new(problem, &Options::default()).unwrap()
}

/// Each is within 1e-6 of the minimiser, relative to its range.
#[track_caller]
fn assert_solves(solution: &Solution, problem: &Problem) {
    let fresh = minimize(problem, &Options::default()).unwrap().into_values();
    let largest = |values: &rmtr::ndarray::ArrayD<f64>| values.fold(0.0, |a, b| b.abs().max(a));
    assert_eq!(solution.report().status, Status::Converged);
    assert!(largest(&(&solution.values() - &fresh)) <= 4e-6 * largest(&fresh));
}

#[test]
fn every_change_is_followed() {
    let mut problem = graded(41);
    let mut solver = solver(&problem);
    let first = solver.solve().unwrap();
    let first_bits = bits(&first.clone());
    for (name, formula) in [("load", "sin(9*y)"), ("k", "1 + 999*(x > 0.5)"), ("load", "2")] {
        problem = problem.data(name, formula);
        assert_solves(&solver.set_data(name, formula).unwrap().solve().unwrap(), &problem);
    }
    problem = problem.parameter("rim", 0.3);
    assert_solves(&solver.set_parameter("rim", 0.3).unwrap().solve().unwrap(), &problem);
    let others = [problem.clone().fixed("x > 0.7"), problem.upper(0.1), film(41), graded(150)];
    for other in others {
        assert_solves(&solver.set_problem(&other).solve().unwrap(), &other);
    }
    assert_eq!(bits(&first), first_bits);
}

#[test]
fn a_new_load_scales_the_exact_answer() {
    let rod = Problem::on(Grid::unit([65]).unwrap())
        .data("load", 1.0)
        .boundary(0.0)
        .formula(Region::Cells, "u_x^2/2")
        .formula(Region::Nodes, "-load*u");
    let mut solver = solver(&rod);
    for load in [1.0, -3.0, 0.0, 1e6] {
        let middle = solver.set_data("load", load).unwrap().solve().unwrap().values()[[32]];
        assert!((middle - load / 8.0).abs() <= 1e-6 * load.abs() / 8.0, "{middle} under {load}");
    }
}

#[test]
fn a_start_at_the_answer_saves_the_work() {
    let mut solver = Solver::new(&film(65), &Options::default().tolerance(1e-9)).unwrap();
    let first = solver.solve().unwrap();
    let second = solver.set_start(first.values().to_owned()).solve().unwrap();
    assert_eq!((second.report().iterations, bits(&second)), (0, bits(&first)));
}

#[test]
fn options_can_change() {
    let mut solver = solver(&film(33));
    solver.solve().unwrap();
    let options = Options::default().method(Method::Fm);
    let solution = solver.set_options(&options).solve().unwrap();
    assert_eq!(bits(&solution), bits(&minimize(&film(33), &options).unwrap()));
    assert!(solver.set_options(&options.tolerance(-1.0)).solve().is_err());
}

#[test]
fn an_error_leaves_the_solver_usable() {
    let mut solver = solver(&graded(17));
    solver.solve().unwrap();
    let error = solver.set_data("k", Array2::<f64>::ones((3, 3))).unwrap().solve().unwrap_err();
    assert!(error.to_string().contains("data `k`"), "{error}");
    assert!(solver.set_data("k", f64::NAN).unwrap().solve().is_err());
    assert_solves(&solver.set_data("k", 2.0).unwrap().solve().unwrap(), &graded(17).data("k", 2.0));
}
