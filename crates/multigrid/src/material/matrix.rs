//! A stored level, and Gauss-Seidel on it with all fields of a node together.
//!
//! Its planes are grouped in chunks, and chunks of one colour share no link. So they are swept in
//! parallel, in an order that does not depend on the threads. Ranks come to the planes at their upper
//! border last, once the neighbour has swept its side, so the sweep stays one of Gauss-Seidel.

use super::border::{ABOVE, BELOW, Border};
use super::cholesky::Cholesky;
use super::kernel::RowKernel;
use super::parallel::{self, Values, for_fields};
use super::share::Share;
use rmtr_grid::internal::{charge, run_all};
use rmtr_stencil::internal::PlaneRows;
use std::ops::Range;

/// Planes are joined in a chunk until it has this many entries.
const CHUNK_ENTRIES: usize = 3_000;

/// What sweeps need of a plane besides its rows.
#[derive(Default)]
struct Relaxation {
    /// Where the links of each node turn from those that a forward sweep meets earlier to the later.
    turns: Vec<u32>,
    inverses: Vec<f64>,
}

/// The planes of chunks that share no link.
type Colour = Vec<Range<usize>>;

pub(super) struct Matrix {
    pub(super) fields: usize,
    pub(super) first_plane: usize,
    pub(super) planes: Vec<PlaneRows>,
    pub(super) border: Option<Border>,
    /// Those of this rank, and those of all.
    pub(super) nodes: usize,
    pub(super) all_nodes: usize,
    pub(super) entries: usize,
    relaxation: Vec<Relaxation>,
    /// Before the ranks trade values, and after.
    colours: [Vec<Colour>; 2],
}

impl Matrix {
    pub(super) fn new(share: Share, fields: usize) -> Self {
        let (late, all_nodes) = (share.first_late_plane(), share.all_nodes());
        let Share { first_plane, mut planes, border } = share;
        let nodes: usize = planes.iter().map(|plane| plane.cells.len()).sum();
        let entries: usize =
            planes.iter().map(|plane| plane.links.len() + plane.ground.len()).sum();
        let colours = [0..late, late..planes.len()].map(|range| colour(&planes, range));
        let mut turn_of = vec![0; planes.len()];
        colours
            .iter()
            .flatten()
            .flatten()
            .cloned()
            .flatten()
            .enumerate()
            .for_each(|(turn, plane)| turn_of[plane] = turn);
        let firsts = Vec::from_iter(planes.iter().map(|plane| plane.first));
        let first_above = border.as_ref().map_or(nodes, |border| border.first_copy(ABOVE));
        let mut relaxation = Vec::from_iter(planes.iter().map(|_| Relaxation::default()));
        let mut jobs = Vec::from_iter(planes.iter_mut().zip(&mut relaxation).enumerate());
        let share = jobs.len().div_ceil((entries / CHUNK_ENTRIES).clamp(1, 64));
        run_all(jobs.chunks_mut(share).collect(), |jobs, _| {
            for (plane, (rows, relaxation)) in jobs {
                let own = rows.first..rows.first + rows.cells.len() as u32;
                let finder = PlaneFinder { firsts: &firsts, near: *plane };
                let is_earlier = |node: u32, other: u32| match own.contains(&other) {
                    true => other < node,
                    false if other as usize >= nodes => other as usize >= first_above,
                    false => turn_of[finder.plane_of(other)] < turn_of[*plane],
                };
                relaxation.turns = sort_links(rows, fields, is_earlier);
                relaxation.inverses = inverses(rows, fields);
                charge(rows.links.len());
            }
        });
        Self { fields, first_plane, planes, border, nodes, all_nodes, entries, relaxation, colours }
    }

    /// Sums over the ranks. They are added in order, so that all get the same bits.
    pub(super) fn total<const N: usize>(&self, mine: [f64; N]) -> [f64; N] {
        let Some(border) = &self.border else { return mine };
        let all = border.chain.link.gather(&mine);
        std::array::from_fn(|n| all[n..].iter().step_by(N).sum())
    }

    /// Its own nodes and its copies of others.
    pub(super) fn known_nodes(&self) -> usize {
        self.nodes + self.border.iter().flat_map(|border| border.copies).sum::<usize>()
    }

    /// Renews the copies that the rank on one side has.
    pub(super) fn send(&self, side: usize, values: &Values) {
        self.border.iter().for_each(|border| border.send(side, values, self.fields));
    }

    /// A vector for it, with a last node that stays zero.
    pub(super) fn zeros(&self) -> Values {
        Values::zeros((self.known_nodes() + 1) * self.fields)
    }

