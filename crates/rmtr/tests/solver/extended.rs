//! Random quadratic problems, judged by elimination in 256 bits.

use crate::support::*;
use f256::f256;
use rmtr::{Method, Problem, Status};
use std::cell::RefCell;

pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % end
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == 0
    }

    pub fn power_of_ten(&mut self, most: usize) -> f64 {
        10.0_f64.powi(self.below(most + 1) as i32)
    }
}

/// `weight · (offset + Σ factor · value)² / 2`.
pub struct Square {
    pub weight: f256,
    pub offset: f256,
    pub form: Vec<(usize, f256)>,
}

impl Square {
    pub fn of(weight: f256, offset: f64, form: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let form = form.into_iter().map(|(at, factor)| (at, factor.into())).collect();
        Self { weight, offset: offset.into(), form }
    }
}

/// A sum of squares, less the work of a load.
pub struct Quadratic {
    pub squares: Vec<Square>,
    pub load: Vec<f64>,
    pub is_free: Vec<bool>,
}

impl Quadratic {
    /// An answer of zero has no range. It may be off by the rounding of the slopes that are imposed.
    fn rounding(&self) -> f64 {
        let is_imposed = |square: &Square| square.form.len() > 1 && square.offset != f256::ZERO;
        if self.squares.iter().any(is_imposed) { 1e-14 } else { 1e-40 }
    }

    /// The shortest step from `x` to a minimiser, or `None` if there is none.
    fn correction(&self, x: &[f64]) -> Option<Vec<f64>> {
        let is_bounded =
            self.load.iter().all(|&load| load == 0.0) || self.eliminate(x, 0.0).is_some();
        self.eliminate(x, 1e-45).filter(|_| is_bounded)
    }

    /// With a spring to `x` of this share of the greatest stiffness.
    fn eliminate(&self, x: &[f64], spring: f64) -> Option<Vec<f64>> {
        let (size, mut matrix) = (x.len(), vec![vec![f256::ZERO; x.len()]; x.len()]);
        let mut force = Vec::from_iter(self.load.iter().map(|&load| f256::from(load)));
        let mut loads = force.clone();
        for Square { weight, offset, form } in self.squares.iter().filter(|s| s.weight > f256::ZERO)
        {
            let sum = form.iter().fold(*offset, |sum, &(at, a)| sum + a * f256::from(x[at]));
            for (i, a) in form.iter().map(|&(i, a)| (i, *weight * a)) {
                force[i] -= sum * a;
                form.iter().filter(|end| end.0 >= i).for_each(|&(j, b)| matrix[i][j] += a * b);
            }
        }
        let (free, mut pivots) =
            (Vec::from_iter((0..size).filter(|&at| self.is_free[at])), Vec::new());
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

pub fn index(nodes: &[usize], at: usize) -> Vec<usize> {
    (0..nodes.len())
        .map(|axis| at / nodes[axis + 1..].iter().product::<usize>() % nodes[axis])
        .collect()
}

/// The usual cases of a quick run, or as many as `RMTR_PROMISE_CASES` asks for.
pub fn cases(quick: u64) -> u64 {
    std::env::var("RMTR_PROMISE_CASES").map_or(quick, |count| count.parse().unwrap())
}

/// Checks the status of the problem that each seed draws, and returns those statuses.
pub fn judge(
    seeds: impl IntoIterator<Item = u64>,
    draw: impl Fn(u64) -> (Problem, Quadratic),
) -> Vec<Status> {
    let statuses = RefCell::new(Vec::new());
    each(seeds, |seed| {
        let (problem, exact) = draw(seed);
        let solution = run(&problem, &using(Method::Auto).max_iterations(20));
        let (status, values) = (solution.report().status, solution.values());
        statuses.borrow_mut().push(status);
        match (status, exact.correction(values.as_slice().unwrap())) {
            (Status::Converged, Some(step)) => {
                let error = step.iter().fold(0.0_f64, |most, s| most.max(s.abs()));
                let (range, summary) = (range(values), summary(&solution));
                assert!(
                    error <= 1e-6 * range + exact.rounding(),
                    "off by {error:.1e} in {range:.1e}: {summary}"
                );
            }
            (Status::Converged, None) => panic!("there is no minimum: {}", summary(&solution)),
            (Status::Unbounded, step) => assert!(step.is_none(), "there is a minimum"),
            _ => assert!(solution.report().reason.is_some()),
        }
    });
    let statuses = statuses.into_inner();
    for status in [Status::Converged, Status::Unbounded, Status::Stalled] {
        eprintln!("{} of {} {status}", count(&statuses, status), statuses.len());
    }
    statuses
}

pub fn count(statuses: &[Status], status: Status) -> usize {
    statuses.iter().filter(|&&found| found == status).count()
}
