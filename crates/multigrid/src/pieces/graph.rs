//! A level of pieces: a resistor network in `f32`, whose nodes lie in planes.
//!
//! Nodes are numbered plane by plane, and in a plane the red ones come first. The first
//! [`LANES`] numbers are ground, where every vector is zero.

use super::border::Border;
use super::bounds::Bounds;
use crate::ranks::{Ranks, total};
use crate::runs::{Numbers, Sharing};
use bytemuck::{Pod, Zeroable};
use fearless_simd::{f32x8, prelude::*};
use rmtr_grid::internal::{Tally, with_room};
use rmtr_simd::{LANES, gather, prefetch_after};
use std::ops::Range;

/// The number of ground, and of the parent of a node that has none.
pub(crate) const GROUND: u32 = 0;

/// How far ahead of their use the links are asked for.
const PREFETCHED_LINES: usize = 48;

/// One link for each node of a chunk: one cache line. Padding is a link to ground of weight zero.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Links {
    to: [u32; LANES],
    weights: [f32; LANES],
}

pub(crate) struct Plane {
    pub(crate) bounds: Bounds,
    /// The reciprocal of each node's diagonal, or zero if it has no link.
    pub(crate) inverse: Vec<f32>,
    /// Where the links of each chunk begin, and where the last end.
    starts: Vec<u32>,
    /// Whether a chunk has a link between two nodes of one colour.
    pub(crate) is_mixed: Vec<bool>,
    links: Vec<Links>,
}

impl Plane {
    /// The chunks of red nodes, counted from the plane's first.
    pub(crate) fn red_chunks(&self) -> usize {
        (self.bounds.first_black - self.bounds.first) / LANES
    }

    #[inline(always)]
    fn chunk(&self, chunk: usize) -> &[Links] {
        &self.links[self.starts[chunk] as usize..self.starts[chunk + 1] as usize]
    }

    /// The other end and the weight of each link of a node, counted from the plane's first.
    #[inline(always)]
    pub(crate) fn links(&self, node: usize) -> impl Iterator<Item = (u32, f32)> {
        self.slots(node).take_while(|link| link.1 > 0.0)
    }

    /// The same with the padding, whose length is easier to foresee.
    #[inline(always)]
    pub(crate) fn slots(&self, node: usize) -> impl Iterator<Item = (u32, f32)> {
        let lane = node % LANES;
        self.chunk(node / LANES).iter().map(move |links| (links.to[lane], links.weights[lane]))
    }

    /// `Hx` on a chunk whose own values are given. It takes differences, so that the fluxes inside
    /// a stiff grain cancel in `f32` too.
    #[inline(always)]
    pub(crate) fn product<S: Simd>(&self, chunk: usize, own: f32x8<S>, x: &[f32]) -> f32x8<S> {
        let mut sum = f32x8::splat(own.simd, 0.0);
        for links in self.chunk(chunk) {
            prefetch_after(links, PREFETCHED_LINES);
            let others = gather(own.simd, x, &links.to);
            sum = f32x8::from_slice(own.simd, &links.weights).mul_add(own - others, sum);
        }
        sum
    }
}

/// What only the next coarsening needs of a node.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Origin {
    /// The row and the column of its block.
    pub(crate) block: [u32; 2],
    /// The sum of the diagonal over its voxels, which sets the rounding of its residual.
    pub(crate) magnitude: f32,
}

/// Packs the links of a plane's nodes, which it is given in order.
pub(crate) struct Packer<'a> {
    plane: Plane,
    origins: &'a mut [Origin],
    /// The black nodes of this plane and of those beside it.
    blacks: [Range<usize>; 3],
    start: usize,
    is_mixed: bool,
}

impl<'a> Packer<'a> {
    /// `links` is room to work in.
    fn new(all: &[Bounds], index: usize, origins: &'a mut [Origin], mut links: Vec<Links>) -> Self {
        let (bounds, len) = (all[index], origins.len());
        let blacks = [all.len() - 1, 0, 1].map(|by| all[(index + by) % all.len()]);
        let blacks = blacks.map(|near| near.first_black..near.end);
        let (mut starts, is_mixed) =
            (Vec::with_capacity(len / LANES + 1), Vec::with_capacity(len / LANES));
        starts.push(0);
        links.clear();
        let plane = Plane { bounds, inverse: with_room(len), starts, is_mixed, links };
        Self { plane, origins, blacks, start: 0, is_mixed: false }
    }

    /// The number of the next node.
    fn next(&self) -> usize {
        self.plane.bounds.first + self.plane.inverse.len()
    }

