//! Finite volumes and multilinear elements, against what mathematics gives.

use crate::support::*;
use rmtr::ndarray::{ArrayD, Dimension};
use rmtr::{Axis, Element, Face, Grid, Method, Problem, Region, Status};
use std::f64::consts::PI;

fn voxels(nodes: &[usize]) -> Grid {
    grid(nodes).centred().unwrap()
}

fn conductor(grid: Grid, k: &str) -> Problem {
    Problem::on(grid)
        .data("k", k)
        .boundary_on(Face::XMin, 0.0)
        .boundary_on(Face::XMax, 1.0)
        .formula(Region::Edges, "harmonic(k)*u_s^2/2")
}

#[test]
fn laminates_give_the_harmonic_and_the_arithmetic_mean() {
    each(pairs(&ALL, &[&[12, 8][..], &[8, 12, 5]]), |(method, nodes)| {
        for (across, mean) in [("x", 1.0 / (0.25 / 7.0 + 0.75)), ("y", 0.25 * 7.0 + 0.75)] {
            let problem = conductor(voxels(nodes), &format!("where({across} < 0.25, 7, 1)"))
                .result("k_effective", "2*objective");
            let found = solve(&problem, &using(method)).report().results[0].1;
            assert!((found - mean).abs() < 1e-10, "{found} is not {mean}");
        }
    });
}

#[test]
fn multilinear_elements_pass_the_patch_test() {
    let exact = ["0.1 + 0.3*x - 0.2*y + 0.05*z", "0.4*y - 0.1*z", "0.2*x + 0.3*z"];
    let grid =
        grid(&[7, 6, 9]).with_spacing([0.3, 0.5, 0.2]).unwrap().with_element(Element::Multilinear);
    let stored = "u_x^2 + v_y^2 + w_z^2 + ((u_y + v_x)^2 + (u_z + w_x)^2 + (v_z + w_y)^2)/2 \
                  + (u_x + v_y + w_z)^2";
    let hold = |problem: Problem, (name, values)| problem.field(name).boundary(values);
    let fields = ["u", "v", "w"].into_iter().zip(exact);
    let problem = fields.fold(Problem::on(grid), hold).formula(Region::Cells, stored);
    each(ALL, |method| {
        let solution = solve(&problem, &using(method));
        let shear = solution.map(Region::Cells, "u_z + w_x").unwrap();
        assert_eq!(shear.shape(), [6, 5, 8]);
        assert!(shear.iter().all(|shear| (shear - 0.25).abs() < 1e-5));
        assert!(
            solution.integrate(Region::Points, &format!("(v - ({}))^2", exact[1])).unwrap() < 1e-10
        );
    });
}

#[test]
fn centred_grids_converge_at_second_order_with_every_kind_of_face() {
    // Each solves −Δu + u = f, with u = cos(2πx)·g(y).
    let held = |problem: Problem| {
        problem.boundary_on(Face::YMin, "cos(2*pi*x)").boundary_on(Face::YMax, "exp(1)*cos(2*pi*x)")
    };
    type Faces<'a> = &'a dyn Fn(Problem) -> Problem;
    let cases: [(&str, bool, Faces); 3] = [
        ("free", false, &held),
        ("periodic", true, &held),
        // u + ∂u/∂n = 2e·cos(2πx). The face term sees the voxel, so its resistance of half a voxel
        // is added.
        ("robin", true, &|problem| {
            problem
                .boundary_on(Face::YMin, "cos(2*pi*x)")
                .formula(Region::Face(Face::YMax), "(u - 2*exp(1)*cos(2*pi*x))^2/2/(1 + h/2)")
        }),
    ];
    for (name, is_periodic, faces) in cases {
        let [coarse, fine] = [24, 48].map(|n| {
            let grid = if is_periodic {
                voxels(&[n, n]).with_periodic(Axis::X).unwrap()
            } else {
                voxels(&[n, n])
            };
            let exact = sample(&grid, |p| (2.0 * PI * p.x).cos() * p.y.exp());
            let problem = Problem::on(grid)
                .parameter("h", 1.0 / n as f64)
                .formula(Region::Edges, "u_s^2/2")
                .formula(Region::Nodes, "u^2/2 - 4*pi^2*cos(2*pi*x)*exp(y)*u");
            distance(solve(&faces(problem), &using(Method::Auto)).values(), exact.view())
        });
        assert!((3.7..4.3).contains(&(coarse / fine)), "{name}: {coarse} and {fine}");
    }
}

