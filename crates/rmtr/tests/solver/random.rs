//! Random convex problems, each stated twice: to the library, and to a dense solver.

use crate::dense::Dense;
use crate::support::{GENERAL, assert_accurate, each, solve, using};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rmtr::ndarray::{ArrayD, Dimension, indices};
use rmtr::{Axis, Face, Grid, Method, Problem};

const FIELDS: [&str; 2] = ["u", "v"];

/// A first corner in a cell, and a path from it: each step has an axis and a sign.
type Simplex = ([isize; 3], Vec<(usize, isize)>);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Held,
    Free,
    Robin,
}

#[derive(Clone, Debug)]
struct Case {
    nodes: Vec<usize>,
    lengths: [f64; 3],
    periodic: [bool; 3],
    fields: usize,
    sides: [[Side; 6]; 2],
    /// The shares of the nodes that are fixed, bounded below and bounded above.
    shares: [f64; 3],
    jump: f64,
    quartic: f64,
    bending: f64,
    start: f64,
    seed: u64,
}

fn cases(jumps: &'static [f64]) -> impl Strategy<Value = Case> {
    let sizes = |most: usize, axes: usize| prop::collection::vec(2..=most, axes);
    let side = || prop::array::uniform6(select(&[Side::Held, Side::Free, Side::Robin][..]));
    let geometry = (
        prop_oneof![sizes(120, 1), sizes(17, 2), sizes(7, 3)],
        prop::array::uniform3(select(&[1.0, 1.0, 1.0, 0.1, 7.0][..])),
        prop::array::uniform3(prop::bool::weighted(0.25)),
        1..=2_usize,
        [side(), side()],
        prop::array::uniform3(select(&[0.0, 0.0, 0.0, 0.02, 0.3, 0.9][..])),
    );
    let energy = (
        select(jumps),
        select(&[0.0, 0.0, 3.0][..]),
        select(&[0.0, 0.0, 0.0, 0.01][..]),
        select(&[0.0, 1.0][..]),
        0..1000_u64,
    );
    (geometry, energy).prop_map(
        |(
            (nodes, lengths, periodic, fields, sides, shares),
            (jump, quartic, bending, start, seed),
        )| {
            // The Laplacian cannot wrap around two nodes.
            let periodic = std::array::from_fn(|axis| periodic[axis] && nodes.get(axis) > Some(&2));
            Case {
                nodes,
                lengths,
                periodic,
                fields,
                sides,
                shares,
                jump,
                quartic,
                bending,
                start,
                seed,
            }
        },
    )
}

/// The arrays of one field.
struct Arrays {
    load: ArrayD<f64>,
    rim: ArrayD<f64>,
    start: ArrayD<f64>,
    fixed: ArrayD<f64>,
    lower: ArrayD<f64>,
    upper: ArrayD<f64>,
}

impl Case {
    fn grid(&self) -> Grid {
        let domain = Vec::from_iter(self.lengths[..self.nodes.len()].iter().map(|&l| [0.0, l]));
        let grid = Grid::unit(&self.nodes).unwrap().with_domain(domain).unwrap();
        let periodic = grid.axes().filter(|axis| self.periodic[axis.index()]);
        periodic.fold(grid, |grid, axis| grid.with_periodic(axis).unwrap())
    }

    /// A function of numbers that are spread evenly from 0 to 1.
    fn noise(&self, stream: u64, shape: impl Fn(f64) -> f64) -> ArrayD<f64> {
        let mut state = (self.seed * 64 + stream + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ArrayD::from_shape_simple_fn(&self.nodes[..], || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            shape((state >> 11) as f64 / (1_u64 << 53) as f64)
        })
    }

    fn has_bounds(&self) -> bool {
        self.shares[1] + self.shares[2] > 0.0
    }

    fn coefficient(&self) -> ArrayD<f64> {
        self.noise(63, |r| if r < 0.15 { self.jump } else { 1.0 })
    }

    fn arrays(&self, field: usize) -> Arrays {
        let ([fixed, lower, upper], first) = (self.shares, 8 * field as u64);
        let bound = |share: f64, r: f64| if r < share { 0.3 * r / share } else { f64::INFINITY };
        Arrays {
            load: self.noise(first, |r| 40.0 * r - 17.0),
            rim: self.noise(first + 1, |r| r - 0.5),
            start: self.noise(first + 2, |r| self.start * (r - 0.5)),
            fixed: self.noise(first + 3, |r| f64::from(r < fixed)),
            lower: self.noise(first + 4, |r| -bound(lower, r)),
            upper: self.noise(first + 5, |r| bound(upper, r)),
        }
    }