    /// The plane of a node, and its place there.
    pub(super) fn locate(&self, node: u32) -> (usize, usize) {
        let plane = self.planes.partition_point(|plane| plane.first <= node) - 1;
        (plane, (node - self.planes[plane].first) as usize)
    }

    pub(super) fn each_plane<T: Send>(&self, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        parallel::map((0..self.planes.len(), self.entries), || (), |(), plane| work(plane))
    }

    /// A forward sweep from a step of zero, which need not have been written.
    pub(super) fn sweep_from_zero(&self, gradient: &Values, step: &Values) {
        for (colours, side) in self.colours.iter().zip([BELOW, ABOVE]) {
            for chunks in colours {
                self.each_chunk(chunks, |planes| {
                    planes.for_each(|plane| {
                        for_fields!(self.fields, self.forward(plane, gradient, step))
                    });
                });
            }
            self.send(side, step);
        }
    }

    /// It leaves the copies from the rank above out of date.
    pub(super) fn sweep_backward(&self, gradient: &Values, step: &Values) {
        for (colours, side) in self.colours.iter().rev().zip([BELOW, ABOVE]) {
            self.send(side, step);
            for chunks in colours.iter().rev() {
                self.each_chunk(chunks, |planes| {
                    planes.rev().for_each(|plane| {
                        for_fields!(self.fields, self.backward(plane, gradient, step))
                    });
                });
            }
        }
    }

    fn each_chunk(&self, chunks: &[Range<usize>], work: impl Fn(Range<usize>) + Sync) {
        let planes = chunks.iter().flat_map(|chunk| &self.planes[chunk.clone()]);
        let entries = planes.map(|plane| plane.links.len() + plane.ground.len()).sum();
        parallel::map((0..chunks.len(), entries), || (), |(), chunk| work(chunks[chunk].clone()));
    }

    fn forward<const F: usize>(&self, plane: usize, gradient: &Values, step: &Values) {
        let (rows, Relaxation { turns, inverses }) =
            (self.rows::<F>(plane), &self.relaxation[plane]);
        let (fields, gradient, step) = (rows.fields(), gradient.view(), step.view());
        for (node, (inverse, &turn)) in
            inverses.chunks_exact(fields * fields).zip(turns).enumerate()
        {
            let (at, pull) = (
                (rows.first + node) * fields,
                rows.pull::<false>(rows.starts[node]..turn, step, None),
            );
            for f in 0..fields {
                let terms =
                    (0..fields).map(|g| inverse[f * fields + g] * (gradient.get(at + g) + pull[g]));
                step.set(at + f, -terms.sum::<f64>());
            }
        }
    }

    fn backward<const F: usize>(&self, plane: usize, gradient: &Values, step: &Values) {
        let rows = self.rows::<F>(plane);
        let (fields, gradient, step) = (rows.fields(), gradient.view(), step.view());
        for (node, inverse) in
            self.relaxation[plane].inverses.chunks_exact(fields * fields).enumerate().rev()
        {
            let (at, force) =
                ((rows.first + node) * fields, rows.force_in_order::<true>(node, step));
            for f in 0..fields {
                let terms = (0..fields)
                    .map(|g| inverse[f * fields + g] * (gradient.get(at + g) + force[g]));
                step.add(at + f, -terms.sum::<f64>());
            }
        }
    }

    /// Writes a plane of `g + Hs` after [`Self::sweep_from_zero`], which leaves only the later links.
    pub(super) fn residual_after_sweep<const F: usize>(
        &self,
        plane: usize,
        step: &Values,
        out: &Values,
    ) {
        let rows = self.rows::<F>(plane);
        let (fields, step, out) = (rows.fields(), step.view(), out.view());
        for (node, (&turn, &end)) in
            self.relaxation[plane].turns.iter().zip(&rows.starts[1..]).enumerate()
        {
            let pull = rows.pull::<false>(turn..end, step, None);
            (0..fields).for_each(|f| out.set((rows.first + node) * fields + f, pull[f]));
        }
    }

    /// Calls `take(place, value)` with `Hs` on a plane.
    #[inline(always)]
    pub(super) fn product<const F: usize>(
        &self,
        plane: usize,
        step: &Values,
        mut take: impl FnMut(usize, f64),
    ) {
        let (rows, step) = (self.rows::<F>(plane), step.view());
        for node in 0..rows.starts.len() - 1 {
            let force = rows.force(node, step);
            (0..rows.fields())
                .for_each(|f| take((rows.first + node) * rows.fields() + f, force[f]));
        }
    }

    #[inline(always)]
    pub(super) fn rows<const F: usize>(&self, plane: usize) -> RowKernel<'_, F> {
        RowKernel::new(&self.planes[plane], self.fields)
    }
}

