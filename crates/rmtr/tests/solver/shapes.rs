//! Grids that are tiny, or very long and thin.

use crate::support::*;
use rmtr::{Face, Method, Point, Problem, Region};

/// One end of x is held and the rest is free, so that the answer is a parabola at any size.
fn assert_parabola(nodes: &[usize], method: Method) -> f64 {
    let problem = membrane(grid(nodes), "2").boundary_on(Face::XMin, 1.0);
    let solution = solve(&problem, &using(method));
    let exact = match nodes.len() {
        // The tetrahedra weigh the edges of the box unevenly.
        3 => tight(&problem),
        _ => sample(&grid(nodes), |p: Point| 1.0 + p.x * (2.0 - p.x)),
    };
    assert_accurate(&solution, &exact);
    solution.report().work()
}

fn tiny() -> Vec<Vec<usize>> {
    let sizes = [2, 3, 4, 9];
    let lines = sizes.map(|n| vec![n]).into_iter();
    let planes = pairs(&sizes, &sizes).into_iter().map(|(a, b)| vec![a, b]);
    let boxes = pairs(&pairs(&[2, 3, 9], &[2, 3, 9]), &[2, 3, 9]);
    lines.chain(planes).chain(boxes.into_iter().map(|((a, b), c)| vec![a, b, c])).collect()
}

#[test]
fn tiny_grids_with_free_faces() {
    each(pairs(&tiny(), &ALL), |(nodes, method)| _ = assert_parabola(&nodes, method));
}

#[test]
fn tiny_grids_with_few_unknowns_or_none() {
    each(pairs(&tiny(), &ALL), |(nodes, method)| {
        // A plane is a minimal surface.
        let plane = |p: Point| 1.0 + p.x - 2.0 * p.y + p.z;
        let solution = solve(&soap_film(&nodes).boundary(plane), &using(method));
        assert_accurate(&solution, &sample(&grid(&nodes), plane));
        assert_eq!(solution.report().unknowns, nodes.iter().map(|n| n - 2).product());
    });
}

#[test]
fn long_thin_grids() {
    let shapes: [&[usize]; 9] = [
        &[30_000],
        &[1500, 2],
        &[1500, 3],
        &[3, 1500],
        &[6, 1001],
        &[500, 3, 2],
        &[3, 500, 4],
        &[4, 2, 500],
        &[50, 2, 50],
    ];
    each(pairs(&shapes, &GENERAL), |(nodes, method)| {
        let work = assert_parabola(nodes, method);
        assert!(method != Method::Auto || work <= 400.0, "work {work}");
    });
}

/// A short axis changes the layout in memory, which no array that goes in or out may show.
#[test]
fn a_short_axis_may_be_any_of_the_three() {
    let exact = |p: Point| 1.0 + p.x * p.y - 2.0 * p.y * p.z + 3.0 * p.z + p.x * p.x;
    each([[5, 23, 19], [23, 5, 19], [19, 23, 5], [4, 21, 3]], |nodes| {
        let (expected, pull) = (sample(&grid(&nodes), exact), |p: Point| 2.0 + p.x + p.y * p.z);
        // Differences are exact on a quadratic, so it is the minimiser if the load is its
        // Laplacian.
        let problem = Problem::on(grid(&nodes))
            .data("wanted", expected.clone())
            .data("pull", pull)
            .boundary(exact)
            .cells(|at| at.gradient_squared() / 2.0)
            .formula(Region::Nodes, "2*u + pull*(u - wanted)^2 + (pull - 2 - x - y*z)*u");
        assert_accurate(&solve(&problem, &using(Method::Auto)), &expected);
    });
}
