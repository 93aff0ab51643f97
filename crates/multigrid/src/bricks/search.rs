//! A solve on the bricks. Its vectors are `f32`, around an answer in `f64` whose true residual is
//! taken now and then.

use super::Bricks;
use super::product::Node;
use super::smoother::{free_part, load, relaxed};
use crate::krylov::{Norms, Proposal, Search};
use crate::policy::{PARALLEL_IN_SINGLES, REFRESHING_GAIN};
use crate::runs::Numbers;
use fearless_simd::{dispatch, f32x4, prelude::*};
use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;
use rmtr_simd::level;
use std::array::from_fn;

/// The nodes of each plane that have a load, with that load.
type Loads = Vec<Vec<(u32, [f64; 3])>>;

/// All its vectors are in the units of the [`Element`](super::element::Element), times `scale`.
pub(crate) struct BrickSearch<'a> {
    bricks: &'a Bricks,
    loads: &'a Loads,
    scale: f64,
    answer: Numbers<Node<f64>>,
    residual: &'a mut [Node<f32>],
    proposal: &'a mut [Node<f32>],
    /// In a cycle the proposal of the step before, and after it `H` times the proposal.
    spare: &'a mut [Node<f32>],
    direction: &'a mut [Node<f32>],
    image: &'a mut [Node<f32>],
    /// `⟨r, z⟩`, and the greatest gain since the residual was true.
    work: f64,
    greatest_gain: f64,
    skipped: f64,
    pub(crate) counts: Counts,
}

/// What a solve has cost.
#[derive(Default)]
pub(crate) struct Counts {
    pub(crate) smoothings: u64,
    pub(crate) products: u64,
    /// To each level of bodies.
    pub(crate) visits: Vec<u64>,
}

impl Bricks {
    /// Lets `iterate` solve for the step, which is made in the memory that the gradient gives up.
    pub(crate) fn solve<T>(
        &self,
        (gradient, step): (&mut Vector, &mut Vector),
        iterate: impl FnOnce(&mut BrickSearch) -> T,
    ) -> (T, Counts) {
        let (len, (loads, scale, skipped)) = (self.mesh.len(), self.loads(gradient));
        step.release();
        let mut room = Numbers::zeros((gradient.release() / 2).max(5 * len));
        let mut rest = &mut room[..];
        let [residual, proposal, spare, direction, image] =
            from_fn(|_| rest.split_off_mut(..len).expect("room"));
        for (loads, residual) in loads.iter().zip(self.mesh.parts(residual)) {
            loads.iter().for_each(|&(node, [x, y, z])| {
                residual[node as usize] = [x, y, z, 0.0].map(|f| f as f32)
            });
        }
        let counts = Counts { visits: vec![0; self.below.sizes().count()], ..Counts::default() };
        let mut search = BrickSearch {
            bricks: self,
            loads: &loads,
            scale,
            answer: Numbers::zeros(len),
            residual,
            proposal,
            spare,
            direction,
            image,
            work: 0.0,
            greatest_gain: 0.0,
            skipped,
            counts,
        };
        let solved = iterate(&mut search);
        let BrickSearch { answer, counts, .. } = search;
        drop(room);
        *step = step.zeros_like();
        self.write_step((&answer, scale), step);
        drop(answer);
        *gradient = step.zeros_like();
        (solved, counts)
    }

    /// The place of each component of a node in a plane of a vector.
    pub(crate) fn places(
        &self,
        vector_level: &rmtr_grid::Level,
        [_, row, column]: [usize; 3],
    ) -> [Option<usize>; 3] {
        let (shape, fields) = (vector_level.line(), vector_level.nodes().len());
        self.element
            .fields
            .map(|field| Some(shape.span(row * fields + field?).start + shape.position(column)))
    }

    /// The loads against a gradient, the scale that brings the greatest near one, and the greatest
    /// on a node that no cell touches.
    fn loads(&self, gradient: &Vector) -> (Loads, f64, f64) {
        let steepest = gradient.max_norm();
        let scale = Some((-(steepest / self.unit).log2().round()).exp2())
            .filter(|s| s.is_normal())
            .unwrap_or(1.0);
        let plane = |rest: &mut Vec<f64>, plane: usize| {
            let mut loads = Vec::new();
            rest.clear();
            rest.extend_from_slice(gradient.plane(plane as isize));
            for (number, node) in self.mesh.nodes(plane) {
                let slopes = self
                    .places(gradient.level(), node)
                    .map(|at| at.map_or(0.0, |at| std::mem::take(&mut rest[at])));
                let load = from_fn(|c| -slopes[c] / self.unit * scale / self.element.widths[c]);
                loads.extend((slopes != [0.0; 3]).then_some((number as u32, load)));
            }
            loads.shrink_to_fit();
            (loads, rmtr_simd::max_abs(rest))
        };
        let (loads, skipped): (_, Vec<f64>) =
            self.mesh.sharing(2).map(self.mesh.planes.len(), Vec::new, plane).into_iter().unzip();
        (loads, scale, skipped.into_iter().fold(0.0, f64::max))
    }

