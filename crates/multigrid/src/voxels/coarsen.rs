//! Makes the first graph, whose nodes are the pieces of the blocks.

use super::block::{Block, CORNER_BITS, NEAR, Pieces};
use super::layout::{AXES, Layout, black};
use super::network::Network;
use super::slab::{Slab, SlabReader};
use super::transfer::Transfer;
use crate::pieces::border::Border;
use crate::pieces::bounds::Bounds;
use crate::pieces::graph::{Draft, GROUND, Origin, Packer, add_link};
use crate::runs::{Numbers, Sharing};
use rmtr_simd::{LANES, vectorized};
use rmtr_stencil::Hessian;

pub(crate) struct Coarsening {
    /// Those of each block, slab by slab and row by row. On ranks, the two ghost slabs follow.
    pub(crate) pieces: Numbers<Pieces>,
    pub(crate) transfers: Vec<Transfer>,
    pub(crate) draft: Draft,
}

impl Network {
    pub(crate) fn coarsen(&self, hessian: &Hessian) -> Coarsening {
        let (layout, reader) = (&self.layout, || SlabReader::new(self, hessian));
        let (sharing, dims) = (Sharing::of(4 * layout.voxels()), layout.blocks());
        let (area, ranks) = (dims[1] * dims[2], layout.ranks.as_ref());
        let mut pieces = Numbers::zeros((dims[0] + ranks.map_or(0, |_| 2)) * area);
        let (own, ghosts) = pieces.split_at_mut(dims[0] * area);
        let mut slabs = Vec::from_iter(own.chunks_mut(area).map(|own| (own, (0, 0))));
        sharing.runs(&mut slabs, |run, slabs, _| {
            let mut reader = reader();
            for (slab, (pieces, counts)) in run.zip(slabs) {
                *counts = find(layout, slab, &reader.read(slab), pieces);
            }
        });
        let (bounds, border) = Border::number(ranks, slabs.into_iter().map(|slab| slab.1));
        if let Some(ranks) = ranks {
            let (above, below) = ghosts.split_at_mut(area);
            ranks.exchange([&own[..area], &own[own.len() - area..]], [below, above]);
        }
        let joiner = Joiner { layout, pieces: &pieces, bounds: &bounds };
        let (mut draft, transfers) =
            Draft::pack((&bounds, dims), sharing, reader, |reader, slab, packer| {
                joiner.join(slab, &reader.read(slab), packer)
            });
        draft.graph.border = border;
        Coarsening { pieces, transfers, draft }
    }
}

/// The row and the column of each block of one colour.
#[inline(always)]
fn blocks_of(layout: &Layout, slab: usize, colour: usize) -> impl Iterator<Item = [usize; 2]> {
    let ([_, rows, columns], slab) = (layout.blocks(), layout.first / 2 + slab);
    (0..rows).flat_map(move |j| ((slab + j + colour) % 2..columns).step_by(2).map(move |k| [j, k]))
}

/// Writes the pieces of a slab's blocks. Returns how many nodes are red, and how many there are.
fn find(layout: &Layout, index: usize, slab: &Slab, out: &mut [Pieces]) -> (usize, usize) {
    let (columns, mut reds, mut len) = (layout.blocks()[2], 0, 0_usize);
    vectorized(
        #[inline(always)]
        || {
            for colour in 0..2 {
                reds = len;
                for at in blocks_of(layout, index, colour) {
                    let corners = slab.corners(at);
                    let mut pieces = match slab.links(&corners) {
                        links if slab.is_pores() => Pieces::of_pores(links),
                        [0, 0, 0, 0, 0, 0, 0, 0] => continue,
                        links => slab.block(&corners, links).pieces(),
                    };
                    pieces.first = len as u32;
                    out[at[0] * columns + at[1]] = pieces;
                    len += usize::from(pieces.count);
                }
                len = len.next_multiple_of(LANES);
            }
        },
    );
    (reds, len)
}

/// The Galerkin product: the link between two pieces is the sum of those between their voxels.
struct Joiner<'a> {
    layout: &'a Layout,
    pieces: &'a [Pieces],
    bounds: &'a [Bounds],
}

/// The pieces of a block, and the number of the first.
#[derive(Clone, Copy)]
struct Numbered<'a>(&'a Pieces, u32);

impl Numbered<'_> {
    #[inline(always)]
    fn node(self, corner: usize) -> u32 {
        let label = u32::from(self.0.labels[corner]);
        if label == 0 { GROUND } else { self.1 + label - 1 }
    }
}

