//! A graph that ranks share. Each has some of its planes, and *ghosts* of the two beside them.

use super::graph::{Bounds, Graph};
use crate::ranks::{Ranks, total};
use bytemuck::Pod;
use rmtr_grid::internal::Tally;
use rmtr_simd::LANES;

pub(crate) struct Border {
    pub(crate) ranks: Ranks,
    /// The ghosts follow the rank's own nodes, in this order.
    pub(crate) above: Bounds,
    pub(crate) below: Bounds,
    /// The nodes of each rank.
    pub(crate) shares: Vec<usize>,
    /// Whether some rank has one plane, which it cannot coarsen along x.
    pub(crate) is_thin: bool,
}

impl Border {
    /// The bounds of planes of so many red nodes, and so many in all. On ranks, the ghosts' follow.
    pub(crate) fn number(
        ranks: Option<&Ranks>,
        counts: impl Iterator<Item = (usize, usize)>,
    ) -> (Vec<Bounds>, Option<Self>) {
        let Some(ranks) = ranks else { return (Bounds::of(counts), None) };
        let mut counts = Vec::from_iter(counts.map(<[usize; 2]>::from));
        let (planes, mut below, mut above) = (counts.len(), [0; 2], [0; 2]);
        ranks.exchange([&counts[0][..], &counts[planes - 1][..]], [&mut below[..], &mut above[..]]);
        let all = ranks.each([planes, counts.iter().map(|count| count[1]).sum()]);
        counts.extend([above, below]);
        let bounds = Bounds::of(counts.into_iter().map(Into::into));
        let border = Self {
            ranks: ranks.clone(),
            above: bounds[planes],
            below: bounds[planes + 1],
            shares: all.iter().map(|rank| rank[1]).collect(),
            is_thin: all.iter().any(|rank| rank[0] == 1),
        };
        (bounds, Some(border))
    }

    /// The number of a rank's first node in the whole graph.
    pub(crate) fn first_of(&self, rank: usize) -> usize {
        LANES + self.shares[..rank].iter().sum::<usize>()
    }

    /// Makes a vector of the whole graph from every rank's part.
    pub(crate) fn join<T: Pod>(&self, part: &[T], whole: &mut [T]) {
        self.ranks.join((&part[LANES..self.above.first], &self.shares), &mut whole[LANES..]);
    }

    /// Takes this rank's part from a vector of the whole graph.
    pub(crate) fn take<T: Copy>(&self, whole: &[T], part: &mut [T]) {
        let own = &mut part[LANES..self.above.first];
        own.copy_from_slice(&whole[self.first_of(self.ranks.link.rank())..][..own.len()]);
    }
}

impl Graph {
    pub(crate) fn ranks(&self) -> Option<&Ranks> {
        self.border.as_ref().map(|border| &border.ranks)
    }

    /// The length of the whole graph's vectors.
    pub(crate) fn size(&self) -> usize {
        self.border.as_ref().map_or(self.len(), |border| border.first_of(border.shares.len()))
    }

    /// The tally of all ranks.
    pub(crate) fn total(&self, mine: Tally) -> Tally {
        total(self.ranks(), mine)
    }

    /// Renews the ghosts of a vector.
    pub(crate) fn fetch<T: Pod>(&self, vector: &mut [T]) {
        let Some(Border { ranks, above, .. }) = &self.border else { return };
        let (own, ghosts) = vector.split_at_mut(above.first);
        let (high, low) = ghosts.split_at_mut(above.nodes().len());
        let ends = [0, self.planes.len() - 1].map(|plane| &own[self.planes[plane].bounds.nodes()]);
        ranks.exchange(ends, [low, high]);
    }
}