    fn write_step(&self, (answer, scale): (&[Node<f64>], f64), step: &mut Vector) {
        let level = step.level().clone();
        step.fill_planes(
            || (),
            |(), plane, values| {
                let answer = &answer[self.mesh.planes[plane].nodes.clone()];
                for (number, node) in self.mesh.nodes(plane) {
                    for (c, at) in self.places(&level, node).into_iter().enumerate() {
                        at.into_iter().for_each(|at| {
                            values[at] = answer[number][c] / scale / self.element.widths[c]
                        });
                    }
                }
            },
        );
    }
}

impl BrickSearch<'_> {
    /// One step of the smoother. The one before it counts as zero unless it `has_earlier`.
    fn smooth(&mut self, step: usize, has_earlier: bool) {
        let Self {
            bricks: Bricks { mesh, element, smoother, .. }, residual, proposal, spare, ..
        } = self;
        let (momentum, length) = smoother.steps[step];
        let earlier_share = if has_earlier { -momentum } else { 0.0 };
        mesh.multiply((&element.stiffness, proposal), spare, |index, forces, earlier| {
            let plane = &mesh.planes[index];
            let nodes = || plane.nodes.clone();
            let known =
                proposal[nodes()].iter().zip(&residual[nodes()]).zip(&smoother.inverses[nodes()]);
            dispatch!(level(), simd => {
                for ((out, force), ((own, residual), inverse)) in
                    earlier.iter_mut().zip(forces).zip(known)
                {
                    let kept =
                        load(simd, own).mul_add(1.0 + momentum, load(simd, out) * earlier_share);
                    relaxed(inverse, load(simd, residual) - load(simd, force))
                        .mul_add(length, kept)
                        .store_slice(out);
                }
            });
            plane.copy_to_twins(earlier);
            Tally::default()
        });
        std::mem::swap(proposal, spare);
        self.counts.smoothings += 1;
    }

    /// Smooths from zero, corrects by the bodies' motions, and smooths again.
    fn cycle(&mut self) {
        let Bricks { mesh, element, smoother, transfer, below, .. } = self.bricks;
        let residual = &*self.residual;
        let known = |index: usize| {
            let nodes = &mesh.planes[index].nodes;
            residual[nodes.clone()].iter().zip(&smoother.inverses[nodes.clone()])
        };
        mesh.sharing(1).each(mesh.parts(self.proposal), |index, out| {
            dispatch!(level(), simd => {
                for (out, (residual, inverse)) in out.iter_mut().zip(known(index)) {
                    (relaxed(inverse, load(simd, residual)) * smoother.steps[0].1).store_slice(out);
                }
            });
            mesh.planes[index].copy_to_twins(out);
            Tally::default()
        });
        (1..smoother.steps.len()).for_each(|step| self.smooth(step, step > 1));
        mesh.multiply((&element.stiffness, self.proposal), self.spare, |index, forces, out| {
            let nodes = &mesh.planes[index].nodes;
            let known = self.residual[nodes.clone()].iter().zip(&smoother.inverses[nodes.clone()]);
            dispatch!(level(), simd => {
                for ((out, force), (residual, inverse)) in out.iter_mut().zip(forces).zip(known) {
                    free_part(inverse, load(simd, residual) - load(simd, force)).store_slice(out);
                }
            });
            Tally::default()
        });
        let motions = below.solve(transfer.restrict(mesh, self.spare), &mut self.counts.visits);
        transfer.prolong((mesh, &smoother.inverses), &motions, self.proposal);
        (0..smoother.steps.len()).for_each(|step| self.smooth(step, step > 0));
    }

    /// Replaces the residual, which drifts in `f32`, by the true one.
    fn refresh(&mut self) {
        let Self {
            bricks: Bricks { mesh, element, smoother, .. }, loads, answer, residual, ..
        } = self;
        mesh.multiply((&element.stiffness, answer), residual, |index, forces, out| {
            let mut loads = loads[index].iter().peekable();
            let known = forces.iter().zip(&smoother.inverses[mesh.planes[index].nodes.clone()]);
            for (node, (out, (force, inverse))) in out.iter_mut().zip(known).enumerate() {
                let load =
                    loads.next_if(|load| load.0 as usize == node).map_or([0.0; 3], |load| load.1);
                *out = from_fn(|c| {
                    if c < 3 && inverse[c] != 0 { (load[c] - force[c]) as f32 } else { 0.0 }
                });
            }
            Tally::default()
        });
        self.counts.products += 1;
    }

    /// The max norm of a displacement whose components have these.
    fn size(&self, components: [f64; 3]) -> f64 {
        let widths = self.bricks.element.widths;
        (0..3).map(|c| components[c] / widths[c].abs() / self.scale).fold(0.0, f64::max)
    }

    /// Moves along the last direction.
    pub(crate) fn follow(&mut self, length: f64) {
        self.proposal.fill([0.0; 4]);
        self.spare.fill([0.0; 4]);
        self.advance(1.0, length);
    }
}

