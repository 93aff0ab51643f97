//! Where multigrid usually fails, `auto` converges in bounded work that hardly grows with the grid.

use crate::support::*;
use rmtr::{Face, Grid, Method, Problem, Region};

fn loaded(nodes: &[usize], cells: &str) -> Problem {
    Problem::on(grid(nodes))
        .boundary(0.0)
        .formula(Region::Cells, cells)
        .formula(Region::Nodes, "-u")
}

#[track_caller]
fn work(problem: &Problem) -> f64 {
    work_within(400.0, problem)
}

#[track_caller]
fn work_within(most: f64, problem: &Problem) -> f64 {
    let solution = solve(problem, &using(Method::Auto).max_iterations(200));
    assert!(solution.report().work() <= most, "{}", summary(&solution));
    assert_accurate(&solution, &tight(problem));
    solution.report().work()
}

#[track_caller]
fn assert_scales(state: impl Fn(&[usize]) -> Problem) {
    let [small, large] = [[34, 30], [133, 117]].map(|nodes| work(&state(&nodes)));
    assert!(large <= 2.0 * small, "work grows from {small:.0} to {large:.0}");
}

#[test]
fn anisotropy_along_any_axis_or_skewed() {
    let planes = [
        "1e4*u_x^2 + u_y^2",
        "u_x^2 + 1e4*u_y^2",
        "u_x^2 + u_y^2 + 1.6*u_x*u_y",
        "u_x^2 + u_y^2 - 1.6*u_x*u_y",
    ];
    each(planes, |cells| assert_scales(|nodes| loaded(nodes, cells)));
    each(pairs(&["x", "y", "z"], &[1e-4, 1e4]), |(axis, factor)| {
        work(&loaded(&[18, 15, 20], &format!("{} + ({factor} - 1)*u_{axis}^2/2", stiffness(3))));
    });
}

fn assert_copes_with_jump(region: &str, jump: f64) {
    let state = |nodes: &[usize]| {
        let cells = format!("w*{}", stiffness(nodes.len()));
        loaded(nodes, &cells).data("w", format!("where({region}, {jump}, 1)"))
    };
    assert_scales(state);
    work(&state(&[18, 15, 20]));
}

#[test]
fn one_inclusion_soft_or_stiff() {
    each([1e-6, 1e6], |jump| assert_copes_with_jump("(x - 0.4)^2 + (y - 0.55)^2 < 0.04", jump));
}

#[test]
fn many_stiff_inclusions() {
    assert_copes_with_jump("sin(14*x)*sin(11*y) > 0.5", 1e6);
    work(&loaded(&[3000], "w*u_x^2").data("w", "where(sin(40*x) > 0.3, 1e6, 1)"));
}

#[test]
fn channels_one_node_wide() {
    each([0, 1], |axis| {
        assert_scales(|nodes| {
            let mut w = sample(&grid(nodes), |_| 1.0);
            for share in [3, 7] {
                let index = (nodes[axis] * share / 10) | 1;
                w.index_axis_mut(rmtr::ndarray::Axis(axis), index).fill(1e6);
            }
            loaded(nodes, "w*(u_x^2 + u_y^2)").data("w", w)
        });
    });
}

#[test]
fn fourth_order() {
    assert_scales(|nodes| loaded(nodes, "0").formula(Region::Nodes, "lap(u)^2"));
    work(&loaded(&[300], "0").formula(Region::Nodes, "lap(u)^2"));
    work(&loaded(&[20, 17, 22], "0").formula(Region::Interior, "lap(u)^2"));
}

#[test]
fn a_hessian_that_vanishes_at_the_start() {
    let state = |nodes: &[usize]| loaded(nodes, &format!("({})^2", stiffness(nodes.len())));
    assert_scales(state);
    each([&[500][..], &[20, 17, 22]], |nodes| _ = work(&state(nodes)));
}

#[test]
fn coupled_fields() {
    assert_scales(|nodes| {
        let problem = Problem::on(grid(nodes).with_domain([[0.0, 3.0], [0.0, 1.0]]).unwrap());
        let clamp = |problem: Problem, name| problem.field(name).boundary_on(Face::XMin, 0.0);
        clamp(clamp(problem, "u"), "v")
            .formula(Region::Cells, "u_x^2 + v_y^2 + (u_y + v_x)^2/2 + (u_x + v_y)^2")
            .formula(Region::Nodes, "v")
    });
}

