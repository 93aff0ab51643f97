//! Rows that sum to zero, taken as springs between nodes.

use crate::band::Band;
use crate::line::{LANES, LineMut};
use crate::taps::{Coefficients, Cursor, Taps, within, write_block};
use fearless_simd::{dispatch, f64x8, prelude::*};

impl Band<'_> {
    /// Takes each off-diagonal entry `h` as a spring: writes `g + Σ h·(s′ − s)` at every node, and
    /// returns the sums of `h·(s′ − s)²` and of its magnitude. If rows sum to zero that is
    /// `g + Hs`, but it loses nothing to a large mean.
    pub fn springs(&self, out: LineMut) -> [f64; 2] {
        let mut taps = Taps::new();
        self.gather(&mut taps);
        let cursor = |line| Cursor::new(self.shape, line, 0);
        let (step, gradient) = (cursor(self.step), self.gradient.map(cursor));
        let springs = Springs { band: self, taps: &taps, step, gradient, out };
        dispatch!(crate::level(), simd => {
            let mut totals = [f64x8::splat(simd, 0.0); 2];
            for line in 0..self.lines {
                for parity in 0..2 {
                    let (end, mut lane) = (self.shape.count(parity).next_multiple_of(LANES), 0);
                    while lane + 4 * LANES <= end {
                        springs.block::<_, 4>(simd, (line, parity), lane, &mut totals);
                        lane += 4 * LANES;
                    }
                    while lane < end {
                        springs.block::<_, 1>(simd, (line, parity), lane, &mut totals);
                        lane += LANES;
                    }
                }
            }
            [totals[0].reduce_sum(), totals[1].reduce_sum()]
        })
    }
}

struct Springs<'a> {
    band: &'a Band<'a>,
    taps: &'a Taps<'a, Coefficients>,
    step: Cursor<'a>,
    gradient: Option<Cursor<'a>>,
    out: LineMut<'a>,
}

impl Springs<'_> {
    #[inline(always)]
    fn block<S: Simd, const N: usize>(
        &self,
        simd: S,
        (line, parity): (usize, usize),
        lane: usize,
        totals: &mut [f64x8<S>; 2],
    ) {
        let (at, held_at) =
            (line * self.band.stride + lane, line * self.band.coefficient_stride + lane);
        let here = self.step.load_block::<S, N>(simd, parity, at);
        let places = (self.band.moved.0 + at, self.band.moved.1 + held_at);
        let mut sums = self.taps.stretch(simd, parity, places, here);
        // The last lane of the padding has the first node of the next half for a neighbour.
        let inside =
            within(simd, lane + (N - 1) * LANES, 0.0, self.band.shape.count(parity) as f64);
        for sum in &mut sums {
            sum[N - 1] = inside.select(sum[N - 1], f64x8::splat(simd, 0.0));
        }
        let [mut force, work, magnitude] = sums;
        if let Some(gradient) = &self.gradient {
            let gradient = gradient.load_block::<S, N>(simd, parity, at);
            for v in 0..N {
                force[v] += gradient[v];
            }
        }
        let mut sums = [work[0], magnitude[0]];
        for v in 1..N {
            sums = [sums[0] + work[v], sums[1] + magnitude[v]];
        }
        *totals = [totals[0] + sums[0], totals[1] + sums[1]];
        write_block(self.out, at + parity * self.band.shape.half(), force);
    }
}
