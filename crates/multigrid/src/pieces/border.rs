//! A graph that ranks share. Each has some of its planes, and *ghosts* of the two beside them.

use super::bounds::Bounds;
use crate::ranks::Ranks;
use bytemuck::Pod;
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
