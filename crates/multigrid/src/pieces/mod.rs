//! The coarse levels of a network: graphs whose nodes are connected pieces of the level above.

pub(crate) mod border;
pub(crate) mod bounds;
mod coarsen;
mod cycle;
mod elimination;
mod gather;
pub(crate) mod graph;
pub(crate) mod sets;
mod sweeps;
#[cfg(test)]
mod tests;

pub(crate) use cycle::Vectors;

use crate::floating::Spanning;
use crate::policy::{ELIMINATED_NODES, ELIMINATION_WORK, MOST_LEVELS, WORK_RATIO};
use coarsen::Parents;
use elimination::Elimination;
use graph::{Draft, Graph};
use rmtr_grid::internal::Tally;

struct Level {
    graph: Graph,
    /// `None` if the next level is this one, whole on every rank.
    parents: Option<Parents>,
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
        let (mut visits, mut allowed) = (1.0, 2.0 * draft.graph.size() as f64);
        while levels.len() < MOST_LEVELS {
            let (len, border) = (draft.graph.size(), draft.graph.border.as_ref());
            if let Some(border) = border.filter(|border| border.is_thin || len <= ELIMINATED_NODES)
            {
                let whole = draft.gathered(border);
                let graph = std::mem::replace(&mut draft, whole).graph;
                levels.push(Level { graph, parents: None, is_doubled: false });
                continue;
            }
            let is_small = border.is_none()
                && (len <= ELIMINATED_NODES.min(budget / 100) || !draft.has_links());
            if let Some(elimination) = is_small.then(|| Elimination::new(&draft, budget)).flatten()
            {
                let cancellation = cancellation.max(elimination.cancellation);
                return Some(Self { levels, last: draft.graph, elimination, cancellation });
            }
            let greatest = draft.graph.total(Tally::max(draft.cancellation().into()));
            cancellation = cancellation.max(greatest.maxima[0]);
            // Visits double for as long as the work still shrinks from level to level.
            let is_doubled = 2.0 * visits * len as f64 <= allowed;
            (visits, allowed) =
                (if is_doubled { 2.0 * visits } else { visits }, WORK_RATIO * allowed);
            let (parents, coarse) = draft.coarsen();
            let graph = std::mem::replace(&mut draft, coarse).graph;
            levels.push(Level { graph, parents: Some(parents), is_doubled });
        }
        None
    }

    /// Depth zero is the finest.
    pub(crate) fn graph(&self, depth: usize) -> &Graph {
        self.levels.get(depth).map_or(&self.last, |level| &level.graph)
    }

    /// The depth of each level, but for one that is only gathered.
    fn distinct(&self) -> impl Iterator<Item = usize> {
        let is_distinct =
            |&depth: &usize| self.levels.get(depth).is_none_or(|l| l.parents.is_some());
        (0..=self.levels.len()).filter(is_distinct)
    }

    /// The nodes of each level, on all ranks together.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = usize> {
        self.distinct().map(|depth| self.graph(depth).size())
    }

    /// For each node of the finest graph, a label that just the nodes of its cluster share, or zero
    /// if anything holds that cluster. On ranks, the ghosts above have labels too.
    pub(crate) fn floating_labels(&self) -> (Vec<u32>, Option<Spanning>) {
        let (count, mut common) = (std::cell::Cell::new(1), 0);
        let mut fresh = || count.replace(count.get() + 1);
        let mut labels = vec![0; self.last.len()];
        self.elimination.label_floating(&mut labels, &mut fresh);
        for depth in (0..=self.levels.len()).rev() {
            match self.levels.get(depth) {
                Some(Level { parents: Some(parents), .. }) => {
                    labels = parents.of.iter().map(|&parent| labels[parent as usize]).collect();
                }
                Some(Level { graph, .. }) => {
                    let whole = std::mem::replace(&mut labels, vec![0; graph.len()]);
                    graph.border.iter().for_each(|border| border.take(&whole, &mut labels));
                    common = count.get();
                    continue;
                }
                None => {}
            }
            // A cluster that has become one node goes no further.
            for plane in &self.graph(depth).planes {
                let nodes = labels[plane.bounds.nodes()].iter_mut().zip(&plane.inverse);
                nodes
                    .filter(|(_, inverse)| **inverse == 0.0)
                    .for_each(|(label, _)| *label = fresh());
            }
        }
        let (graph, own) = (self.graph(0), count.get() - common);
        let spanning = graph.border.as_ref().map(|border| {
            let ranks = border.ranks.clone();
            let above = ranks.each(own).get(ranks.link.rank() + 1).copied().unwrap_or(0);
            graph.fetch(&mut labels);
            let ghosts = labels[border.above.nodes()].iter_mut();
            ghosts.filter(|label| **label >= common).for_each(|label| *label += own);
            let [common, own, above] = [common, own, above].map(|count| count as usize);
            Spanning { ranks, common, own, above }
        });
        (labels, spanning)
    }
}
