//! A block of 2×2×2 voxels, and its pieces.
//!
//! Corner `c` lies in the block's plane `c >> 2`, row `c >> 1 & 1` and column `c & 1`.

use crate::pieces::sets::{Set, join_if_strong};
use crate::policy::{HELD_BY_GROUND, STRONG_LINK};
use bytemuck::{Pod, Zeroable};
use std::sync::LazyLock;

/// The bit of a corner that changes along each pair of links.
pub(crate) const CORNER_BITS: [usize; 3] = [4, 1, 2];
/// For each pair of links, the corners on the block's near side.
pub(crate) const NEAR: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 4, 6], [0, 1, 4, 5]];

/// The weights of each link at each corner, and those to ground.
#[derive(Default)]
pub(crate) struct Block {
    pub(crate) weights: [[f32; 8]; 6],
    pub(crate) ground: [f32; 8],
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Pieces {
    /// Each corner's piece, counted from one with the largest first, or zero if it has none.
    pub(crate) labels: [u8; 8],
    /// The place of the first among the nodes of the block's slab.
    pub(crate) first: u32,
    pub(crate) count: u16,
    /// The voxels that have links, and yet no piece.
    left_out: u16,
}

impl Pieces {
    /// Whether there is one piece, and every voxel with a link belongs to it.
    #[inline(always)]
    pub(crate) fn is_whole(&self) -> bool {
        (self.count == 1) & (self.left_out == 0)
    }

    /// Those of a block without ground, all of whose links are strong. A corner's byte has a bit
    /// for each of its links.
    #[inline(always)]
    pub(crate) fn of_pores(links: [u8; 8]) -> Self {
        let (mut edges, mut linked) = (0, 0);
        for edge in 0..12 {
            edges |= usize::from(links[ends(edge)[0]] >> (edge / 4 * 2 + 1) & 1) << edge;
        }
        (0..8).for_each(|corner| linked |= u32::from(links[corner] != 0) << corner);
        Self::joined_by(edges, linked)
    }

    /// Those that a set of edges makes of a set of corners.
    #[inline(always)]
    fn joined_by(edges: usize, corners: u32) -> Self {
        let mut pieces = BY_EDGES[edges];
        let unlabelled = (0..8).fold(0, |all, c| all | u32::from(pieces.labels[c] == 0) << c);
        let mut alone = corners & unlabelled;
        while alone != 0 {
            pieces.count += 1;
            pieces.labels[alone.trailing_zeros() as usize % 8] = pieces.count as u8;
            alone &= alone - 1;
        }
        pieces
    }
}

/// For each set of the twelve edges, the pieces that they make of the corners that they touch.
static BY_EDGES: LazyLock<Vec<Pieces>> = LazyLock::new(|| (0..1 << 12).map(label).collect());

#[inline(always)]
fn ends(edge: usize) -> [usize; 2] {
    let near = NEAR[edge / 4][edge % 4];
    [near, near | CORNER_BITS[edge / 4]]
}

fn label(edges: usize) -> Pieces {
    // Each corner's piece, as a set of corners.
    let mut members: [u8; 8] = std::array::from_fn(|corner| 1 << corner);
    for [a, b] in (0..12).filter(|edge| edges >> edge & 1 == 1).map(ends) {
        let both = members[a] | members[b];
        members.iter_mut().filter(|own| **own & both != 0).for_each(|own| *own = both);
    }
    let mut pieces = Vec::from_iter(members.into_iter().filter(|own| own.count_ones() > 1));
    pieces.sort_unstable_by_key(|own| (own.count_zeros(), *own));
    pieces.dedup();
    let label =
        |own: u8| pieces.iter().position(|&piece| piece == own).map_or(0, |at| at as u8 + 1);
    Pieces { labels: members.map(label), count: pieces.len() as u16, ..Pieces::default() }
}

impl Block {
    /// The sum of each corner's links to other voxels.
    #[inline(always)]
    pub(crate) fn linked(&self) -> [f32; 8] {
        let mut sums = [0.0; 8];
        for weights in &self.weights {
            (0..8).for_each(|corner| sums[corner] += weights[corner]);
        }
        sums
    }

    /// The rule is that of a graph's coarsening: see [`join_if_strong`].
    #[inline(always)]
    pub(crate) fn pieces(&self) -> Pieces {
        let (linked, mut strongest) = (self.linked(), self.ground);
        for weights in &self.weights {
            for (most, &weight) in strongest.iter_mut().zip(weights) {
                *most = if weight > *most { weight } else { *most };
            }
        }
        let (mut live, mut kept, mut most) = (0, 0, 0.0);
        for corner in 0..8 {
            live |= u32::from(linked[corner] > 0.0) << corner;
            kept |= u32::from(self.ground[corner] < HELD_BY_GROUND * linked[corner]) << corner;
            most = if strongest[corner] > most { strongest[corner] } else { most };
        }
        let weight = |edge: usize| self.weights[edge / 4 * 2 + 1][ends(edge)[0]];
        let (mut edges, mut strong) = (0, 0);
        for edge in 0..12 {
            edges |= usize::from(weight(edge) > 0.0) << edge;
            strong |= usize::from(weight(edge) >= STRONG_LINK * most) << edge;
        }
        if edges & !strong != 0 || kept != live {
            let mut sets: [Set; 8] = std::array::from_fn(|c| Set::single(c, strongest[c]));
            for edge in 0..12 {
                let [a, b] = ends(edge);
                let may_join = (edges >> edge) as u32 & kept >> a & kept >> b & 1 == 1;
                let joins = may_join && join_if_strong(&mut sets, [a, b], weight(edge));
                edges &= !(usize::from(!joins) << edge);
            }
        }
        Pieces { left_out: (live & !kept) as u16, ..Pieces::joined_by(edges, kept) }
    }
}
