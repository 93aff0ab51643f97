//! A solve on the black voxels. Only its answer is `f64`.
//!
//! A cycle is two passes through memory, whose stages follow each other a plane apart. A thread
//! makes what it needs of its neighbours' planes again for itself, so no pass reads what it writes.

use super::Voxels;
use super::kernels::advance;
use super::layout::{HALO, black, red};
use super::load::Load;
use super::network::Network;
use super::ring::Ring;
use super::sparse::ZEROS;
use crate::krylov::{Norms, Proposal, Search};
use crate::pieces::Vectors;
use crate::policy::{PARALLEL_IN_SINGLES, SLABS_PER_THREAD};
use crate::runs::{Numbers, Sharing};
use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;
use rmtr_stencil::Hessian;
use std::ops::Range;

/// The planes that the last stage of a pass is behind its first.
const DEPTH: isize = 3;

pub(crate) struct VoxelSearch<'a> {
    voxels: &'a Voxels,
    hessian: &'a Hessian<'a>,
    load: &'a Load,
    /// These four have a side for each plane, and then one of zeros.
    answer: Numbers<f64>,
    direction: &'a mut [f32],
    /// The residual over the diagonal: what each voxel would move by, were the others held.
    moves: &'a mut [f32],
    /// Between the two passes it has the moves of the cycle before.
    proposal: &'a mut [f32],
    below: Vec<Vectors<'a>>,
    /// What the vectors in `f32` are multiplied by, to stay within its range: in the next cycle,
    /// and in the last.
    scales: [f64; 2],
    /// The same for the direction, and how far the answer moved along that.
    last_move: (f64, f64),
    /// `max |r|` before that move, and `⟨r, z⟩`.
    steepest: f64,
    work: f64,
    cycles: u64,
}

impl Voxels {
    /// Lets `iterate` solve for the step, which is made in the memory that the gradient gives up.
    /// Also returns the cycles that ran: on the voxels, and then on each level below.
    pub(crate) fn solve<T>(
        &self,
        hessian: &Hessian,
        (gradient, step): (&mut Vector, &mut Vector),
        iterate: impl FnOnce(&mut VoxelSearch) -> T,
    ) -> (T, Vec<u64>) {
        let (Self { network, below, .. }, load) = (self, &Load::against(gradient, &self.network));
        let len = (network.layout.stored() + 1) * network.layout.len();
        step.release();
        let mut room = Numbers::zeros((2 * gradient.release()).max(3 * len + below.room()));
        let mut rest = &mut room[..];
        let [direction, moves, proposal] =
            [(); 3].map(|()| rest.split_off_mut(..len).expect("room"));
        let scale = Some((load.size * network.per_unit).recip()).filter(|scale| scale.is_normal());
        let mut search = VoxelSearch {
            voxels: self,
            hessian,
            load,
            answer: Numbers::zeros(len),
            direction,
            moves,
            proposal,
            below: below.vectors(rest),
            scales: [scale.unwrap_or(1.0); 2],
            last_move: (1.0, 0.0),
            steepest: load.size,
            work: 0.0,
            cycles: 0,
        };
        let solved = iterate(&mut search);
        let VoxelSearch { mut answer, below: vectors, cycles, .. } = search;
        let cycles = [cycles].into_iter().chain(below.visits(vectors)).collect();
        drop(room);
        network.layout.fetch(&mut answer, network.layout.len(), 2);
        *step = network.completed(hessian, load, &answer);
        drop(answer);
        *gradient = step.zeros_like();
        (solved, cycles)
    }
}