/// How many nodes' products are summed in `f32`.
const RUN: usize = 256;

impl Search for BrickSearch<'_> {
    const PARALLEL: Option<f64> = Some(PARALLEL_IN_SINGLES);

    fn propose(&mut self, _: bool) -> Proposal {
        self.cycle();
        let Self {
            bricks: Bricks { mesh, element, smoother, unit, .. },
            residual,
            proposal,
            spare,
            image,
            ..
        } = self;
        let tally = mesh.multiply((&element.stiffness, proposal), spare, |index, forces, out| {
            let (nodes, mut tally) = (|| mesh.planes[index].nodes.clone(), Tally::default());
            let (own, residual, image) = (&proposal[nodes()], &residual[nodes()], &image[nodes()]);
            let inverses = &smoother.inverses[nodes()];
            dispatch!(level(), simd => {
                for first in (0..out.len()).step_by(RUN) {
                    let [mut work, mut curvature, mut overlap, mut size] =
                        [f32x4::splat(simd, 0.0); 4];
                    for node in first..out.len().min(first + RUN) {
                        let (own, force) = (
                            load(simd, &own[node]),
                            free_part(&inverses[node], load(simd, &forces[node])),
                        );
                        force.store_slice(&mut out[node]);
                        work = own.mul_add(load(simd, &residual[node]), work);
                        curvature = own.mul_add(force, curvature);
                        overlap = own.mul_add(load(simd, &image[node]), overlap);
                        size = size.max(own.abs());
                    }
                    let sums = [work.reduce_sum(), curvature.reduce_sum(), overlap.reduce_sum()]
                        .map(f64::from);
                    tally
                        .merge(&Tally { sums, maxima: [size[0], size[1], size[2]].map(f64::from) });
                }
            });
            tally
        });
        self.counts.products += 2;
        let [work, curvature, overlap] = tally.sums.map(|sum| sum / self.scale * unit / self.scale);
        self.work = work;
        Proposal {
            slope: -work,
            curvature,
            overlap,
            size: self.size(tally.maxima),
            skipped: self.skipped,
        }
    }

    fn advance(&mut self, keep: f64, length: f64) -> Norms {
        let Self {
            bricks: Bricks { mesh, element, unit, .. },
            answer,
            residual,
            proposal,
            spare,
            direction,
            image,
            ..
        } = self;
        let widths = element.widths.map(|width| width.abs() as f32);
        let [widths, per_width] = [widths, widths.map(f32::recip)].map(|[x, y, z]| [x, y, z, 0.0]);
        let written = mesh
            .parts(answer)
            .zip(mesh.parts(residual))
            .zip(mesh.parts(direction).zip(mesh.parts(image)));
        let tally =
            mesh.sharing(2).each(written, |index, ((answer, residual), (direction, image))| {
                let nodes = || mesh.planes[index].nodes.clone();
                let (proposal, force) = (&proposal[nodes()], &spare[nodes()]);
                dispatch!(level(), simd => {
                    let [mut longest, mut size, mut steepest] = [f32x4::splat(simd, 0.0); 3];
                    for node in 0..answer.len() {
                        let next = load(simd, &direction[node])
                            .mul_add(keep as f32, load(simd, &proposal[node]));
                        let force =
                            load(simd, &image[node]).mul_add(keep as f32, load(simd, &force[node]));
                        let left = force.mul_add(-length as f32, load(simd, &residual[node]));
                        next.store_slice(&mut direction[node]);
                        force.store_slice(&mut image[node]);
                        left.store_slice(&mut residual[node]);
                        let (low, high) = simd.widen_f32x4(next);
                        let moved = low
                            .combine(high)
                            .mul_add(length, fearless_simd::f64x4::from_slice(simd, &answer[node]));
                        moved.store_slice(&mut answer[node]);
                        let (low, high) = moved.split();
                        (longest, size) =
                            (longest.max(next.abs()), size.max(simd.narrow_f64x2(low, high).abs()));
                        steepest = steepest.max(left.abs());
                    }
                    let [widths, per_width] = [load(simd, &widths), load(simd, &per_width)];
                    let maxima = [
                        (longest * per_width).reduce_max(),
                        (size * per_width).reduce_max(),
                        (steepest * widths).reduce_max(),
                    ];
                    Tally { maxima: maxima.map(f64::from), ..Tally::default() }
                })
            });
        let ([direction, step, steepest], unit) =
            (tally.maxima.map(|most| most / self.scale), *unit);
        let gain = length * self.work;
        self.greatest_gain = self.greatest_gain.max(gain);
        if gain < REFRESHING_GAIN * self.greatest_gain {
            self.refresh();
            self.greatest_gain = gain;
        }
        Norms { direction, step, residual: steepest * unit }
    }
}
