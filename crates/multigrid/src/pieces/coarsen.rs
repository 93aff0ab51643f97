//! Coarsens a graph: its strongly connected pieces within blocks of 2×2×2 become the next nodes.

use super::border::Border;
use super::bounds::Bounds;
use super::graph::{Draft, GROUND, Origin, Packer, Plane, add_link};
use super::sets::{Set, join_if_strong, root};
use crate::policy::{HELD_BY_GROUND, STRONG_AXIS, STRONG_LINK};
use crate::runs::{Numbers, Sharing};
use rmtr_grid::internal::Tally;
use rmtr_simd::LANES;
use std::ops::Range;

/// How the nodes of one level belong to those of the next.
pub(crate) struct Parents {
    /// For each node, or [`GROUND`] if it needs no correction.
    pub(crate) of: Numbers<u32>,
    /// The planes that become one.
    pub(crate) slab: usize,
}

/// The pieces of the planes that become one.
struct Pieces {
    /// Each node's piece, counted from one, or zero.
    labels: Vec<u32>,
    blocks: Vec<[u32; 2]>,
    reds: usize,
}

impl Draft {
    pub(crate) fn coarsen(&self) -> (Parents, Self) {
        let (sharing, factors) = (Sharing::of(8 * self.graph.len()), self.halving());
        let dims = [0, 1, 2].map(|axis| self.dims[axis].div_ceil(factors[axis]));
        let planes = |slab: usize| slab * factors[0]..self.dims[0].min((slab + 1) * factors[0]);
        let before = self.graph.ranks().map_or(0, |ranks| ranks.before(dims[0]));
        let find = |(): &mut (), slab| self.find(before + slab, planes(slab), factors);
        let pieces = sharing.map(dims[0], || (), find);
        let counts = pieces.iter().map(|found| (found.reds, found.blocks.len()));
        let (bounds, border) = Border::number(self.graph.ranks(), counts);

        let mut of = Numbers::zeros(self.graph.len());
        sharing.each(self.graph.parts(&mut of), |plane, parents| {
            let slab = plane / factors[0];
            let skipped = self.nodes(planes(slab).start..plane + 1).len() - parents.len();
            for (parent, &label) in parents.iter_mut().zip(&pieces[slab].labels[skipped..]) {
                *parent = if label == 0 { GROUND } else { bounds[slab].first as u32 + label - 1 };
            }
            Tally::default()
        });
        if let Some((fine, coarse)) = self.graph.border.as_ref().zip(border.as_ref()) {
            // The ghosts' parents arrive in their owners' numbers.
            let (mut below, mut above) = ([0], [0]);
            let firsts = [0, dims[0] - 1].map(|slab| [bounds[slab].first]);
            fine.ranks.exchange([&firsts[0][..], &firsts[1][..]], [&mut below[..], &mut above[..]]);
            self.graph.fetch(&mut of);
            for (ghosts, theirs, ours) in
                [(fine.below, below[0], coarse.below), (fine.above, above[0], coarse.above)]
            {
                for parent in of[ghosts.nodes()].iter_mut().filter(|parent| **parent != GROUND) {
                    *parent = (*parent as usize - theirs + ours.first) as u32;
                }
            }
        }
        let join = |(): &mut (), slab: usize, packer: &mut Packer| {
            self.join((planes(slab), &of), (bounds[slab], &pieces[slab].blocks), packer);
        };
        let (mut coarse, _) = Self::pack((&bounds, dims), sharing, || (), join);
        coarse.graph.border = border;
        (Parents { of, slab: factors[0] }, coarse)
    }

    fn nodes(&self, planes: Range<usize>) -> Range<usize> {
        self.graph.planes[planes.start].bounds.first..self.graph.planes[planes.end - 1].bounds.end
    }

    /// Visits each node of some planes: its place among them, its plane, and its place there.
    #[inline(always)]
    fn each_node(&self, planes: Range<usize>, mut visit: impl FnMut(usize, &Plane, usize)) {
        let first = self.graph.planes[planes.start].bounds.first;
        for plane in &self.graph.planes[planes] {
            (0..plane.inverse.len())
                .for_each(|node| visit(plane.bounds.first - first + node, plane, node));
        }
    }

    /// Two for the axes along which sweeps smooth, by a sample of the links, and one for the
    /// others.
    fn halving(&self) -> [usize; 3] {
        let (mut strength, stride) = ([0.0; 3], (self.graph.size() / 2000) | 1);
        for plane in &self.graph.planes {
            let (first, blocks) = (plane.bounds.first, &self.origins[plane.bounds.nodes()]);
            for node in (first.next_multiple_of(stride) - first..blocks.len()).step_by(stride) {
                for (to, weight) in plane.links(node).filter(|link| link.0 != GROUND) {
                    let axis = match blocks.get((to as usize).wrapping_sub(first)) {
                        None => Some(0),
                        Some(there) => (1..3)
                            .find(|axis| there.block[axis - 1] != blocks[node].block[axis - 1]),
                    };
                    let share = f64::from(weight * plane.inverse[node]);
                    axis.into_iter().for_each(|axis| strength[axis] += share);
                }
            }
        }
        let strength = self.graph.total(Tally { sums: strength, ..Tally::default() }).sums;
        let strongest = strength.into_iter().fold(0.0, f64::max);
        strength.map(|own| if own < STRONG_AXIS * strongest { 1 } else { 2 })
    }