    /// Takes the next node. Its links must be positive, and not to itself.
    #[inline]
    pub(crate) fn push(&mut self, links: &[(u32, f32)], origin: Origin) {
        self.origins[self.plane.inverse.len()] = origin;
        let (node, Self { plane, blacks, start, is_mixed, .. }) = (self.next(), &mut *self);
        if plane.links.len() < *start + links.len() {
            plane.links.resize(*start + links.len(), Links::default());
        }
        let (lane, is_black, mut diagonal) = (node % LANES, node >= plane.bounds.first_black, 0.0);
        for (slot, &(to, weight)) in plane.links[*start..].iter_mut().zip(links) {
            (slot.to[lane], slot.weights[lane]) = (to, weight);
            let within =
                |nodes: &Range<usize>| (to as usize).wrapping_sub(nodes.start) < nodes.len();
            let to_black = within(&blacks[0]) | within(&blacks[1]) | within(&blacks[2]);
            *is_mixed |= (to != GROUND) & (to_black == is_black);
            diagonal += weight;
        }
        plane.inverse.push(if diagonal > 0.0 { diagonal.recip() } else { 0.0 });
        if lane + 1 == LANES {
            *start = plane.links.len();
            plane.starts.push(*start as u32);
            plane.is_mixed.push(std::mem::take(is_mixed));
        }
    }

    /// Fills up the present chunk.
    pub(crate) fn pad(&mut self) {
        while !self.next().is_multiple_of(LANES) {
            self.push(&[], Origin::default());
        }
    }

    /// The plane, and the room that it was packed in.
    fn finish(mut self) -> (Plane, Vec<Links>) {
        debug_assert_eq!(self.next(), self.plane.bounds.end);
        let mut exact = with_room(self.plane.links.len());
        exact.extend_from_slice(&self.plane.links);
        let room = std::mem::replace(&mut self.plane.links, exact);
        (self.plane, room)
    }
}

/// Adds a weight to a node's link, which may be new.
#[inline]
pub(crate) fn add_link(links: &mut Vec<(u32, f32)>, to: u32, weight: f32) {
    match links.iter_mut().find(|link| link.0 == to) {
        Some(link) => link.1 += weight,
        None => links.push((to, weight)),
    }
}

pub(crate) struct Graph {
    pub(crate) planes: Vec<Plane>,
    /// If ranks share it.
    pub(crate) border: Option<Border>,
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

    /// The length of its vectors.
    pub(crate) fn len(&self) -> usize {
        let own = self.planes.last().map_or(LANES, |plane| plane.bounds.end);
        self.border.as_ref().map_or(own, |border| border.below.end)
    }

    /// Each plane's part of a vector.
    pub(crate) fn parts<'v, T>(&self, vector: &'v mut [T]) -> impl Iterator<Item = &'v mut [T]> {
        parts(self.planes.iter().map(|plane| plane.bounds), vector)
    }
}

fn parts<T>(
    planes: impl Iterator<Item = Bounds>,
    vector: &mut [T],
) -> impl Iterator<Item = &mut [T]> {
    let mut rest = &mut vector[LANES..];
    planes.map(move |own| rest.split_off_mut(..own.nodes().len()).expect("a value for each node"))
}

/// A graph that has yet to be coarsened.
pub(crate) struct Draft {
    pub(crate) graph: Graph,
    pub(crate) origins: Numbers<Origin>,
    /// The blocks along the planes, rows and columns.
    pub(crate) dims: [usize; 3],
}

impl Draft {
    /// Has `pack` give the nodes of each plane, with one `State` for each thread. Also returns what
    /// that returns. The bounds include any ghosts'.
    pub(crate) fn pack<State, T: Send>(
        (bounds, dims): (&[Bounds], [usize; 3]),
        sharing: Sharing,
        state: impl Fn() -> State + Sync,
        pack: impl Fn(&mut State, usize, &mut Packer) -> T + Sync,
    ) -> (Self, Vec<T>) {
        let own = &bounds[..dims[0]];
        let mut origins = Numbers::zeros(own.last().map_or(LANES, |last| last.end));
        let mut planes =
            Vec::from_iter(parts(own.iter().copied(), &mut origins).map(|own| (own, None)));
        sharing.runs(&mut planes, |run, planes, _| {
            let (mut state, mut room) = (state(), Vec::new());
            for (index, (origins, packed)) in run.zip(planes) {
                let mut packer = Packer::new(bounds, index, origins, room);
                let (result, plane);
                (result, (plane, room)) = (pack(&mut state, index, &mut packer), packer.finish());
                *packed = Some((plane, result));
            }
        });
        let (planes, results) = planes.into_iter().filter_map(|plane| plane.1).unzip();
        (Self { graph: Graph { planes, border: None }, origins, dims }, results)
    }

    pub(crate) fn has_links(&self) -> bool {
        self.graph.planes.iter().any(|plane| !plane.links.is_empty())
    }

    /// The greatest ratio of a node's magnitude to its diagonal.
    pub(crate) fn cancellation(&self) -> f32 {
        let inverses = self.graph.planes.iter().flat_map(|plane| &plane.inverse);
        let nodes = inverses.zip(&self.origins[LANES..]);
        nodes.map(|(inverse, origin)| inverse * origin.magnitude).fold(1.0, f32::max)
    }
}