#[test]
fn each_term_is_its_plain_sum() {
    each(pairs(&[&[19][..], &[5, 18], &[3, 4, 17], &[2, 2, 2]], &[0, 1, 2]), |(nodes, kind)| {
        let last = Axis::ALL[nodes.len() - 1];
        let grid =
            [grid(nodes), voxels(nodes), voxels(nodes).with_periodic(last).unwrap()][kind].clone();
        let (u, k) = (
            sample(&grid, |p| (5.0 * p.x + 3.0 * p.y * p.z).sin()),
            sample(&grid, |p| (7.0 * p.x + 4.0 * p.y).cos().max(0.0)),
        );
        let problem = Problem::on(grid.clone())
            .data("k", k.clone())
            .start(u.clone())
            .fixed(1.0)
            .formula(Region::Points, "u^2");
        let solution = run(&problem, &using(Method::Auto));
        let assert_sum = |region, text: &str, expected: f64| {
            let found = solution.integrate(region, text).unwrap();
            assert!(
                (found - expected).abs() <= 1e-12 * (1.0 + expected.abs()),
                "{region}: {found} is not {expected}"
            );
        };
        assert_sum(Region::Points, "k*exp(u)", u.iter().zip(&k).map(|(u, k)| k * u.exp()).sum());
        let mut all = 0.0;
        for axis in grid.axes() {
            let (a, mut total) = (axis.index(), 0.0);
            for (node, _) in u
                .indexed_iter()
                .filter(|(node, _)| grid.is_periodic(axis) || node[a] + 1 < nodes[a])
            {
                let mut next = node.clone();
                next[a] = (node[a] + 1) % nodes[a];
                let ends = (0..nodes.len())
                    .filter(|&b| {
                        kind == 0 && b != a && [0, nodes[b] - 1].contains(&node.slice()[b])
                    })
                    .count();
                let (slope, product) =
                    ((u[&next] - u[&node]) / grid.spacing(axis), k[&node] * k[&next]);
                let harmonic =
                    if product == 0.0 { 0.0 } else { 2.0 * product / (k[&node] + k[&next]) };
                let density = harmonic * slope.powi(3)
                    + u[&node] * k[&next]
                    + ((u[&node] + u[&next]) / 2.0).cos();
                total += density * grid.cell_volume() / f64::from(1 << ends);
            }
            assert_sum(
                Region::EdgesAlong(axis),
                "harmonic(k)*u_s^3 + first(u)*second(k) + cos(u)",
                total,
            );
            all += total;
        }
        assert_sum(Region::Edges, "harmonic(k)*u_s^3 + first(u)*second(k) + cos(u)", all);
    });
}

#[test]
fn gauss_points_integrate_cubics_exactly_and_see_cell_data() {
    let weights = ArrayD::from_shape_vec(&[2, 1][..], vec![3.0, 5.0]).unwrap();
    let problem = Problem::on(grid(&[3, 2]).with_element(Element::Multilinear))
        .cell_data("w", weights)
        .start("x*y")
        .fixed(1.0)
        .formula(Region::Cells, "w*(u^3 + u_x*u_y)");
    // ∫x³y³ + xy, which is 1/256 + 1/16 on the left half, and 1/16 + 1/4 on the whole.
    let (left, whole) = (1.0 / 256.0 + 1.0 / 16.0, 1.0 / 16.0 + 0.25);
    assert!(
        (run(&problem, &using(Method::Auto)).report().objective
            - 3.0 * left
            - 5.0 * (whole - left))
            .abs()
            < 1e-14
    );
}