impl Joiner<'_> {
    #[inline(always)]
    fn numbered(&self, [slab, row, column]: [usize; 3], dims: [usize; 3]) -> Numbered<'_> {
        let pieces = &self.pieces[(slab * dims[1] + row) * dims[2] + column];
        Numbered(pieces, self.bounds[slab].first as u32 + pieces.first)
    }

    /// Packs a slab's nodes, and returns the transfer to them.
    fn join(&self, index: usize, slab: &Slab, packer: &mut Packer) -> Transfer {
        let (layout, [_, rows, columns]) = (self.layout, self.layout.blocks());
        let dims = [self.bounds.len(), rows, columns];
        let (mut transfer, mut links) = (Transfer::new(layout, self.bounds[index]), Vec::new());
        vectorized(
            #[inline(always)]
            || {
                for colour in 0..2 {
                    for [row, column] in blocks_of(layout, index, colour) {
                        let own = self.numbered([index, row, column], dims);
                        if own.0.count == 0 {
                            continue;
                        }
                        let corners = slab.corners([row, column]);
                        let bits = slab.links(&corners);
                        let block = slab.block(&corners, bits);
                        let mut beside = [own; 6];
                        // No link leaves the grid, so it does no harm to look around any end.
                        for (link, beside) in beside.iter_mut().enumerate() {
                            let (mut at, axis) = ([index, row, column], AXES[link / 2]);
                            at[axis] += if link % 2 == 0 { dims[axis] - 1 } else { 1 };
                            at[axis] -= if at[axis] >= dims[axis] { dims[axis] } else { 0 };
                            *beside = self.numbered(at, dims);
                        }
                        for label in 1..=own.0.count as u8 {
                            let magnitude = links_of((&block, own), label, &beside, &mut links);
                            packer.push(
                                &links,
                                Origin { block: [row as u32, column as u32], magnitude },
                            );
                        }
                        transfer.set_home(own.1, row * dims[2] + column);
                        if !own.0.is_whole() || block.ground != [0.0; 8] {
                            for (corner, &(side, place)) in corners.iter().enumerate() {
                                let (half, is_live) = (corner >> 2, bits[corner] != 0);
                                let is_black = side % 2 == black(half as isize);
                                if is_live && is_black && own.0.labels[corner] != 1 {
                                    transfer.add_stray(half, place, own.node(corner));
                                }
                            }
                        }
                    }
                    packer.pad();
                }
            },
        );
        transfer.finish()
    }
}

/// Writes the links of one piece of a block, and returns the sum of its voxels' diagonals.
#[inline(always)]
fn links_of(
    (block, own): (&Block, Numbered),
    label: u8,
    beside: &[Numbered; 6],
    links: &mut Vec<(u32, f32)>,
) -> f32 {
    let (node, linked) = (own.1 + u32::from(label) - 1, block.linked());
    let (mut members, mut ground, mut magnitude) = (0_u32, 0.0, 0.0);
    for (corner, linked) in linked.into_iter().enumerate() {
        let is_member = own.0.labels[corner] == label;
        members |= u32::from(is_member) << corner;
        ground += if is_member { block.ground[corner] } else { 0.0 };
        magnitude += if is_member { linked } else { 0.0 };
    }
    // Most blocks are one piece among others such, and then each side is one link, or none.
    let (mut whole, mut count, mut split) =
        ([(GROUND, ground); 7], usize::from(ground > 0.0), 0_u32);
    for (link, other) in beside.iter().enumerate() {
        let (far, weights) = (link % 2 * CORNER_BITS[link / 2], &block.weights[link]);
        let [a, b, c, d] = NEAR[link / 2];
        let weight = (weights[a | far] + weights[b | far]) + (weights[c | far] + weights[d | far]);
        let is_simple = own.0.is_whole() & other.0.is_whole();
        whole[count] = (other.1, weight);
        count += usize::from(is_simple & (weight > 0.0) & (other.1 != node));
        split |= u32::from(!own.0.is_whole() | (!is_simple & (weight > 0.0))) << link;
    }
    links.clear();
    links.extend_from_slice(&whole);
    links.truncate(count);
    while split != 0 {
        let link = split.trailing_zeros() as usize;
        split &= split - 1;
        let (bit, weights) = (CORNER_BITS[link / 2], &block.weights[link]);
        let mut corners = members & (0..8).fold(0, |all, c| all | u32::from(weights[c] > 0.0) << c);
        while corners != 0 {
            let corner = corners.trailing_zeros() as usize;
            corners &= corners - 1;
            let leaves = (corner & bit != 0) == (link % 2 == 1);
            let to = if leaves { beside[link] } else { own }.node(corner ^ bit);
            if to != node {
                add_link(links, to, weights[corner]);
            }
        }
    }
    magnitude + ground
}