    fn faces(&self, field: usize, side: Side) -> Vec<Face> {
        self.grid().faces().filter(|&face| self.sides[field][face as usize] == side).collect()
    }

    fn problem(&self) -> Problem {
        let mut problem = Problem::on(self.grid()).data("w", self.coefficient());
        for (field, &name) in FIELDS[..self.fields].iter().enumerate() {
            let (arrays, load) = (self.arrays(field), format!("load{name}"));
            problem = problem
                .data(&load, arrays.load)
                .field(name)
                .start(arrays.start)
                .fixed(arrays.fixed)
                .cells(|at| at.data("w") * at.field(name).gradient_squared() / 2.0)
                .nodes(|at| {
                    let (u, lap) = (at.field(name).value(), at.field(name).lap());
                    (u * u + self.bending * lap * lap) / 2.0 + self.quartic * u.powi(4) / 4.0
                        - at.data(&load) * u
                });
            if self.has_bounds() {
                problem = problem.lower(arrays.lower).upper(arrays.upper);
            }
            for face in self.faces(field, Side::Held) {
                problem = problem.boundary_on(face, arrays.rim.clone());
            }
            for face in self.faces(field, Side::Robin) {
                problem = problem.face(face, |at| at.data(name).powi(2) - at.data(name));
            }
        }
        match self.fields {
            1 => problem,
            _ => problem.nodes(|at| 10.0 * (at.u() - at.field("v").value()).powi(2)),
        }
    }

    /// The place of a node that is moved by some steps, wrapping or mirroring at the ends.
    fn place(&self, field: usize, node: &[usize], by: [isize; 3]) -> usize {
        (0..node.len()).fold(field, |place, axis| {
            let (n, i) = (self.nodes[axis] as isize, node[axis] as isize + by[axis]);
            let i =
                if self.periodic[axis] { i.rem_euclid(n) } else { i.abs().min(2 * (n - 1) - i) };
            place * self.nodes[axis] + i as usize
        })
    }

    fn simplices(&self) -> Vec<Simplex> {
        let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        match self.nodes.len() {
            1 => vec![([0; 3], vec![(0, 1)])],
            2 => vec![([1, 0, 0], vec![(0, -1), (1, 1)]), ([1, 0, 0], vec![(1, 1), (0, -1)])],
            _ => orders.map(|order| ([0; 3], order.map(|axis| (axis, 1)).to_vec())).to_vec(),
        }
    }

    fn add_cell(&self, dense: &mut Dense, field: usize, node: &[usize], w: &[f64]) {
        let (grid, simplices) = (self.grid(), self.simplices());
        for (first, path) in &simplices {
            let mut corners = vec![*first];
            for (k, &(axis, by)) in path.iter().enumerate() {
                corners.push(corners[k]);
                corners[k + 1][axis] += by;
            }
            let sum: f64 = corners.iter().map(|&by| w[self.place(0, node, by)]).sum();
            let weight = sum * grid.cell_volume() / (corners.len() * simplices.len()) as f64;
            for (edge, &(axis, _)) in corners.windows(2).zip(path) {
                let [from, to] = [0, 1].map(|end| self.place(field, node, edge[end]));
                let h = grid.spacing(Axis::ALL[axis]);
                dense.add(weight / (h * h), 2, &[(to, 1.0), (from, -1.0)]);
            }
        }
    }