    fn find(&self, slab: usize, planes: Range<usize>, factors: [usize; 3]) -> Pieces {
        let nodes = self.nodes(planes.clone());
        let local =
            |to: u32| Some((to as usize).wrapping_sub(nodes.start)).filter(|&n| n < nodes.len());
        let (mut sets, mut blocks) =
            (Vec::with_capacity(nodes.len()), Vec::with_capacity(nodes.len()));
        let (origins, shifts) = (&self.origins[nodes.clone()], factors.map(usize::ilog2));
        // Ground counts as a link, or a node that it holds would be tied to floating grains.
        self.each_node(planes.clone(), |own, plane, node| {
            let (mut strongest, mut ground, mut others) = (0.0, 0.0, 0.0);
            for (to, weight) in plane.slots(node) {
                strongest = if weight > strongest { weight } else { strongest };
                ground += if to == GROUND { weight } else { 0.0 };
                others += if to == GROUND { 0.0 } else { weight };
            }
            let [row, column] = origins[own].block;
            sets.push(Set::single(own, strongest));
            blocks.push(
                (ground < HELD_BY_GROUND * others)
                    .then_some([row >> shifts[1], column >> shifts[2]]),
            );
        });
        self.each_node(planes.clone(), |own, plane, node| {
            for (to, weight) in plane.slots(node).filter(|_| blocks[own].is_some()) {
                let other = (to as usize).wrapping_sub(nodes.start);
                if other < own && blocks[other] == blocks[own] {
                    join_if_strong(&mut sets, [own, other], weight);
                }
            }
        });
        // A node that is left alone joins its strongest neighbour in the slab, in whatever block.
        self.each_node(planes, |own, plane, node| {
            if sets[own].parent as usize == own && !sets[own].is_joined && blocks[own].is_some() {
                let mut best = (own, STRONG_LINK * sets[own].strongest);
                for (to, weight) in plane.links(node) {
                    let other = local(to).filter(|&n| weight > best.1 && blocks[n].is_some());
                    best = other.map_or(best, |other| (other, weight));
                }
                let adopter = root(&sets, best.0);
                (sets[own].parent, sets[adopter].is_joined) = (adopter as u32, true);
            }
        });
        number(slab, &sets, &blocks)
    }

    /// The Galerkin product: the link between two pieces is the sum of those between their members.
    fn join(
        &self,
        (planes, parents): (Range<usize>, &[u32]),
        (bounds, blocks): (Bounds, &[[u32; 2]]),
        packer: &mut Packer,
    ) {
        let (nodes, origins) = (self.nodes(planes.clone()), &*self.origins);
        let [first, last] = [planes.start, planes.end - 1].map(|plane| &self.graph.planes[plane]);
        // The members of each piece, as linked lists that end in ground.
        let (mut heads, mut next) = (vec![GROUND; blocks.len()], vec![GROUND; nodes.len()]);
        for node in nodes.clone().filter(|&node| parents[node] != GROUND) {
            let head = &mut heads[parents[node] as usize - bounds.first];
            next[node - nodes.start] = std::mem::replace(head, node as u32);
        }
        let mut links = Vec::new();
        for ((piece, mut member), &block) in bounds.nodes().zip(heads).zip(blocks) {
            let mut magnitude = 0.0;
            links.clear();
            while member != GROUND {
                let node = member as usize;
                let plane = if node < first.bounds.end { first } else { last };
                for (to, weight) in plane.links(node - plane.bounds.first) {
                    if parents[to as usize] as usize != piece {
                        add_link(&mut links, parents[to as usize], weight);
                    }
                }
                magnitude += origins[node].magnitude;
                member = next[node - nodes.start];
            }
            packer.push(&links, Origin { block, magnitude });
        }
    }
}

/// Blocks are coloured like a chessboard, and a piece has the colour of its root's block.
fn number(slab: usize, sets: &[Set], blocks: &[Option<[u32; 2]>]) -> Pieces {
    let mut pieces = Pieces { labels: vec![0; sets.len()], blocks: Vec::new(), reds: 0 };
    for colour in 0..2 {
        pieces.reds = pieces.blocks.len();
        for (own, block) in
            blocks.iter().enumerate().filter(|(n, _)| sets[*n].parent as usize == *n)
        {
            if let Some(block) = block.filter(|[j, k]| (slab as u32 + j + k) % 2 == colour) {
                pieces.blocks.push(block);
                pieces.labels[own] = pieces.blocks.len() as u32;
            }
        }
        pieces.blocks.resize(pieces.blocks.len().next_multiple_of(LANES), [0; 2]);
    }
    (0..sets.len()).for_each(|own| pieces.labels[own] = pieces.labels[root(sets, own)]);
    pieces
}
