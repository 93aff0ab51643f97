//! The coarse levels of a network: graphs whose nodes are connected pieces of the level above.

mod coarsen;
mod cycle;
mod elimination;
pub(crate) mod graph;
pub(crate) mod sets;
mod sweeps;
#[cfg(test)]
mod tests;

pub(crate) use cycle::Vectors;

use crate::policy::{ELIMINATED_NODES, ELIMINATION_WORK, MOST_LEVELS, WORK_RATIO};
use coarsen::Parents;
use elimination::Elimination;
use graph::{Draft, Graph};

struct Level {
    graph: Graph,
    parents: Parents,
    /// Whether a visit takes two steps of conjugate gradients, or else one cycle.
    is_doubled: bool,
}

pub(crate) struct Hierarchy {
    /// From fine to coarse, but for the last.
    levels: Vec<Level>,
    last: Graph,
    elimination: Elimination,
    /// The greatest ratio of the diagonal's sum over a piece to what holds that piece.
    pub(crate) cancellation: f64,
}

impl Hierarchy {
    /// Coarsens the pieces of so many voxels until they are cheap to eliminate, if they ever are.
    pub(crate) fn new(mut draft: Draft, voxels: usize) -> Option<Self> {
        let budget = ELIMINATION_WORK.0 * voxels.max(ELIMINATION_WORK.1);
        let (mut levels, mut cancellation) = (Vec::new(), 1.0_f64);
        let (mut visits, mut allowed) = (1.0, 2.0 * draft.graph.len() as f64);
        while levels.len() < MOST_LEVELS {
            let len = draft.graph.len();
            let is_small = len <= ELIMINATED_NODES.min(budget / 100) || !draft.has_links();
            if let Some(elimination) = is_small.then(|| Elimination::new(&draft, budget)).flatten()
            {
                let cancellation = cancellation.max(elimination.cancellation);
                return Some(Self { levels, last: draft.graph, elimination, cancellation });
            }
            cancellation = cancellation.max(draft.cancellation().into());
            // Visits double for as long as the work still shrinks from level to level.
            let is_doubled = 2.0 * visits * len as f64 <= allowed;
            (visits, allowed) =
                (if is_doubled { 2.0 * visits } else { visits }, WORK_RATIO * allowed);
            let (parents, coarse) = draft.coarsen();
            let graph = std::mem::replace(&mut draft, coarse).graph;
            levels.push(Level { graph, parents, is_doubled });
        }
        None
    }

    /// Depth zero is the finest.
    pub(crate) fn graph(&self, depth: usize) -> &Graph {
        self.levels.get(depth).map_or(&self.last, |level| &level.graph)
    }

    /// The nodes of each level.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = usize> {
        (0..=self.levels.len()).map(|depth| self.graph(depth).len())
    }

    /// For each node of the finest graph, a label that just the nodes of its cluster share, or zero
    /// if anything holds that cluster.
    pub(crate) fn floating_labels(&self) -> Vec<u32> {
        let mut count = 0;
        let mut fresh = || {
            count += 1;
            count
        };
        let mut labels = vec![0; self.last.len()];
        self.elimination.label_floating(&mut labels, &mut fresh);
        for depth in (0..=self.levels.len()).rev() {
            if let Some(Level { parents, .. }) = self.levels.get(depth) {
                labels = parents.of.iter().map(|&parent| labels[parent as usize]).collect();
            }
            // A cluster that has become one node goes no further.
            for plane in &self.graph(depth).planes {
                let nodes = labels[plane.bounds.nodes()].iter_mut().zip(&plane.inverse);
                nodes
                    .filter(|(_, inverse)| **inverse == 0.0)
                    .for_each(|(label, _)| *label = fresh());
            }
        }
        labels
    }
}
