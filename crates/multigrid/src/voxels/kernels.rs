//! The loops over one side of a plane.
//!
//! With the red voxels eliminated, the system on the black ones is `S = D − W D⁻¹ Wᵀ`. A product
//! with it gives each red voxel the value that balances its neighbours, and then finds the residual
//! of the black ones.

use super::sparse::Sparse;
use super::stencil::{Real, Stencil, each_site, over, widen};
use crate::policy::VOXEL_RELAXATION;
use fearless_simd::{dispatch, f32x8, f64x8, prelude::*};
use rmtr_simd::{LANES, level};

impl<T: Real> Stencil<'_, T> {
    /// Gives the red voxels the values that balance their loads and their black neighbours.
    pub(crate) fn balance(&self, black: [&[T]; 3], load: &Sparse, red: &mut [T]) {
        dispatch!(level(), simd => {
            let out = self.chunks_mut(red);
            each_site!(self, simd, black, |chunk, site| {
                let mut sum = site.sum();
                if let Some(load) = load.chunk(chunk) {
                    sum += T::weights(f64x8::from_slice(simd, load), self.per_unit);
                }
                over::<_, T>(sum, site.diagonal).store_slice(&mut out[chunk]);
            })
        });
        self.wrap_around(red);
    }
}

impl Stencil<'_, f64> {
    /// Writes `scale` times the residual over the diagonal, and returns the residual's max norm. It
    /// is found anew in `f64` each time, so the errors of `f32` never pile up.
    pub(crate) fn residual(
        &self,
        (red, own): ([&[f64]; 3], &[f64]),
        (load, scale): (&Sparse, f64),
        moves: &mut [f32],
    ) -> f64 {
        let steepest = dispatch!(level(), simd => {
            let (own, out, zero) =
                (self.chunks(own), self.chunks_mut(moves), f32x8::splat(simd, 0.0));
            let mut steepest = zero;
            each_site!(self, simd, red, |chunk, site| {
                let mut residual = site.force(f64x8::from_slice(simd, &own[chunk]));
                if let Some(load) = load.chunk(chunk) {
                    residual += f64x8::from_slice(simd, load);
                }
                let diagonal = f32::weights(site.diagonal, self.per_unit);
                let moved = over::<_, f32>(f32::weights(residual, scale * self.per_unit), diagonal);
                steepest = steepest.max((moved * diagonal).abs());
                moved.store_slice(&mut out[chunk]);
            });
            steepest.reduce_max()
        });
        self.wrap_around(moves);
        f64::from(steepest) / scale / self.per_unit
    }
}

/// What the last smoothing of a proposal `z` finds.
#[derive(Default)]
pub(crate) struct Smoothed {
    /// The products of `z` with the residual and with the one before, each as it was scaled.
    pub(crate) work: [f32; 2],
    /// The black voxels' share of `⟨z, Sz⟩`.
    pub(crate) curvature: f32,
    pub(crate) size: f32,
}

impl Stencil<'_, f32> {
    /// The residual that is left once the black voxels have made their `moves`, over-relaxed. The
    /// red ones have balanced those moves.
    pub(crate) fn smooth_down(&self, (red, moves): ([&[f32]; 3], &[f32]), residual: &mut [f32]) {
        dispatch!(level(), simd => {
            let (moves, out, zero) =
                (self.chunks(moves), self.chunks_mut(residual), f32x8::splat(simd, 0.0));
            each_site!(self, simd, red, |chunk, site| {
                let before = site.diagonal * f32x8::from_slice(simd, &moves[chunk]);
                let left = site.sum().mul_add(VOXEL_RELAXATION, before * (1.0 - VOXEL_RELAXATION));
                site.diagonal.simd_gt(0.0).select(left, zero).store_slice(&mut out[chunk]);
            })
        });
    }

    /// Relaxes a correction `own`, which the red voxels have balanced.
    pub(crate) fn smooth_up(
        &self,
        (red, own): ([&[f32]; 3], &[f32]),
        moves: [&[f32]; 2],
        proposal: &mut [f32],
    ) -> Smoothed {
        let smoothed = dispatch!(level(), simd => {
            let (own, earlier, out) =
                (self.chunks(own), self.chunks(moves[1]), self.chunks_mut(proposal));
            let (moves, zero) = (self.chunks(moves[0]), f32x8::splat(simd, 0.0));
            let [mut work, mut earlier_work, mut curvature, mut size] = [zero; 4];
            each_site!(self, simd, red, |chunk, site| {
                let (own, moved) =
                    (f32x8::from_slice(simd, &own[chunk]), f32x8::from_slice(simd, &moves[chunk]));
                let relaxed =
                    (moved + (site.sum() / site.diagonal - own)).mul_add(VOXEL_RELAXATION, own);
                let new = site.diagonal.simd_gt(0.0).select(relaxed, zero);
                let force = new * site.diagonal;
                work = force.mul_add(moved, work);
                earlier_work =
                    force.mul_add(f32x8::from_slice(simd, &earlier[chunk]), earlier_work);
                curvature = (site.ground * new).mul_add(new, curvature);
                size = size.max(new.abs());
                new.store_slice(&mut out[chunk]);
            });
            let work = [work.reduce_sum(), earlier_work.reduce_sum()];
            Smoothed { work, curvature: curvature.reduce_sum(), size: size.reduce_max() }
        });
        self.wrap_around(proposal);
        smoothed
    }

    /// The red voxels' share of `⟨z, Sz⟩`, as a sum of squares.
    pub(crate) fn curvature(&self, black: [&[f32]; 3]) -> f32 {
        dispatch!(level(), simd => {
            let (zero, ends) = (f32x8::splat(simd, 0.0), self.far_cells());
            let mut total = zero;
            each_site!(self, simd, black, |chunk, site| {
                let own = site.sum() / site.diagonal;
                let mut here = site.ground * own * own;
                for (link, ends) in ends[..site.weights.len()].iter().enumerate() {
                    let mut step = site.values[link] - own;
                    if site.is_uniform() {
                        step = widen(simd, &ends[chunk]).simd_eq(0).select(zero, step);
                    }
                    here = (site.weights[link] * step).mul_add(step, here);
                }
                total += site.diagonal.simd_gt(0.0).select(here, zero);
            });
            total.reduce_sum()
        })
    }
}

/// Sets `direction = proposal + keep · direction`, and adds `length` times that to the answer.
/// Returns the max norms of both.
pub(crate) fn advance(
    proposal: &[f32],
    (keep, direction): (f32, &mut [f32]),
    (length, answer): (f64, &mut [f64]),
) -> [f64; 2] {
    let written =
        direction.as_chunks_mut::<LANES>().0.iter_mut().zip(answer.as_chunks_mut::<LANES>().0);
    dispatch!(level(), simd => {
        let (mut longest, mut size) = (f32x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for (proposal, (direction, answer)) in proposal.as_chunks::<LANES>().0.iter().zip(written) {
            let next =
                f32x8::from_slice(simd, direction).mul_add(keep, f32x8::from_slice(simd, proposal));
            let (low, high) = simd.widen_f32x8(next);
            let moved = low.combine(high).mul_add(length, f64x8::from_slice(simd, answer));
            next.store_slice(direction);
            moved.store_slice(answer);
            (longest, size) = (longest.max(next.abs()), size.max(moved.abs()));
        }
        [longest.reduce_max().into(), size.reduce_max()]
    })
}
