//! One step down: from the rows of a level to its split functions and their rows.

use super::block_sums::BlockSums;
use super::border::{ABOVE, BELOW};
use super::galerkin::{Ancestry, Multiplier};
use super::parallel::{self, for_fields};
use super::parents::{Member, Parents};
use super::prolongation::Prolongation;
use super::shape::{Halving, Shape};
use super::share::Share;
use super::source::Source;
use super::split::{Functions, Slice, Splitter};
use std::ops::Range;

/// A level to coarsen.
pub(super) struct Fine<'a> {
    pub(super) source: Source<'a>,
    pub(super) fields: usize,
    pub(super) dims: [usize; 3],
    pub(super) halving: Halving,
    /// By node: those that no split function is to move. It may be empty.
    pub(super) left_out: Vec<bool>,
    /// Pieces that each become one node, with the plane and cell of that.
    pub(super) whole: Vec<([usize; 3], &'a [u32])>,
    /// Whether every rank needs all of the coarse level, to solve for a piece that a border cuts.
    pub(super) must_join: bool,
}

pub(super) struct Coarse {
    pub(super) prolongation: Prolongation,
    pub(super) share: Share,
    pub(super) dims: [usize; 3],
}

impl Fine<'_> {
    pub(super) fn coarsen<S: Shape>(&self) -> Coarse {
        let (source, halving, own) = (self.source, self.halving, self.source.planes());
        let dims = halving.coarse_dims::<S>(self.dims);
        let parents = |plane| halving.parents::<S>(0, plane);
        let coarse = parents(own.start).start..parents(own.end - 1).end;
        // A function that crosses from one rank to the next is split there too.
        let children = |plane| {
            let all = halving.child_planes::<S>(plane);
            all.start.max(own.start)..all.end.min(own.end)
        };
        let functions = self.split::<S>(coarse.clone(), &children);
        let mut nodes = 0;
        let firsts = Vec::from_iter(functions.iter().map(|plane| {
            nodes += plane.cells.len();
            nodes - plane.cells.len()
        }));
        let parents_of = |(): &mut (), plane: usize| {
            let near = if self.whole.is_empty() { parents(plane) } else { coarse.clone() };
            let sets = near.map(|at| (firsts[at - coarse.start], &functions[at - coarse.start]));
            let nodes = source.nodes(plane);
            let touches = |(_, functions): &(usize, &Functions)| functions.reaches(&nodes);
            Parents::of(nodes.clone(), S::PARENTS == 1, sets.filter(touches))
        };
        let mut own_parents = parallel::map((own.clone(), source.entries()), || (), parents_of);
        let own_planes = own
            .clone()
            .zip(&own_parents)
            .map(|(at, parents)| (at, source.nodes(at).start, parents));
        let mut ancestry = Ancestry::new(own_planes.clone());
        let beside =
            |side| source.beside(side).into_iter().map(|node| ancestry.parents(node)).collect();
        let (border, theirs) =
            source.chain().map(|chain| chain.meet([BELOW, ABOVE].map(beside), nodes)).unzip();
        let copied = theirs.iter().flatten().zip([BELOW, ABOVE]);
        ancestry =
            Ancestry::new(own_planes.chain(
                copied.map(|(parents, side)| (usize::MAX, source.first_copy(side), parents)),
            ));

        let known =
            border.as_ref().map_or(nodes, |border| border.first_copy(ABOVE) + border.copies[ABOVE]);
        let (size, of) = ((coarse.clone(), source.entries()), |plane: usize| plane - coarse.start);
        let planes = if S::PARENTS == 1 && self.fields == 1 && self.whole.is_empty() {
            parallel::map(
                size,
                || BlockSums::new(source.window(), &ancestry, known),
                |sums, plane| sums.rows(&functions[of(plane)], firsts[of(plane)], children(plane)),
            )
        } else {
            let state = || Multiplier::new(source.window(), &ancestry, self.fields, known);
            parallel::map(size, state, |multiplier, plane| {
                multiplier.window.load(children(plane));
                for_fields!(self.fields, multiplier.rows(&functions[of(plane)], firsts[of(plane)]))
            })
        };
        let (mut share, mut pairings) =
            (Share { first_plane: coarse.start, planes, border }, Vec::new());
        while (self.must_join && share.border.is_some()) || share.is_too_thin() {
            let (joined, pair, numbers) = share.joined();
            own_parents.iter_mut().for_each(|parents| parents.renumber(&numbers));
            share = joined;
            pairings.push(pair);
        }
        Coarse {
            prolongation: Prolongation::new(self.fields, (own.start, own_parents), pairings),
            share,
            dims,
        }
    }

    fn split<S: Shape>(
        &self,
        coarse: Range<usize>,
        children: &(impl Fn(usize) -> Range<usize> + Sync),
    ) -> Vec<Functions> {
        let (fields, halving, left_out) = (self.fields, self.halving, &self.left_out[..]);
        let state = || (self.source.window(), Splitter::default());
        let mut functions = parallel::map(
            (coarse.clone(), self.source.entries()),
            state,
            |(window, splitter), plane| {
                window.load(children(plane));
                splitter.split::<S>(&Slice {
                    window,
                    planes: children(plane),
                    fields,
                    halving,
                    left_out,
                })
            },
        );
        for &(position, nodes) in &self.whole {
            let [plane, row, place] =
                [0, 1, 2].map(|axis| halving.parents::<S>(axis, position[axis]).start);
            let members = nodes.iter().map(|&node| Member { node, weight: 1.0 });
            functions[plane - coarse.start].push([row as u32, place as u32], members);
        }
        functions
    }
}
