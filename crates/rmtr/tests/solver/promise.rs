//! The promise of `converged` and `unbounded`, against elimination in 256 bits.
//!
//! `RMTR_PROMISE_CASES=100000` makes it a long run.

use crate::extended::*;
use crate::support::*;
use f256::f256;
use rmtr::ndarray::ArrayD;
use rmtr::{Face, Problem, Region, Status};

/// Cases whose convergence has deep lulls, or whose stiffest rows a sample misses.
const TREACHEROUS: [u64; 8] = [990, 1290, 1798, 1834, 1863, 2147, 2189, 2281];

/// `Σ k·u_s²/2 + Σ (m·u²/2 − f·u) + penalty·Σ lap(u)²/2` on unit cells.
struct Case {
    nodes: Vec<usize>,
    conductivity: Vec<f64>,
    mass: Vec<f64>,
    load: Vec<f64>,
    start: Vec<f64>,
    penalty: f64,
    held: Vec<Face>,
}

impl Case {
    fn draw(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let (axes, least, spread) =
            [(1, 8, 150), (2, 5, 12), (2, 5, 12), (3, 4, 3)][random.below(4)];
        let nodes = Vec::from_iter((0..axes).map(|_| least + random.below(spread)));
        let size = nodes.iter().product();
        let mut phases =
            Vec::from_iter((0..2 + random.below(3)).map(|_| random.power_of_ten(20).recip()));
        if random.one_in(2) {
            phases[0] = 0.0;
        }
        let grain = 1 + random.below(5);
        let labels = Vec::from_iter((0..997).map(|_| random.below(phases.len())));
        let label =
            |at| labels[index(&nodes, at).iter().fold(0, |hash, i| (31 * hash + i / grain) % 997)];
        let conductivity = Vec::from_iter((0..size).map(|at| phases[label(at)]));
        let mut sparse = |most_decades| {
            let (rarity, scale) = (
                [1, 10, 60, usize::MAX][random.below(4)],
                random.power_of_ten(most_decades).recip().log2().round().exp2(),
            );
            Vec::from_iter((0..size).map(|_| {
                if rarity < usize::MAX && random.one_in(rarity) {
                    scale * (random.below(9) as f64 - 4.0)
                } else {
                    0.0
                }
            }))
        };
        let (mass, load, start) =
            (Vec::from_iter(sparse(16).into_iter().map(f64::abs)), sparse(12), sparse(0));
        let softest = phases
            .iter()
            .chain(&mass)
            .copied()
            .filter(|&stiffness| stiffness > 0.0)
            .fold(1.0, f64::min);
        let penalty = if random.one_in(4) { random.power_of_ten(20) * softest } else { 0.0 };
        let held = Face::ALL[..2].iter().copied().filter(|_| !random.one_in(3)).collect();
        Self { nodes, conductivity, mass, load, start, penalty, held }
    }

    fn problem(&self) -> Problem {
        let array =
            |values: &[f64]| ArrayD::from_shape_vec(&self.nodes[..], values.to_vec()).unwrap();
        let grid = grid(&self.nodes).with_spacing(vec![1.0; self.nodes.len()]).unwrap();
        let problem = Problem::on(grid)
            .data("k", array(&self.conductivity))
            .data("m", array(&self.mass))
            .data("f", array(&self.load))
            .start(array(&self.start))
            .formula(Region::Edges, "harmonic(k)*u_s^2/2")
            .formula(Region::Points, "m*u^2/2 - f*u")
            .formula(Region::Interior, &format!("{:e}*lap(u)^2/2", self.penalty));
        self.held
            .iter()
            .fold(problem, |problem, &face| problem.boundary_on(face, f64::from(face.is_max())))
    }

    fn exact(&self) -> Quadratic {
        let (nodes, mut squares) = (&self.nodes, Vec::new());
        let stride = |axis: usize| nodes[axis + 1..].iter().product::<usize>();
        for at in 0..self.mass.len() {
            let node = index(nodes, at);
            let is_end = |axis: usize| node[axis] == 0 || node[axis] + 1 == nodes[axis];
            squares.push(Square::of(self.mass[at].into(), 0.0, [(at, 1.0)]));
            for axis in (0..nodes.len()).filter(|&axis| node[axis] + 1 < nodes[axis]) {
                let [a, b] = [at, at + stride(axis)].map(|end| f256::from(self.conductivity[end]));
                let ends = (0..nodes.len()).filter(|&other| other != axis && is_end(other)).count();
                if a * b > f256::ZERO {
                    let weight = f256::from(2.0 * 0.5_f64.powi(ends as i32)) * a * b / (a + b);
                    squares.push(Square::of(weight, 0.0, [(at, 1.0), (at + stride(axis), -1.0)]));
                }
            }
            if !(0..nodes.len()).any(is_end) {
                let sides = (0..nodes.len())
                    .flat_map(|axis| [(at - stride(axis), 1.0), (at + stride(axis), 1.0)]);
                let form = sides.chain([(at, -2.0 * nodes.len() as f64)]);
                squares.push(Square::of(self.penalty.into(), 0.0, form));
            }
        }
        let is_free = |at: usize| {
            let along = index(nodes, at)[0];
            !self.held.iter().any(|face| along == if face.is_max() { nodes[0] - 1 } else { 0 })
        };
        Quadratic {
            squares,
            load: self.load.clone(),
            is_free: (0..self.mass.len()).map(is_free).collect(),
        }
    }
}

#[test]
fn converged_is_accurate_and_unbounded_is_so() {
    let statuses = judge((0..cases(300)).chain(TREACHEROUS), |seed| {
        let case = Case::draw(seed);
        (case.problem(), case.exact())
    });
    let [converged, unbounded] =
        [Status::Converged, Status::Unbounded].map(|s| count(&statuses, s));
    assert!(3 * converged > 2 * statuses.len() && 20 * unbounded > statuses.len());
}