impl VoxelSearch<'_> {
    /// Finds the residual, smooths and restricts. Returns the residual's max norm.
    fn descend(&mut self) -> f64 {
        let Self { voxels, hessian, load, answer, moves, below, scales, .. } = self;
        let (Voxels { network, transfers, .. }, scale) = (*voxels, scales[0]);
        let (layout, len) = (&network.layout, network.layout.len());
        layout.fetch(answer, len, HALO);
        let coarse = voxels.below.graph(0).parts(below[0].load);
        let mut slabs = Vec::from_iter(moves.chunks_mut(2 * len).zip(coarse));
        let tally = network.sharing().runs(&mut slabs, |run, slabs, tallies| {
            let (own, mut weights) = (network.planes_of(run), network.weights(hessian, [3, 5]));
            let (mut red_answer, mut moves, mut red_moves) =
                (Ring::sides(len), Ring::sides(len), Ring::sides(len));
            let (mut left, mut sums) = (Ring::new(1, len), Ring::new(1, layout.block_values()));
            let within =
                |plane: isize, halo: isize| (own.start - halo..own.end + halo).contains(&plane);
            for front in own.start - DEPTH - 1..own.end + DEPTH {
                weights.iter_mut().for_each(|weights| weights.make_both(front, network.per_unit));
                let (doubles, singles) = weights.as_ref().map(|w| (&w.doubles, &w.singles)).unzip();
                let load =
                    |plane, side| layout.wrap(plane).map_or(&ZEROS, |at| &load.planes[at][side]);

                red_answer.clear_past_end(layout, front);
                moves.clear_past_end(layout, front - 1);
                red_moves.clear_past_end(layout, front - 2);

                let (plane, side) = (front, red(front));
                if let Some(reds) =
                    network.stencil(doubles, plane, side).filter(|_| within(plane, 3))
                {
                    reds.balance(
                        network.around(answer, plane),
                        load(plane, side),
                        red_answer.plane_mut(plane),
                    );
                }
                let (plane, side) = (front - 1, black(front - 1));
                if let Some(blacks) =
                    network.stencil(doubles, plane, side).filter(|_| within(plane, 2))
                {
                    let values = (red_answer.around(plane), network.around(answer, plane)[1]);
                    let steepest =
                        blacks.residual(values, (load(plane, side), scale), moves.plane_mut(plane));
                    if within(plane, 0) {
                        let at = (plane - own.start) as usize;
                        slabs[at / 2].0[at % 2 * len..][..len].copy_from_slice(moves.plane(plane));
                        tallies[at / 2].merge(&Tally::max(steepest));
                    }
                }
                let (plane, side) = (front - 2, red(front - 2));
                if let Some(reds) =
                    network.stencil(singles, plane, side).filter(|_| within(plane, 1))
                {
                    reds.balance(moves.around(plane), &ZEROS, red_moves.plane_mut(plane));
                }
                let (plane, side) = (front - 3, black(front - 3));
                if let Some(blacks) =
                    network.stencil(singles, plane, side).filter(|_| within(plane, 0))
                {
                    blacks.smooth_down(
                        (red_moves.around(plane), moves.plane(plane)),
                        left.plane_mut(0),
                    );
                    let (index, loads) =
                        (plane as usize, &mut *slabs[(plane - own.start) as usize / 2].1);
                    transfers[index / 2].restrict(
                        (layout, index),
                        left.plane_mut(0),
                        (sums.plane_mut(0), loads),
                    );
                }
            }
        });
        layout.total(tally).maxima[0]
    }

    /// Prolongs and smooths. Returns the sums and the size of
    /// [`Smoothed`](super::kernels::Smoothed).
    fn ascend(&mut self) -> Tally {
        let Self { voxels, hessian, moves, proposal, below, .. } = self;
        let (Voxels { network, transfers, .. }, coarse) = (*voxels, &*below[0].answer);
        let (layout, len) = (&network.layout, network.layout.len());
        layout.fetch(moves, len, 1);
        let halos = layout.borrow([len, DEPTH as usize], |index, out| {
            let (transfer, mut blocks) = (&transfers[index / 2], vec![0.0; layout.block_values()]);
            transfer.spread(coarse, &mut blocks);
            let parts = (&moves[index * len..][..len], &blocks[..], coarse);
            transfer.prolong((layout, &network.cells, index), parts, out);
        });
        let mut slabs = Vec::from_iter(proposal.chunks_mut(2 * len).take(transfers.len()));
        let tally = network.sharing().runs(&mut slabs, |run, slabs, tallies| {
            let (own, mut weights) = (network.planes_of(run), network.weights(hessian, [1, 4]));
            let [mut rough, mut red_rough, mut smooth] = [(); 3].map(|()| Ring::sides(len));
            let (mut blocks, mut spread_slab) = (Ring::new(1, layout.block_values()), None);
            let within =
                |plane: isize, halo: isize| (own.start - halo..own.end + halo).contains(&plane);
            let moves = |plane| network.around(moves, plane)[1];
            for front in own.start - DEPTH..own.end + DEPTH {
                if front > own.start - DEPTH {
                    weights
                        .iter_mut()
                        .for_each(|weights| weights.make_both(front - 1, network.per_unit));
                }
                let singles = weights.as_ref().map(|weights| &weights.singles);

                rough.clear_past_end(layout, front);
                red_rough.clear_past_end(layout, front - 1);
                smooth.clear_past_end(layout, front - 2);

                if let Some(copy) = layout.borrowed(&halos, front) {
                    rough.plane_mut(front).copy_from_slice(copy);
                } else if let Some(index) = layout.wrap(front) {
                    if spread_slab.replace(index / 2) != Some(index / 2) {
                        transfers[index / 2].spread(coarse, blocks.plane_mut(0));
                    }
                    let parts = (moves(front), blocks.plane(0), coarse);
                    transfers[index / 2].prolong(
                        (layout, &network.cells, index),
                        parts,
                        rough.plane_mut(front),
                    );
                }
                let (plane, side) = (front - 1, red(front - 1));
                if let Some(reds) =
                    network.stencil(singles, plane, side).filter(|_| within(plane, 2))
                {
                    reds.balance(rough.around(plane), &ZEROS, red_rough.plane_mut(plane));
                }
                let (plane, side) = (front - 2, black(front - 2));
                if let Some(blacks) =
                    network.stencil(singles, plane, side).filter(|_| within(plane, 1))
                {
                    let at = within(plane, 0).then(|| (plane - own.start) as usize);
                    let kept = at.map(|at| &mut slabs[at / 2][at % 2 * len..][..len]);
                    let both = [moves(plane), kept.as_deref().unwrap_or(moves(plane))];
                    let values = (red_rough.around(plane), rough.plane(plane));
                    let found = blacks.smooth_up(values, both, smooth.plane_mut(plane));
                    if let Some((at, kept)) = at.zip(kept) {
                        kept.copy_from_slice(smooth.plane(plane));
                        let sums = [found.work[0], found.work[1], found.curvature].map(f64::from);
                        tallies[at / 2].merge(&Tally { sums, ..Tally::max(found.size.into()) });
                    }
                }
                let (plane, side) = (front - 3, red(front - 3));
                if let Some(reds) =
                    network.stencil(singles, plane, side).filter(|_| within(plane, 0))
                {
                    let curvature = f64::from(reds.curvature(smooth.around(plane)));
                    tallies[(plane - own.start) as usize / 2].sums[2] += curvature;
                }
            }
        });
        layout.total(tally)
    }
}

