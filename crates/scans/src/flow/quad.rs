//! A pore holds four numbers: the velocities on its three lower faces, and its pressure. So one
//! index and one load fetch all of a neighbour.

use std::ops::Range;

use fearless_simd::{f32x4, prelude::*};

use super::place::Place;

pub(super) type Quad = [f32; 4];
/// The velocities alone.
pub(super) type Triple = [f32; 3];

/// Runs code with the token of the instruction set in use.
macro_rules! with_simd {
    ($simd:ident => $code:expr) => {
        fearless_simd::dispatch!(rmtr_simd::level(), $simd => $code)
    };
}
pub(super) use with_simd;

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, quad: &Quad) -> f32x4<S> {
    f32x4::load_array_ref(simd, quad)
}

#[inline(always)]
pub(super) fn join<S: Simd>(simd: S, velocities: &Triple, pressure: f32) -> f32x4<S> {
    f32x4::load_array(simd, [velocities[0], velocities[1], velocities[2], pressure])
}

/// Runs of nodes whose sums single precision can hold.
#[inline(always)]
pub(super) fn batches(len: usize) -> impl Iterator<Item = Range<usize>> {
    const BATCH: usize = 32;
    (0..len).step_by(BATCH).map(move |first| first..len.min(first + BATCH))
}

pub(super) trait Lanes: Copy {
    /// Zero on closed faces and for the pressure, which is where a diagonal is zero.
    fn only(self, diagonal: Self) -> Self;
    /// A rounded reciprocal would bias the flow in wide pores.
    fn over(self, diagonal: Self) -> Self;
    fn with_pressure(self, pressure: Self) -> Self;
    fn velocities(self) -> Triple;
    fn total(self) -> f64;
}

impl<S: Simd> Lanes for f32x4<S> {
    #[inline(always)]
    fn only(self, diagonal: Self) -> Self {
        let zero = Self::splat(self.simd, 0.0);
        diagonal.simd_gt(zero).select(self, zero)
    }

    #[inline(always)]
    fn over(self, diagonal: Self) -> Self {
        (self / diagonal).only(diagonal)
    }

    #[inline(always)]
    fn with_pressure(self, pressure: Self) -> Self {
        lane(self.simd, 3).select(pressure, self)
    }

    #[inline(always)]
    fn velocities(self) -> Triple {
        let [a, b, c, _] = self.to_array();
        [a, b, c]
    }

    #[inline(always)]
    fn total(self) -> f64 {
        self.reduce_sum().into()
    }
}

#[inline(always)]
fn lane<S: Simd>(simd: S, lane: usize) -> fearless_simd::mask32x4<S> {
    load(simd, &[0.0, 1.0, 2.0, 3.0]).simd_eq(f32x4::splat(simd, lane as f32))
}

/// The six neighbours of a pore.
#[derive(Clone, Copy)]
pub(super) struct Star<S: Simd>(pub [f32x4<S>; 6]);

impl<S: Simd> Star<S> {
    #[inline(always)]
    pub fn gather<I: Place>(simd: S, to: &[I; 6], [before, here, after]: [&[Quad]; 3]) -> Self {
        Self([
            load(simd, &to[0].fetch(before)),
            load(simd, &to[1].fetch(here)),
            load(simd, &to[2].fetch(here)),
            load(simd, &to[3].fetch(after)),
            load(simd, &to[4].fetch(here)),
            load(simd, &to[5].fetch(here)),
        ])
    }

    /// Those in the same plane are weighted by the volume that each face owns.
    #[inline(always)]
    pub fn sum(&self, volume: f32x4<S>) -> f32x4<S> {
        let near = &self.0;
        (near[0] + near[3]) + volume * ((near[1] + near[4]) + (near[2] + near[5]))
    }

    /// The pressures beyond the lower faces.
    #[inline(always)]
    pub fn lower(&self) -> f32x4<S> {
        let near = &self.0;
        near[0].zip_high(near[2]).zip_high(near[1].zip_high(near[2]))
    }

    /// The velocities on the upper faces.
    #[inline(always)]
    pub fn upper(&self) -> f32x4<S> {
        let (near, simd) = (&self.0, self.0[0].simd);
        lane(simd, 0).select(near[3], lane(simd, 1).select(near[4], near[5]))
    }

    /// The net flow into the pore.
    #[inline(always)]
    pub fn inflow(&self, own: f32x4<S>) -> f32 {
        let [a, b, c] = (own - self.upper()).velocities();
        a + b + c
    }
}
