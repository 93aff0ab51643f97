//! Which coarse nodes move each fine one.

use std::ops::Range;

/// A fine node that a coarse one moves, or the converse.
#[derive(Clone, Copy, Default)]
pub(super) struct Member {
    pub(super) node: u32,
    pub(super) weight: f32,
}

pub(super) const NO_PARENT: u32 = u32::MAX;

/// The coarse nodes that move each node of a fine plane.
#[derive(Clone)]
pub(super) enum Parents {
    /// At most one each, with the weight one: a label a node.
    Single(Vec<u32>),
    /// Where those of each begin, and all of them.
    Many(Vec<u32>, Vec<Member>),
}

impl Parents {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Single(labels) => labels.len(),
            Self::Many(starts, _) => starts.len() - 1,
        }
    }

    /// Calls `visit(coarse node, weight)`.
    #[inline(always)]
    pub(super) fn each(&self, node: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Single(labels) if labels[node] == NO_PARENT => {}
            Self::Single(labels) => visit(labels[node] as usize, 1.0),
            Self::Many(starts, parents) => {
                for parent in &parents[starts[node] as usize..starts[node + 1] as usize] {
                    visit(parent.node as usize, f64::from(parent.weight));
                }
            }
        }
    }

    pub(super) fn renumber(&mut self, numbers: &[u32]) {
        let renumber =
            |node: &mut u32| *node = numbers.get(*node as usize).map_or(NO_PARENT, |&new| new);
        match self {
            Self::Single(labels) => labels.iter_mut().for_each(renumber),
            Self::Many(_, parents) => {
                parents.iter_mut().for_each(|parent| renumber(&mut parent.node))
            }
        }
    }

    pub(super) fn reach(&self) -> Range<usize> {
        let (mut start, mut end) = (usize::MAX, 0);
        for node in 0..self.len() {
            self.each(node, |parent, _| (start, end) = (start.min(parent), end.max(parent + 1)));
        }
        start.min(end)..end
    }
}
