//! Chooses which stages share a pass through memory.
//!
//! A thread needs twice as many planes as a pass has in hand. So one deep pass suits few threads,
//! and many threads need several shallow ones.

use crate::Level;
use std::ops::Range;

/// What to run over a vector.
#[derive(Clone, Copy)]
pub struct Stages<'a> {
    /// How many planes away each stage reads. They must not decrease.
    pub reaches: &'a [usize],
    /// The most planes in one turn of a stage.
    pub block: usize,
    /// What a stage costs, in plain passes over a vector.
    pub stage_cost: usize,
    /// What another pass costs, in stages.
    pub pass_cost: usize,
    /// Whether the last stage writes nothing.
    pub ends_reading: bool,
}

impl Stages<'_> {
    /// The planes that a triangle of these stages touches on each side of its seam.
    pub(super) fn margin(&self, group: &Range<usize>) -> usize {
        self.depth(group) + self.reaches[group.end - 1]
    }

    pub(super) fn depth(&self, group: &Range<usize>) -> usize {
        self.reaches[group.clone()].iter().sum()
    }

    pub(super) fn only_reads(&self, group: &Range<usize>) -> bool {
        self.ends_reading && group.start + 1 == self.reaches.len()
    }

    /// The threads that can share a pass over so many planes.
    pub(super) fn threads(&self, level: &Level, planes: usize, group: &Range<usize>) -> usize {
        level.threads_for(
            planes,
            if self.only_reads(group) { 1 } else { 2 * self.margin(group) },
            group.len() * self.stage_cost,
        )
    }

    /// The passes that leave the busiest thread the least to do.
    pub(super) fn groups(&self, level: &Level) -> Vec<Range<usize>> {
        let (all, planes) = (0..self.reaches.len(), level.owned().len());
        let threads = |group: &Range<usize>| self.threads(level, planes, group);
        if threads(&all) == level.threads_for(planes, 1, all.len() * self.stage_cost) {
            return vec![all];
        }
        // For each number of stages: the least cost of so many, and where their last pass begins.
        let mut best = vec![(0, 0)];
        for end in 1..=all.end {
            let cost = |start: usize| {
                best[start].0
                    + (end - start + self.pass_cost) * planes.div_ceil(threads(&(start..end)))
            };
            best.extend((0..end).map(|start| (cost(start), start)).min());
        }
        let (mut groups, mut end) = (Vec::new(), all.end);
        while end > 0 {
            groups.insert(0, best[end].1..end);
            end = best[end].1;
        }
        groups
    }
}
