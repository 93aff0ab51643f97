//! Objectives that are local in part, as in variational data assimilation.

use crate::support::*;
use nalgebra::{DMatrix, DVector};
use rmtr::ndarray::ArrayD;
use rmtr::{Axis, Grid, Method, Objective, Problem, Status};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rows {
    None,
    /// All but the penalty on the mean.
    Sparse,
    All,
}

/// `∫|∇u|²/2 + Σ (u − observed)²/2 + penalty·(mean(u) − 0.3)²/2` on a square, or some of these.
#[derive(Clone, Copy, Debug)]
struct Analysis {
    side: usize,
    smooths: bool,
    observes: bool,
    penalty: f64,
    rows: Rows,
    coarsens: bool,
}

const WHOLE: Analysis = Analysis {
    side: 0,
    smooths: true,
    observes: true,
    penalty: 1e5,
    rows: Rows::Sparse,
    coarsens: false,
};
const OBSERVATIONS: usize = 300;

impl Analysis {
    /// The node and the value of each, at places that do not depend on the grid.
    fn observations(&self) -> impl Iterator<Item = (usize, f64)> {
        let side = self.side;
        (1..=if self.observes { OBSERVATIONS } else { 0 }).map(move |n| {
            let [x, y] = [0.754_877_666, 0.569_840_291].map(|step| (n as f64 * step).fract());
            let [i, j] = [x, y].map(|at| (at * (side - 1) as f64).round() as usize);
            (i * side + j, (5.0 * x).sin() * y)
        })
    }

    /// The neighbours of a node, and the weights of the edges to them.
    fn edges(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let (side, smooths) = (self.side, self.smooths);
        let (i, j) = (node / side, node % side);
        let weight = |line: usize| if line == 0 || line + 1 == side { 0.5 } else { 1.0 };
        let around = [
            (i > 0, node.wrapping_sub(side), weight(j)),
            (i + 1 < side, node + side, weight(j)),
            (j > 0, node.wrapping_sub(1), weight(i)),
            (j + 1 < side, node + 1, weight(i)),
        ];
        around.into_iter().filter(move |edge| smooths && edge.0).map(|(_, other, w)| (other, w))
    }

    /// The gradient, with the data times `data`.
    fn apply(&self, u: &[f64], data: f64, out: &mut [f64]) {
        let size = u.len() as f64;
        let mean = self.penalty * (u.iter().sum::<f64>() / size - 0.3 * data) / size;
        for (node, out) in out.iter_mut().enumerate() {
            *out = mean + self.edges(node).map(|(other, w)| w * (u[node] - u[other])).sum::<f64>();
        }
        self.observations().for_each(|(node, seen)| out[node] += u[node] - data * seen);
    }

    /// With what it leaves out of the smoothness as a term.
    fn problem(self) -> Problem {
        let problem = Problem::on(grid(&[self.side; 2])).objective(self);
        if self.smooths { problem } else { problem.cells(|at| at.gradient_squared() / 2.0) }
    }

    /// By elimination on the dense matrix.
    fn minimiser(self) -> ArrayD<f64> {
        let (whole, size) = (Self { smooths: true, ..self }, self.side * self.side);
        let (mut matrix, mut slope) = (DMatrix::zeros(size, size), DVector::zeros(size));
        for (mut column, unit) in
            matrix.column_iter_mut().zip(DMatrix::identity(size, size).column_iter())
        {
            whole.apply(unit.as_slice(), 0.0, column.as_mut_slice());
        }
        whole.apply(&vec![0.0; size], 1.0, slope.as_mut_slice());
        let values = matrix.cholesky().unwrap().solve(&-slope);
        ArrayD::from_shape_vec(vec![self.side; 2], values.data.into()).unwrap()
    }
}

impl Objective for Analysis {
    fn value(&self, u: &[f64]) -> f64 {
        let stretch =
            |node| self.edges(node).map(move |(other, w)| w * (u[node] - u[other]).powi(2));
        let misfit = self.observations().map(|(node, seen)| (u[node] - seen).powi(2)).sum::<f64>();
        let mean = u.iter().sum::<f64>() / u.len() as f64;
        (0..u.len()).flat_map(stretch).sum::<f64>() / 4.0
            + (misfit + self.penalty * (mean - 0.3).powi(2)) / 2.0
    }

    fn gradient(&self, u: &[f64], out: &mut [f64]) {
        self.apply(u, 1.0, out);
    }

    fn hessian_product(&self, _: &[f64], vector: &[f64], out: &mut [f64]) {
        self.apply(vector, 0.0, out);
    }

    fn has_rows(&self) -> bool {
        self.rows != Rows::None
    }

    fn rows_are_exact(&self) -> bool {
        self.rows == Rows::All
    }

