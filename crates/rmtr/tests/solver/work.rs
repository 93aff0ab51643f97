//! Counts on small forms of the workloads in the benchmark.

use crate::support::*;
use rmtr::{Element, Face, Method, Problem, Region};

#[track_caller]
fn assert_work(problem: &Problem, most: f64) {
    let solution = solve(problem, &using(Method::Auto));
    assert!(solution.report().work() <= most, "{}", summary(&solution));
}

fn grains(nodes: &[usize], soft: f64) -> Problem {
    let z = if nodes.len() == 3 { "z" } else { "0" };
    let waves = format!("sin(31*x + 9*y) + sin(7*x - 37*y + 11*{z}) + sin(13*x + 5*y + 41*{z})");
    Problem::on(grid(nodes).centred().unwrap())
        .data("k", format!("where({waves} > 0.2, 1, {soft:e})"))
        .boundary_on(Face::XMin, 0.0)
        .boundary_on(Face::XMax, 1.0)
        .formula(Region::Edges, "harmonic(k)*u_s^2/2")
}

#[test]
fn grains_and_pores_at_any_contrast() {
    each(pairs(&[&[150, 130][..], &[36, 40, 32]], &[0.0, 1e-2, 1e-6, 1e-12]), |(nodes, soft)| {
        assert_work(&grains(nodes, soft), if soft == 1e-12 { 300.0 } else { 150.0 })
    });
}

#[test]
fn threads_change_no_bit_on_levels_that_follow_the_material() {
    each([grains(&[56, 40, 44], 0.0), loose_pieces(&[161, 101])], |problem| {
        let [one, many] = [1, 5]
            .map(|threads| solve(&problem, &using(Method::Auto).threads(threads)).into_values());
        assert!(one == many);
    });
}

fn loose_pieces(nodes: &[usize]) -> Problem {
    Problem::on(grid(nodes).with_element(Element::Multilinear))
        .cell_data("solid", "max(cos(25*x), cos(25*y)) > 0.7 or cos(25*x) + cos(25*y) < -1.4")
        .field("u")
        .boundary_on(Face::XMin, 0.0)
        .field("v")
        .boundary_on(Face::XMin, 0.0)
        .formula(Region::Cells, "(1e-9 + solid)*(u_x^2 + v_y^2 + (u_y + v_x)^2/2 + (u_x + v_y)^2)")
        .formula(Region::Face(Face::XMax), "v")
}

#[test]
fn many_loose_pieces() {
    assert_work(&loose_pieces(&[121, 121]), 400.0);
}

#[test]
fn high_differences_on_a_line() {
    each([500, 20_000], |nodes| {
        let third = rmtr::Stencil::new(rmtr::ndarray::arr1(&[0.0, -1.0, 3.0, -3.0, 1.0])).unwrap();
        assert_work(
            &Problem::on(grid(&[nodes]).with_spacing([1.0]).unwrap())
                .operator("d", third)
                .formula(Region::Nodes, "(u - sin(x/100))^2 + 1e8*d(u)^2"),
            100.0,
        );
    });
}

#[test]
fn sharp_roots_take_few_steps() {
    each(
        [
            (&[48, 40][..], "u_x^2 + u_y^2", false),
            (&[32, 28], "u_x^2 + u_y^2 + v_x^2 + v_y^2", true),
            (&[14, 12, 13], "u_x^2 + u_y^2 + u_z^2", false),
        ],
        |(nodes, squares, has_two)| {
            let problem = Problem::on(grid(nodes).with_spacing(vec![1.0; nodes.len()]).unwrap())
                .data("image", "((x - 9)^2 + (y - 8)^2 < 40) + 0.1*sin(0.731*x*x + 1.37*x*y)")
                .start("image")
                .formula(Region::Cells, &format!("0.1*sqrt({squares} + 1e-12)"))
                .formula(Region::Nodes, "(u - image)^2/2");
            let problem = if has_two {
                problem.field("v").formula(Region::Nodes, "(v - x*image/30)^2/2")
            } else {
                problem
            };
            let solution = solve(&problem, &using(Method::Auto));
            assert!(solution.report().iterations <= 30, "{}", summary(&solution));
        },
    );
}