impl Search for VoxelSearch<'_> {
    const PARALLEL: Option<f64> = Some(PARALLEL_IN_SINGLES);

    fn propose(&mut self, has_direction: bool) -> Proposal {
        std::mem::swap(&mut self.moves, &mut self.proposal);
        self.steepest = self.descend();
        self.voxels.below.solve(&mut self.below);
        let Tally { sums: [work, earlier_work, curvature], maxima } = self.ascend();
        self.cycles += 1;
        let ([scale, earlier], per_unit) = (self.scales, self.voxels.network.per_unit);
        let energy = |sum: f64, other_scale: f64| sum / scale / per_unit / other_scale;
        self.work = energy(work, scale);
        // `Hp` is never formed: it is the change in the residual, over the length of the last move.
        let change = energy(earlier_work, earlier) - self.work;
        Proposal {
            slope: -self.work,
            curvature: energy(curvature, scale),
            overlap: if has_direction { change / self.last_move.1 } else { 0.0 },
            size: maxima[0] / scale,
            skipped: self.load.skipped,
        }
    }

    fn advance(&mut self, keep: f64, length: f64) -> Norms {
        let (network, scale) = (&self.voxels.network, self.scales[0]);
        let (len, keep) = (network.layout.len(), (keep * scale / self.last_move.0) as f32);
        let planes = self.direction.chunks_mut(len).zip(self.answer.chunks_mut(len));
        let planes = planes.take(network.layout.dims[0]);
        let tally =
            Sharing::of(network.layout.voxels()).each(planes, |plane, (direction, answer)| {
                let proposal = &self.proposal[plane * len..][..len];
                let [longest, size] =
                    advance(proposal, (keep, direction), (length / scale, answer));
                Tally { maxima: [longest, size, 0.0], ..Tally::default() }
            });
        let tally = network.layout.total(tally);
        // The next cycle finds an error whose energy is about what this move has gained.
        let next = (length * self.work * network.per_unit).abs().sqrt().recip();
        (self.scales, self.last_move) =
            ([if next.is_normal() { next } else { scale }, scale], (scale, length));
        Norms { direction: tally.maxima[0] / scale, step: tally.maxima[1], residual: self.steepest }
    }
}

impl Network {
    /// The vector that has these values on the black voxels, and balances them on the red.
    fn completed(&self, hessian: &Hessian, load: &Load, answer: &[f64]) -> Vector {
        let (layout, mut step) = (&self.layout, hessian.zeros());
        let state = || (self.weights(hessian, [2, 0]), vec![0.0; layout.len()]);
        step.fill_planes(state, |(weights, reds), index, lines| {
            let index = index - layout.first;
            let (plane, around) = (index as isize, self.around(answer, index as isize));
            weights.iter_mut().for_each(|weights| weights.reach(plane));
            let stencil = self.stencil(weights.as_ref().map(|w| &w.doubles), plane, red(plane));
            stencil.expect("a plane").balance(around, &load.planes[index][red(plane)], reds);
            let sides =
                if red(plane) == 0 { [&reds[..], around[1]] } else { [around[1], &reds[..]] };
            layout.copy_out(hessian.level(), sides, lines);
        });
        step
    }

    fn sharing(&self) -> Sharing {
        Sharing { nodes: 4 * self.layout.voxels(), shortest: SLABS_PER_THREAD }
    }

    fn planes_of(&self, slabs: Range<usize>) -> Range<isize> {
        2 * slabs.start as isize..self.layout.dims[0].min(2 * slabs.end) as isize
    }

    /// A plane of a vector between the one before it and the one after it.
    fn around<'v, T>(&self, vector: &'v [T], plane: isize) -> [&'v [T]; 3] {
        let len = self.layout.len();
        [-1, 0, 1].map(|by| {
            &vector[self.layout.wrap(plane + by).unwrap_or(self.layout.stored()) * len..][..len]
        })
    }
}
