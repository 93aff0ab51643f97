//! What a problem file means.

use ndarray::{Array1, Array2, array};
use serde_json::json;

use crate::support::{Folder, STRING, assert_close, distance, number};

#[test]
fn a_builtin_and_its_file_have_one_minimum() {
    let folder = Folder::copy_of("builtins");
    for (name, size) in [
        ("poisson", "21x16"),
        ("q2", "21x16"),
        ("q3", "9x8x7"),
        ("surf", "21x16"),
        ("opt", "21x16"),
        ("nc", "21x16"),
        ("torsion", "21x16"),
        ("bearing", "21x16"),
        ("obstacle", "21x16"),
    ] {
        // A tolerance this tight may stall, which costs no accuracy.
        let solve = |problem| folder.run(&format!("solve {problem} --tol 1e-12 --json")).json();
        let (builtin, file) =
            (solve(format!("{name} --size {size}")), solve(format!("{name}.toml")));
        assert_eq!(builtin["unknowns"], file["unknowns"], "{name}");
        let (expected, found) = (number(&builtin, "objective"), number(&file, "objective"));
        assert!((found - expected).abs() <= 1e-9 * expected.abs() + 1e-14, "{builtin}\n{file}");
    }
}

#[test]
fn the_command_line_overrides_nodes_and_parameters() {
    let folder = Folder::new();
    folder.write("p.toml", STRING).solve("p.toml --nodes 5 --set load=-32 -o u.npy");
    assert!(
        distance(&folder.array("u.npy"), &array![0.0, -3.0, -4.0, -3.0, 0.0].into_dyn()) < 1e-5
    );
}

#[test]
fn parameters_reach_the_grid_and_each_other() {
    let text = r#"
        parameters = { half = 2, length = "2*half" }
        grid = { nodes = ["length + 1", 3], domain = [[0, "length"], ["-pi", 0]] }
        fields.u.boundary = 0
        energy = { nodes = "u^2", cells = 1 }"#;
    let report = Folder::new().write("p.toml", text).solve("p.toml --set half=3");
    assert_eq!(report["nodes"], json!([7, 3]));
    assert_close(number(&report, "objective"), 6.0 * std::f64::consts::PI, 1e-14);
}

#[test]
fn fields_and_data_keep_the_order_of_the_file() {
    let text = r#"
        grid.nodes = [3]
        data = { z1 = 2, a1 = "z1 + 1" }
        fields = { v = {}, u = {} }
        energy.nodes = "(v - z1)^2 + (u - a1)^2""#;
    let folder = Folder::new();
    folder.write("p.toml", text).solve("p.toml --tol 1e-12 -o u.npy");
    let expected = array![[2.0, 2.0, 2.0], [3.0, 3.0, 3.0]].into_dyn();
    assert!(distance(&folder.array("u.npy"), &expected) < 1e-10);
}

#[test]
fn an_operator_is_a_correlation_with_x_outermost() {
    let folder = Folder::new();
    folder.write("k.csv", "0,0,0\n0,0,0\n0,1,0\n");
    for operator in ["weights = [[0, 0, 0], [0, 0, 0], [0, 1, 0]]", "file = 'k.csv'"] {
        let text = format!(
            "grid = {{ nodes = [4, 3], spacing = 1, periodic = ['x'] }}
            operators.next.{operator}
            fields.u = {{}}
            energy.nodes = '(next(u) - x)^2'"
        );
        folder.write("p.toml", text).solve("p.toml --tol 1e-12 -o u.npy");
        let expected = Array2::from_shape_fn((4, 3), |(i, _)| ((i + 3) % 4) as f64).into_dyn();
        assert!(distance(&folder.array("u.npy"), &expected) < 1e-10);
    }
}

#[test]
fn a_data_file_is_relative_to_the_problem_and_sets_the_size() {
    let body = "data.f.file = 'Maß.NPY'\nfields.u = {}\nenergy.nodes = '(u - f)^2'\n";
    let (near, far) = (Array1::linspace(0.0, 1.0, 5), Array1::linspace(2.0, 1.0, 7));
    let folder = Folder::new();
    folder.write_npy("übung/Maß.NPY", &near).write_npy("far.npy", &far);
    for grid in ["", "grid.nodes = [5]", "grid.default_nodes = [9]"] {
        folder.write("übung/P.TOML", format!("{body}{grid}")).solve("übung/P.TOML -o u.npy");
        assert!(distance(&folder.array("u.npy"), &near.clone().into_dyn()) < 1e-6);
    }
    folder.solve("übung/P.TOML --data f=far.npy -o u.npy");
    assert!(distance(&folder.array("u.npy"), &far.into_dyn()) < 1e-6);

    folder.write("übung/P.TOML", format!("{body}grid.nodes = [5]"));
    let run = folder.run("solve übung/P.TOML --data f=far.npy");
    run.refuses("far.npy: its shape is 7, but the grid has 5");
}

#[test]
fn a_formula_may_say_inf_unless_that_is_a_name_of_the_file() {
    let text = r#"
        grid.nodes = [2]
        fields.u = { lower = "where(x < 0.5, 0, -inf)", upper = "inf" }
        energy.nodes = "(u + 7)^2"
    "#;
    let folder = Folder::new();
    for (parameter, second) in [("", -7.0), ("parameters.inf = 2", -2.0)] {
        folder.write("p.toml", format!("{parameter}{text}")).solve("p.toml -o u.npy");
        assert!(distance(&folder.array("u.npy"), &array![0.0, second].into_dyn()) < 1e-6);
    }
}