    fn dense(&self) -> Dense {
        let (grid, w, mut dense) = (self.grid(), self.coefficient(), Dense::default());
        for field in 0..self.fields {
            let arrays = self.arrays(field);
            for index in indices(&self.nodes[..]) {
                let node = index.slice();
                let here = self.place(field, node, [0; 3]);
                let is_on = |face: &Face| {
                    let axis = face.axis().index();
                    node[axis] == if face.is_max() { self.nodes[axis] - 1 } else { 0 }
                };
                if !grid.faces().filter(is_on).any(Face::is_max) {
                    self.add_cell(&mut dense, field, node, w.as_slice().unwrap());
                }
                let volume = grid.faces().filter(is_on).fold(grid.cell_volume(), |v, _| v / 2.0);
                let mut lap = Vec::new();
                for (axis, (by, tap)) in
                    grid.axes().flat_map(|a| [(-1, 1.0), (0, -2.0), (1, 1.0)].map(|t| (a, t)))
                {
                    let by = Axis::ALL.map(|other| if other == axis { by } else { 0 });
                    lap.push((self.place(field, node, by), tap / grid.spacing(axis).powi(2)));
                }
                dense.add(volume * self.bending, 2, &lap);
                for (factor, power) in [(-arrays.load[node], 1), (1.0, 2), (self.quartic, 4)] {
                    dense.add(volume * factor, power, &[(here, 1.0)]);
                }
                if field == 1 {
                    dense.add(
                        20.0 * volume,
                        2,
                        &[(here, 1.0), (self.place(0, node, [0; 3]), -1.0)],
                    );
                }
                for face in self.faces(field, Side::Robin).into_iter().filter(is_on) {
                    let area = 2.0 * volume / grid.spacing(face.axis());
                    dense.add(2.0 * area, 2, &[(here, 1.0)]);
                    dense.add(-area, 1, &[(here, 1.0)]);
                }
                let [low, up] = if arrays.fixed[node] != 0.0 {
                    [arrays.start[node]; 2]
                } else if self.faces(field, Side::Held).iter().any(is_on) {
                    [arrays.rim[node]; 2]
                } else {
                    [arrays.lower[node], arrays.upper[node]]
                };
                dense.lower.push(low);
                dense.upper.push(up);
            }
        }
        dense
    }

    fn compare(&self, methods: &[Method]) {
        let (problem, dense) = (self.problem(), self.dense());
        let exact = dense.minimiser();
        each(methods, |&method| {
            let most = if method == Method::Auto { 300 } else { 3000 };
            let solution = solve(&problem, &using(method).max_iterations(most));
            let values = Vec::from_iter(solution.values().iter().copied());
            assert!(
                (0..values.len()).all(|i| (dense.lower[i]..=dense.upper[i]).contains(&values[i]))
            );
            let (value, reported) = (dense.expand(&values).0, solution.report().objective);
            assert!(
                (value - reported).abs() <= 1e-9 * (1.0 + value.abs()),
                "{value} or {reported}"
            );
            let exact = ArrayD::from_shape_vec(solution.values().shape(), exact.clone()).unwrap();
            assert_accurate(&solution, &exact);
        });
    }
}

/// The same cases on every run. They are small already, so a failure is shown and not shrunk.
fn compare_all(cases: impl Strategy<Value = Case>, methods: &[Method]) {
    let mut runner =
        TestRunner::new(Config { rng_seed: RngSeed::Fixed(2006), ..Config::default() });
    let cases = Vec::from_iter((0..100).map(|_| cases.new_tree(&mut runner).unwrap().current()));
    each(cases, |case| case.compare(methods));
}

const MILD: &[f64] = &[1.0, 1e2];

#[test]
fn random_problems_match_a_dense_solve() {
    compare_all(cases(MILD).prop_filter("no bounds", |case| !case.has_bounds()), &GENERAL);
}

#[test]
fn random_problems_with_bounds_match_a_dense_solve() {
    let is_wanted = |case: &Case| case.has_bounds() && case.bending == 0.0;
    compare_all(cases(MILD).prop_filter("bounds", is_wanted), &GENERAL);
}

#[test]
fn random_fourth_order_problems_with_bounds_match_a_dense_solve() {
    let bent = cases(MILD).prop_map(|case| Case { bending: 0.01, ..case });
    compare_all(bent.prop_filter("bounds", Case::has_bounds), &GENERAL);
}

/// The paper's method has no cure for large jumps.
#[test]
fn random_problems_with_large_jumps_match_a_dense_solve() {
    compare_all(cases(&[1e6]).prop_filter("no bounds", |case| !case.has_bounds()), &[Method::Auto]);
}

#[test]
fn random_problems_with_large_jumps_and_bounds_match_a_dense_solve() {
    compare_all(cases(&[1e6]).prop_filter("bounds", Case::has_bounds), &[Method::Auto]);
}