#[test]
fn voids_keep_their_start_and_islands_its_mean() {
    each(pairs(&ALL, &[&[40, 30][..], &[20, 14, 5]]), |(method, nodes)| {
        let (island, moat) = (
            "(abs(x - 0.5) < 0.1)*(abs(y - 0.5) < 0.1)",
            "(abs(x - 0.5) < 0.3)*(abs(y - 0.5) < 0.3)",
        );
        let problem = conductor(voxels(nodes), &format!("1 - {moat} + {island}"))
            .data("gap", "where(k == 0, 0/0, 1)")
            .formula(Region::Nodes, "1e-300*k*gap*x")
            .start("7 + sin(9*x + y)");
        let solution = solve(&problem, &using(method));
        let sum = |text: String| solution.integrate(Region::Points, &text).unwrap();
        assert_eq!(sum("(k == 0)*(u != 7 + sin(9*x + y))".into()), 0.0);
        assert!(sum(format!("{island}*(u - 7 - sin(9*x + y))")).abs() < 1e-9);
    });
}

#[test]
fn bounds_hold_on_voxels() {
    each(GENERAL, |method| {
        let solution = solve(&conductor(voxels(&[40, 6]), "1").upper(0.5), &using(method));
        // The last voxel is at the bound, and the rest is a straight line up to it.
        assert_accurate(&solution, &sample(&voxels(&[40, 6]), |p| 0.5 * p.x / (1.0 - 0.5 / 40.0)));
    });
}

#[test]
fn a_users_name_hides_a_new_word() {
    let problem = Problem::on(grid(&[9]))
        .data("harmonic", 2.0)
        .data("u_s", 3.0)
        .parameter("objective", 4.0)
        .formula(Region::Nodes, "(u - harmonic*u_s - objective)^2")
        .result("twice", "2*objective");
    let solution = run(&problem, &using(Method::Auto));
    assert_status(&solution, Status::Converged);
    assert!((solution.values()[[4]] - 10.0).abs() < 1e-9);
    assert_eq!(solution.report().results[0].1, 8.0);
}

#[test]
fn each_misuse_names_its_cause() {
    let plain = || Problem::on(grid(&[5, 4])).formula(Region::Nodes, "u^2");
    let doubling = (1..60).fold(plain().define("d0", "u"), |problem, n| {
        problem.define(&format!("d{n}"), &format!("d{0} + d{0}", n - 1))
    });
    let cases = [
        (plain().cell_data("c", 1.0).formula(Region::Nodes, "c*u"), "one value a cell"),
        (plain().data("n", 1.0).cell_data("c", "n"), "one value a node"),
        (plain().data("n", ArrayD::zeros(&[4, 3][..])), "at = \"cells\""),
        (plain().formula(Region::Cells, "u_s^2"), "edge terms"),
        (plain().define("a", "a + 1"), "uses itself"),
        (doubling.formula(Region::Nodes, "d59"), "written out"),
        (Problem::on(voxels(&[5])).formula(Region::Cells, "u^2"), "centred grid"),
    ];
    for (problem, cause) in cases {
        let error = rmtr::minimize(&problem, &using(Method::Auto)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let error = run(&plain().result("ratio", "1/objective"), &using(Method::Auto))
        .check_results()
        .unwrap_err();
    assert!(error.to_string().contains("`ratio`"));
}

/// A constant has no curvature here, but it is no null vector: a slight ripple on it falls without
/// end.
#[test]
fn sinks_and_sources_that_cancel_do_not_make_a_floating_piece() {
    let problem = Problem::on(Grid::unit([16, 16]).unwrap().centred().unwrap())
        .data("k", "abs(y - 0.5) > 0.13")
        .data("sign", "where(sin(16*pi*x)*sin(16*pi*y) > 0, 1, -1)")
        .start("0.1*x")
        .formula(Region::Edges, "harmonic(k)*u_s^2/2")
        .formula(Region::Nodes, "20*k*sign*u^2");
    assert_status(&run(&problem, &using(Method::Auto)), Status::Unbounded);
}
