//! Many threads have enough to do, and change no bit.

use crate::support::{bits, film, graded};
use rmtr::internal::{counted, record};
use rmtr::{Grid, Options, Problem, Region};

fn cube(nodes: [usize; 3]) -> Problem {
    Problem::on(Grid::unit(nodes).unwrap())
        .boundary(0.0)
        .formula(Region::Cells, "(u_x^2 + u_y^2 + u_z^2)/2")
        .formula(Region::Nodes, "-u")
}

fn grains() -> Problem {
    Problem::on(Grid::unit([48, 48, 48]).unwrap().centred().unwrap())
        .data("k", "where(sin(31*x + 7*z) + sin(29*y - 5*x) + sin(23*z + 11*y) > 0.8, 1, 1e-6)")
        .boundary("x")
        .formula(Region::Edges, "harmonic(k)*u_s^2/2")
}

/// The bits of the answer, and the work over its longest path.
fn solve(problem: &Problem, threads: usize) -> (Vec<u64>, f64) {
    let (solution, schedule) =
        record(counted, || rmtr::minimize(problem, &Options::default().threads(threads)));
    (bits(&solution.unwrap()), schedule.work as f64 / schedule.longest_path as f64)
}

#[test]
fn threads_that_share_a_long_line_change_no_bit() {
    for nodes in [&[60_001][..], &[5, 30_000]] {
        let problem = Problem::on(Grid::unit(nodes).unwrap())
            .cells(|at| 1e-4 * at.gradient_squared())
            .formula(Region::Nodes, "cosh(u - sin(9*x))");
        assert!(solve(&problem, 1).0 == solve(&problem, 5).0);
    }
}

#[test]
fn thirty_two_threads_share_the_work_and_change_no_bit() {
    for (name, problem, least) in [
        ("cube", cube([129, 129, 129]), 16.0),
        ("slab", cube([5, 200, 200]), 10.0),
        ("film", film(513), 8.0),
        ("graded", graded(513), 8.0),
        ("grains", grains(), 6.0),
    ] {
        let ((expected, alone), (found, shared)) = (solve(&problem, 1), solve(&problem, 32));
        assert!(found == expected, "{name}");
        assert_eq!(alone, 1.0, "{name}");
        assert!((least..=32.0).contains(&shared), "{name}: {shared}");
    }
}
