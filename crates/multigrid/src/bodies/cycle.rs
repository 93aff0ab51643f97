//! The K-cycle on levels of bodies.

use super::blocks::{Six, axpy, dot, load_about, motion_at};
use super::pairing::NONE;
use super::{Hierarchy, Level};
use crate::krylov::{Krylov, Norms, Proposal, Search};
use crate::policy::PARALLEL_IN_SINGLES;

impl Hierarchy {
    /// About the motions that a load causes. It counts the `visits` to its level and those below,
    /// and their number says which level that is.
    pub(crate) fn solve(&self, load: Vec<Six>, visits: &mut [u64]) -> Vec<Six> {
        let Some(level) = self.levels.get(self.levels.len() + 1 - visits.len()) else {
            visits[0] += 1;
            return self.last.1.solve(&load);
        };
        let answer = vec![[0.0; 6]; load.len()];
        let (proposed, last) = Default::default();
        let mut visit = Visit { hierarchy: self, level, visits, load, answer, proposed, last };
        Krylov::take_two_steps(&mut visit);
        visit.answer
    }
}

struct Visit<'a> {
    hierarchy: &'a Hierarchy,
    level: &'a Level,
    visits: &'a mut [u64],
    /// What is left of it.
    load: Vec<Six>,
    answer: Vec<Six>,
    /// The proposal and the last direction, each with the matrix times it.
    proposed: [Vec<Six>; 2],
    last: [Vec<Six>; 2],
}

fn add_multiple(factor: f64, terms: &[Six], sums: &mut [Six]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = axpy(factor, term, sum));
}

impl Search for Visit<'_> {
    const PARALLEL: Option<f64> = Some(PARALLEL_IN_SINGLES);

    /// Sweeps forward, corrects on the next level, and sweeps backward.
    fn propose(&mut self, _: bool) -> Proposal {
        let (Level { matrix, parents }, depth) =
            (self.level, self.hierarchy.levels.len() + 1 - self.visits.len());
        let (mut motions, residual) = matrix.forward(&self.load);
        let mut sums = vec![[0.0; 6]; self.hierarchy.sizes().nth(depth + 1).unwrap_or(0)];
        for (&(parent, arm), load) in
            parents.iter().zip(residual).filter(|(place, _)| place.0 != NONE)
        {
            sums[parent as usize] = axpy(1.0, &load_about(arm, load), &sums[parent as usize]);
        }
        self.visits[0] += 1;
        let coarse = self.hierarchy.solve(sums, &mut self.visits[1..]);
        for (&(parent, arm), own) in
            parents.iter().zip(&mut motions).filter(|(place, _)| place.0 != NONE)
        {
            *own = axpy(1.0, &motion_at(arm, coarse[parent as usize]), own);
        }
        matrix.backward(self.load.clone(), &mut motions);
        let forces = matrix.product(&motions);
        let [work, curvature, overlap] =
            [&self.load, &forces, &self.last[1]].map(|other| dot(&motions, other));
        self.proposed = [motions, forces];
        Proposal { slope: -work, curvature, overlap, ..Proposal::default() }
    }

    fn advance(&mut self, keep: f64, length: f64) -> Norms {
        self.proposed
            .iter_mut()
            .zip(&self.last)
            .for_each(|(next, last)| add_multiple(keep, last, next));
        self.last = std::mem::take(&mut self.proposed);
        add_multiple(length, &self.last[0], &mut self.answer);
        add_multiple(-length, &self.last[1], &mut self.load);
        Norms::default()
    }
}
