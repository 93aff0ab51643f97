//! The promise of `converged` and `unbounded`, against elimination in 256 bits.
//!
//! `RMTR_PROMISE_CASES=100000` makes it a long run.

use crate::support::*;
use f256::f256;
use rmtr::ndarray::ArrayD;
use rmtr::{Face, Method, Problem, Region, Status};

/// Cases whose convergence has deep lulls, or whose stiffest rows a sample misses.
const TREACHEROUS: [u64; 8] = [990, 1290, 1798, 1834, 1863, 2147, 2189, 2281];

struct Random(u64);

impl Random {
    fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % end
    }

    fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    fn power_of_ten(&mut self, most: usize) -> f64 {
        10.0_f64.powi(self.below(most + 1) as i32)
    }
}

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
        let mut random = Random(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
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

    /// Each term as a weight and a linear form, whose square counts half.
    fn squares(&self) -> Vec<(f256, Vec<(usize, f64)>)> {
        let (nodes, mut all) = (&self.nodes, Vec::new());
        let stride = |axis: usize| nodes[axis + 1..].iter().product::<usize>();
        for at in 0..self.mass.len() {
            let node = index(nodes, at);
            let is_end = |axis: usize| node[axis] == 0 || node[axis] + 1 == nodes[axis];
            all.push((f256::from(self.mass[at]), vec![(at, 1.0)]));
            for axis in (0..nodes.len()).filter(|&axis| node[axis] + 1 < nodes[axis]) {
                let [a, b] = [at, at + stride(axis)].map(|end| f256::from(self.conductivity[end]));
                let share = 0.5_f64
                    .powi((0..nodes.len()).filter(|&other| other != axis && is_end(other)).count()
                        as i32);
                if a * b > f256::ZERO {
                    all.push((
                        f256::from(2.0 * share) * a * b / (a + b),
                        vec![(at, 1.0), (at + stride(axis), -1.0)],
                    ));
                }
            }
            if !(0..nodes.len()).any(is_end) {
                let sides = (0..nodes.len())
                    .flat_map(|axis| [(at - stride(axis), 1.0), (at + stride(axis), 1.0)]);
                all.push((
                    f256::from(self.penalty),
                    sides.chain([(at, -2.0 * nodes.len() as f64)]).collect(),
                ));
            }
        }
        all.retain(|(weight, _)| *weight > f256::ZERO);
        all
    }

    /// The shortest step from `x` to a minimiser, or `None` if there is none.
    fn correction(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.eliminate(x, 0.0).and_then(|_| self.eliminate(x, 1e-45))
    }

    /// With a spring to `x` of this share of the greatest stiffness.
    fn eliminate(&self, x: &[f64], spring: f64) -> Option<Vec<f64>> {
        let size = x.len();
        let is_free = |at: usize| {
            let along = index(&self.nodes, at)[0];
            !self.held.iter().any(|face| along == if face.is_max() { self.nodes[0] - 1 } else { 0 })
        };
        let (mut matrix, mut force) = (
            vec![vec![f256::ZERO; size]; size],
            Vec::from_iter(self.load.iter().map(|&load| f256::from(load))),
        );
        let mut loads = force.clone();
        for (weight, form) in self.squares() {
            let sum = form
                .iter()
                .fold(f256::ZERO, |sum, &(at, a)| sum + f256::from(a) * f256::from(x[at]));
            for &(i, a) in &form {
                force[i] -= weight * sum * f256::from(a);
                form.iter().for_each(|&(j, b)| matrix[i][j] += weight * f256::from(a * b));
            }
        }
        let (free, mut pivots) = (Vec::from_iter((0..size).filter(|&at| is_free(at))), Vec::new());
        let stiffest = free.iter().map(|&i| matrix[i][i]).fold(f256::ZERO, f256::max);
        free.iter().for_each(|&i| matrix[i][i] += stiffest * f256::from(spring));
        let heaviest = self.load.iter().fold(0.0_f64, |most, load| most.max(load.abs()));
        for (turn, &k) in free.iter().enumerate() {
            if matrix[k][k] <= stiffest * f256::from(1e-56) {
                if loads[k].abs() > f256::from(1e-14 * heaviest) {
                    return None;
                }
                continue;
            }
            let coupled = Vec::from_iter(
                free[turn + 1..].iter().copied().filter(|&i| matrix[k][i] != f256::ZERO),
            );
            for (place, &i) in coupled.iter().enumerate() {
                let factor = matrix[k][i] / matrix[k][k];
                for &j in &coupled[place..] {
                    let change = factor * matrix[k][j];
                    matrix[i][j] -= change;
                }
                (force[i], loads[i]) = (force[i] - factor * force[k], loads[i] - factor * loads[k]);
            }
            pivots.push((k, coupled));
        }
        let mut step = vec![f256::ZERO; size];
        for (k, coupled) in pivots.into_iter().rev() {
            step[k] = coupled.iter().fold(force[k], |sum, &j| sum - matrix[k][j] * step[j])
                / matrix[k][k];
        }
        Some(step.iter().map(|value| format!("{value:.6e}").parse().unwrap()).collect())
    }
}

fn index(nodes: &[usize], at: usize) -> Vec<usize> {
    (0..nodes.len())
        .map(|axis| at / nodes[axis + 1..].iter().product::<usize>() % nodes[axis])
        .collect()
}

#[test]
fn converged_is_accurate_and_unbounded_is_so() {
    let cases = std::env::var("RMTR_PROMISE_CASES").map_or(300, |count| count.parse().unwrap());
    let statuses = std::cell::RefCell::new(Vec::new());
    each((0..cases).chain(TREACHEROUS), |seed| {
        let case = Case::draw(seed);
        let solution = run(&case.problem(), &using(Method::Auto).max_iterations(20));
        let (status, values) = (solution.report().status, solution.values());
        statuses.borrow_mut().push(status);
        match (status, case.correction(values.as_slice().unwrap())) {
            (Status::Converged, Some(step)) => {
                let error = step.iter().fold(0.0_f64, |most, s| most.max(s.abs()));
                assert!(
                    error <= 1e-6 * range(values.view()) + 1e-40,
                    "{:?} p {:e} off by {error:.1e} in {:.1e}: {}",
                    case.nodes,
                    case.penalty,
                    range(values),
                    summary(&solution)
                );
            }
            (Status::Converged, None) => panic!("there is no minimum: {}", summary(&solution)),
            (Status::Unbounded, step) => assert!(step.is_none(), "there is a minimum"),
            _ => assert!(solution.report().reason.is_some()),
        }
    });
    let count = |status| statuses.borrow().iter().filter(|&&found| found == status).count() as u64;
    let [converged, unbounded, stalled] =
        [Status::Converged, Status::Unbounded, Status::Stalled].map(count);
    eprintln!("{converged} converged, {unbounded} unbounded and {stalled} stalled of {cases}");
    assert!(3 * converged > 2 * cases && 20 * unbounded > cases);
}
