//! Derivatives through the solve, against central differences.

use crate::support::*;
use rmtr::ndarray::ArrayD;
use rmtr::{Element, Face, Method, Problem, Region, Solver};

fn wavy(shape: &[usize], seed: f64) -> ArrayD<f64> {
    let values =
        (0..shape.iter().product()).map(|at: usize| 1.0 + 0.4 * (seed + 1.7 * at as f64).sin());
    ArrayD::from_shape_vec(shape, values.collect()).unwrap()
}

/// The problem must have data `k`, which this sets, and parameters `a` and `b`.
fn compare(problem: Problem) {
    let shape = if problem.is_cell_data("k") {
        problem.grid().cells()
    } else {
        problem.grid().nodes().to_vec()
    };
    let (k, along) = (wavy(&shape, 0.0), wavy(&shape, 2.0) - 0.8);
    let mut solver = Solver::new(&problem, &using(Method::Auto).tolerance(1e-13)).unwrap();
    let solution = solver.set_data("k", k.clone()).unwrap().solve().unwrap();
    let (base, weights, names) =
        (solver.problem().clone(), wavy(solution.values().shape(), 1.0), ["k", "a", "b"]);
    for (name, pulled) in
        names.into_iter().zip(solver.vjp(&solution, weights.clone(), &names).unwrap())
    {
        let [above, below] = [1e-5, -1e-5].map(|h| {
            solver.set_problem(&base);
            match base.parameters().find(|&(known, _)| known == name) {
                Some((_, value)) => solver.set_parameter(name, value + h),
                None => solver.set_data(name, &k + &(&along * h)),
            }
            .unwrap()
            .solve()
            .unwrap()
        });
        let differences = [
            above.report().objective - below.report().objective,
            ((&above.values() - &below.values()) * &weights).sum(),
        ];
        // The solver has moved on to other values, which must not matter.
        for (derivative, difference) in
            [solver.gradient(&solution, name).unwrap(), pulled].into_iter().zip(differences)
        {
            let (found, expected) = (
                if name == "k" { (derivative * &along).sum() } else { derivative.sum() },
                difference / 2e-5,
            );
            assert!(
                (found - expected).abs() <= 1e-5 * expected.abs() + 1e-8,
                "{name}: {found} is not {expected}"
            );
        }
    }
}

fn with_parameters(problem: Problem) -> Problem {
    problem.parameter("a", 0.7).parameter("b", 1.3).parameter_formula("c", "a^2*b")
}

#[test]
fn through_other_data_boundaries_and_held_starts() {
    compare(
        with_parameters(Problem::on(grid(&[13, 11])))
            .data("k", 1.0)
            .data("m", "exp(c*k) + 0.001*lap(k)")
            .boundary_on(Face::XMin, "a*y*k")
            .boundary_on(Face::YMax, "b")
            .fixed("abs(x - 0.5) + abs(y - 0.3) < 0.1")
            .start("c + k")
            .formula(Region::Cells, "m*sqrt(1 + u_x^2 + u_y^2) + k_x*u")
            .formula(Region::Nodes, "b*u^4"),
    );
}

#[test]
fn through_cell_data_and_several_fields() {
    compare(
        with_parameters(Problem::on(grid(&[9, 12]).with_element(Element::Multilinear)))
            .cell_data("k", 1.0)
            .cell_data("young", "k^3*(a + x)")
            .field("u")
            .boundary_on(Face::XMin, 0.0)
            .field("v")
            .boundary_on(Face::XMin, "b*y^2")
            .formula(Region::Cells, "young*(u_x^2 + v_y^2 + (u_y + v_x)^2/2 + c*(u_x + v_y)^2)")
            .formula(Region::Face(Face::XMax), "b*v"),
    );
}

#[test]
fn through_half_edges() {
    compare(
        with_parameters(Problem::on(grid(&[7, 6, 5]).centred().unwrap()))
            .data("k", 1.0)
            .boundary_on(Face::XMin, "a*k*z")
            .boundary_on(Face::ZMax, "c")
            .formula(Region::Edges, "harmonic(k)*(u_s - b)^2"),
    );
}

#[test]
fn through_active_bounds() {
    compare(
        with_parameters(Problem::on(grid(&[14, 12])))
            .data("k", 1.0)
            .boundary(0.0)
            .lower("-0.1*a*k")
            .upper("0.1*b")
            .formula(Region::Cells, "k*(u_x^2 + u_y^2)/2")
            .formula(Region::Nodes, "40*c*sin(2*pi*x)*u"),
    );
}

#[test]
fn through_a_null_space_and_a_void() {
    compare(
        with_parameters(Problem::on(grid(&[16, 12]).centred().unwrap()))
            .data("k", 1.0)
            .data("w", "k*(abs(x - 0.5) > 0.1)")
            .start("a*k + x")
            .formula(Region::Edges, "harmonic(w)*(u_s - c*y)^2"),
    );
}

#[test]
fn mistakes_are_errors() {
    let problem =
        membrane(grid(&[9]), "1").boundary(0.0).parameter("length", 1.0).pin_parameter("length");
    let mut solver = Solver::new(&problem, &using(Method::Auto)).unwrap();
    let solution = solver.solve().unwrap();
    assert!(solver.gradient(&solution, "lod").unwrap_err().to_string().contains("`load`"));
    assert!(solver.gradient(&solution, "length").unwrap_err().to_string().contains("grid"));
    assert!(
        solver
            .vjp(&solution, wavy(&[8], 0.0), &["load"])
            .unwrap_err()
            .to_string()
            .contains("shape")
    );
}

#[test]
fn a_pull_back_can_be_stopped_and_asked_again() {
    let problem = Problem::on(grid(&[65, 65]))
        .parameter("load", 1.0)
        .boundary(0.0)
        .formula(Region::Cells, "(u_x^2 + u_y^2)/2 - load*u");
    let mut solver = Solver::new(&problem, &using(Method::Auto)).unwrap();
    let solution = solver.solve().unwrap();
    let mut questions = 0;
    let stopped = solver.vjp_until(&solution, &1.0.into(), &["load"], &mut || {
        questions += 1;
        true
    });
    assert!(stopped.unwrap_err().message().contains("interrupted"));
    // After the first cycle, after the linear solve, and for the message.
    assert_eq!(questions, 3);
    // The minimiser is linear in the load.
    let pulled = solver.vjp(&solution, 1.0, &["load"]).unwrap()[0].sum();
    assert!((pulled / solution.values().sum() - 1.0).abs() < 1e-5);
}