    /// Rows that only precondition may leave the observations out too.
    fn hessian_row(&self, u: &[f64], row: usize, entries: &mut Vec<(usize, f64)>) {
        self.edges(row).for_each(|(other, w)| entries.extend([(row, w), (other, -w)]));
        if self.rows == Rows::All || !self.smooths && self.side < 40 {
            entries.extend(self.observations().filter(|seen| seen.0 == row).map(|_| (row, 1.0)));
        }
        if self.rows == Rows::All && self.penalty > 0.0 {
            entries.extend(
                (0..u.len()).map(|column| (column, self.penalty / (u.len() as f64).powi(2))),
            );
        }
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn on_grid(&self, grid: &Grid) -> Option<Box<dyn Objective>> {
        self.coarsens.then(|| Box::new(Self { side: grid.nodes()[0], ..*self }) as _)
    }
}

#[test]
fn every_split_between_terms_rows_and_products_has_the_same_minimiser() {
    let whole = Analysis { side: 14, ..WHOLE };
    let exact = whole.minimiser();
    let splits =
        pairs(&pairs(&[false, true], &[false, true]), &[Rows::None, Rows::Sparse, Rows::All]);
    each(pairs(&splits, &ALL), |(((smooths, coarsens), rows), method)| {
        let problem = Analysis { smooths, coarsens, rows, ..whole }.problem();
        assert!(rmtr::check(&problem, &using(method)).unwrap().derivatives_agree());
        assert_accurate(&solve(&problem, &using(method)), &exact);
    });
}

#[test]
fn the_work_does_not_grow_with_the_grid() {
    each([WHOLE, Analysis { smooths: false, rows: Rows::None, ..WHOLE }], |split| {
        let [small, large] = [49, 193].map(|side| {
            solve(&Analysis { side, ..split }.problem(), &using(Method::Auto)).report().work()
        });
        assert!(large <= 1.15 * small, "{small} and {large}");
    });
}

#[test]
fn exact_rows_add_to_those_of_the_terms_on_every_level() {
    let terms = |problem: Problem| problem.cells(|at| (1.0 + at.gradient_squared()).sqrt());
    let own = Analysis { side: 33, observes: false, penalty: 0.0, rows: Rows::All, ..WHOLE };
    let plane = || {
        Problem::on(grid(&[33, 33]))
            .boundary("x*(1 - x) + y")
            .fixed("abs(x - 0.3) + abs(y - 0.6) < 0.1")
    };
    let exact = tight(&terms(plane().cells(|at| at.gradient_squared() / 2.0)));
    each(GENERAL, |method| {
        let solution = solve(&terms(plane().objective(own)), &using(method).tolerance(1e-10));
        assert_accurate(&solution, &exact);
        assert!(solution.report().work() < 250.0, "{}", summary(&solution));
    });
}

#[test]
fn the_rows_of_terms_are_right_across_a_periodic_end_and_between_fields() {
    let nothing = Analysis {
        side: 2,
        smooths: false,
        observes: false,
        penalty: 0.0,
        rows: Rows::All,
        coarsens: false,
    };
    let torus = grid(&[9, 6, 7]).with_periodic(Axis::X).unwrap().with_periodic(Axis::Z).unwrap();
    let problem =
        Problem::on(torus).field("a").field("b").boundary(0.0).objective(nothing).cells(|at| {
            let (a, b) = (at.field("a"), at.field("b"));
            (1.0 + a.gradient_squared()).sqrt() + (a.dx() + b.dy()).powi(2) + b.gradient_squared()
        });
    let check = rmtr::check(&problem, &using(Method::Auto)).unwrap();
    assert!(check.derivatives_agree() && check.levels().len() > 1, "{check}");
}

#[test]
fn preconditioned_products_keep_bounds_and_the_mean_and_hide_no_load() {
    let free = Analysis { side: 30, observes: false, penalty: 0.0, ..WHOLE };
    let loaded = |load| free.problem().start(2.0).formula(rmtr::Region::Nodes, load);
    let solution = solve(&loaded("cos(pi*x)*u"), &using(Method::Auto));
    assert_accurate(&solution, &tight(&membrane(grid(&[30, 30]), "-cos(pi*x)").start(2.0)));
    let falling = run(&loaded("(0.01 + cos(pi*x))*u"), &using(Method::Auto).max_iterations(5));
    assert_ne!(falling.report().status, Status::Converged);
    let confine = |problem: Problem| problem.boundary(0.0).lower(-0.01).upper(0.02);
    let exact = tight(&confine(membrane(grid(&[30, 30]), "-cos(pi*x)")));
    assert_accurate(&solve(&confine(loaded("cos(pi*x)*u")), &using(Method::Auto)), &exact);
}

#[test]
fn the_report_says_when_rows_are_too_dense_and_what_would_help() {
    let notes = |side| {
        let problem = Analysis { side, rows: Rows::All, ..WHOLE }.problem();
        run(&problem, &using(Method::Auto).max_iterations(0)).report().notes.clone()
    };
    assert!(notes(17).is_empty());
    let [note] = &notes(129)[..] else { panic!("one note") };
    assert!(note.contains("not used") && note.contains("rows_are_exact"), "{note}");
}