/// Finds the planes of nodes that mostly lie beside one plane.
struct PlaneFinder<'a> {
    firsts: &'a [u32],
    near: usize,
}

impl PlaneFinder<'_> {
    #[inline]
    fn plane_of(&self, node: u32) -> usize {
        let guess = if node < self.firsts[self.near] { self.near - 1 } else { self.near + 1 };
        let is_right = self.firsts.get(guess).is_some_and(|&first| first <= node)
            && self.firsts.get(guess + 1).is_none_or(|&next| node < next);
        if is_right { guess } else { self.firsts.partition_point(|&first| first <= node) - 1 }
    }
}

/// Greedily, so that links of any length do no harm.
fn colour(planes: &[PlaneRows], range: Range<usize>) -> Vec<Colour> {
    let (offset, planes) = (range.start, &planes[range]);
    let entries = planes.iter().map(|plane| plane.columns.len()).sum();
    let firsts = Vec::from_iter(planes.iter().map(|plane| plane.first));
    let earlier_neighbours = parallel::map(
        (0..planes.len(), entries),
        || (),
        |(), near| {
            let (finder, mut found) = (PlaneFinder { firsts: &firsts, near }, Vec::new());
            for &other in planes[near]
                .columns
                .iter()
                .filter(|other| (firsts[0]..firsts[near]).contains(other))
            {
                let plane = finder.plane_of(other);
                if !found.contains(&plane) {
                    found.push(plane);
                }
            }
            found
        },
    );
    let (mut colours, mut colour_of) = (Vec::<Vec<_>>::new(), Vec::new());
    while colour_of.len() < planes.len() {
        let (start, mut size) = (colour_of.len(), 0);
        let is_full = |plane: &PlaneRows| {
            size += plane.links.len();
            size >= CHUNK_ENTRIES
        };
        let end =
            planes[start..].iter().position(is_full).map_or(planes.len(), |last| start + last + 1);
        let neighbours = earlier_neighbours[start..end].iter().flatten();
        let is_free =
            |colour: &usize| neighbours.clone().all(|&plane| colour_of.get(plane) != Some(colour));
        let colour = (0..colours.len()).find(is_free).unwrap_or(colours.len());
        colours.resize(colours.len().max(colour + 1), Vec::new());
        colours[colour].push(offset + start..offset + end);
        colour_of.resize(end, colour);
    }
    colours
}

/// Moves the earlier links of each node to the front, and returns where they end.
fn sort_links(
    rows: &mut PlaneRows,
    fields: usize,
    mut is_earlier: impl FnMut(u32, u32) -> bool,
) -> Vec<u32> {
    let size = fields * fields;
    let nodes = rows.cells.len();
    let turn_of = |node: usize| {
        let mut turn = rows.starts[node] as usize;
        for link in rows.span(node) {
            if is_earlier(rows.first + node as u32, rows.columns[link]) {
                rows.columns.swap(turn, link);
                (0..size)
                    .for_each(|entry| rows.links.swap(turn * size + entry, link * size + entry));
                turn += 1;
            }
        }
        turn as u32
    };
    (0..nodes).map(turn_of).collect()
}

/// A node's own block of `H`, and the size of the terms of each diagonal entry.
pub(super) fn own_block(rows: &PlaneRows, node: usize, fields: usize) -> (Vec<f64>, Vec<f64>) {
    let size = fields * fields;
    let mut block = rows.ground[node * size..][..size].to_vec();
    let mut magnitudes = Vec::from_iter((0..fields).map(|f| block[f * fields + f].abs()));
    for link in rows.span(node).map(|link| &rows.links[link * size..][..size]) {
        block.iter_mut().zip(link).for_each(|(entry, link)| *entry -= link);
        (0..fields).for_each(|f| magnitudes[f] += link[f * fields + f].abs());
    }
    (block, magnitudes)
}

fn inverses(rows: &PlaneRows, fields: usize) -> Vec<f64> {
    if fields == 1 {
        let inverse = |&entry: &f64| {
            Some(entry.recip()).filter(|i| i.is_finite()).map_or(0.0, |i| i.max(0.0))
        };
        return rows.diagonal.iter().map(inverse).collect();
    }
    let mut inverses = vec![0.0; rows.ground.len()];
    for (node, inverse) in inverses.chunks_exact_mut(fields * fields).enumerate() {
        let (block, magnitudes) = own_block(rows, node, fields);
        let factors = Cholesky::new(block, &magnitudes);
        for (f, row) in inverse.chunks_exact_mut(fields).enumerate() {
            row[f] = 1.0;
            factors.solve(row);
        }
    }
    inverses
}