#[test]
fn many_soft_inclusions() {
    // From a grid that resolves them. On a coarser one, plain cycles do with a third of the work.
    let [small, large] = [[67, 59], [265, 233]].map(|nodes| {
        let problem = loaded(&nodes, "w*(u_x^2 + u_y^2)/2");
        work(&problem.data("w", "where(sin(14*x)*sin(11*y) > 0.5, 1e-6, 1)"))
    });
    assert!(large <= 2.0 * small, "work grows from {small:.0} to {large:.0}");
}

#[test]
fn a_stiff_inclusion_that_touches_a_bound() {
    let shapes: [&[usize]; 3] = [&[100], &[50, 45], &[200, 180]];
    each(shapes, |nodes| {
        // It can move only as a whole, and a slanted ceiling stops it at one edge.
        let problem = loaded(nodes, &format!("w*{}", stiffness(nodes.len())));
        let inside = ["abs(x - 0.4) < 0.1", "abs(y - 0.5) < 0.2"][..nodes.len()].join(" and ");
        let problem = problem.data("w", format!("where({inside}, 1e6, 1)")).upper("0.02 + 0.05*x");
        // Each change of the contact costs a solve through the jump.
        work_within(600.0, &problem);
    });
}

#[test]
fn stretched_cells_along_any_axis() {
    let state = |nodes: &[usize], axis: usize| {
        let ends = (0..nodes.len()).map(|other| [0.0, if other == axis { 300.0 } else { 1.0 }]);
        membrane(grid(nodes).with_domain(Vec::from_iter(ends)).unwrap(), "1").boundary(0.0)
    };
    each([0, 1], |axis| assert_scales(|nodes| state(nodes, axis)));
    each([0, 1, 2], |axis| _ = work(&state(&[18, 15, 20], axis)));
}

#[test]
fn singular_hessians() {
    each([false, true], |is_periodic| {
        let state = |nodes: &[usize]| {
            let load = if nodes.len() == 1 { "cos(2*pi*x)" } else { "cos(2*pi*x)*exp(y)" };
            let wrapped = grid(nodes).axes().filter(|_| is_periodic).collect::<Vec<_>>();
            let wrap = |grid: Grid, axis| grid.with_periodic(axis).unwrap();
            membrane(wrapped.into_iter().fold(grid(nodes), wrap), load)
        };
        assert_scales(state);
        each([&[500][..], &[20, 17, 22]], |nodes| _ = work(&state(nodes)));
    });
}

#[test]
fn held_regions_smaller_than_a_coarse_cell() {
    assert_scales(|nodes| {
        let mut pins = sample(&grid(nodes), |_| 0.0);
        for [across, up] in [[2, 3], [7, 1], [5, 8]] {
            pins[[(nodes[0] * across / 10) | 1, (nodes[1] * up / 10) | 1]] = 1.0;
        }
        membrane(grid(nodes), "1").fixed(pins)
    });
}

#[test]
fn energies_that_are_undefined_in_places() {
    // Under these loads, a full Newton step from the start leaves the domain of the logarithm.
    assert_scales(|nodes| {
        let problem = membrane(grid(nodes), "-200*x").boundary(1.0).start(1.0);
        problem.formula(Region::Nodes, "-log(u)")
    });
    assert_scales(|nodes| {
        let problem = Problem::on(grid(nodes)).field("u").boundary(0.0).field("v").boundary(0.0);
        let stretch = "((1 + u_x)^2 + u_y^2 + v_x^2 + (1 + v_y)^2)/2";
        let cells = format!("{stretch} - log((1 + u_x)*(1 + v_y) - u_y*v_x)");
        problem.formula(Region::Cells, &cells).formula(Region::Nodes, "-8*u")
    });
}

#[test]
fn nonconvex_energies() {
    assert_scales(|nodes| bratu(nodes, 6.7));
    assert_scales(|nodes| double_well(nodes).boundary(0.0).start(0.01));
}
