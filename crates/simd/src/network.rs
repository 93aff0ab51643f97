//! One line of a resistor network whose links are made from the conductivities of their ends.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::relax::ModelSums;
use crate::taps::{Cursor, Run, prefetch, write};
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};

/// The step and the conductivity on a line.
#[derive(Clone, Copy)]
pub struct Terminals<'a> {
    pub step: Line<'a>,
    pub conductivity: Line<'a>,
}

/// A link between conductivities `a` and `b` is a weight times `ab/(a + b)`.
///
/// Forces are summed as differences, so a uniform step meets none however stiff the links are.
pub struct NetworkLine<'a> {
    pub shape: &'a LineShape,
    pub own: Terminals<'a>,
    /// Before and after it along planes and along rows, with the weight. Zeros stand for no line.
    pub across: [([Terminals<'a>; 2], f64); 2],
    /// Whether there are rows, or else only the first of those counts.
    pub has_rows: bool,
    /// The line in which its own neighbours are found, and their weight.
    pub along: (Terminals<'a>, f64),
    /// For each node, what multiplies its links across.
    pub shares: Line<'a>,
    /// The diagonal, apart from the links.
    pub ground: Line<'a>,
    pub gradient: Line<'a>,
    /// A bit for each value of the line that may move.
    pub free: &'a [u8],
    /// Lines to fetch meanwhile, for work to come.
    pub ahead: [Line<'a>; 2],
}

/// What is known at one vector of nodes.
struct Forces<S: Simd> {
    free: mask64x8<S>,
    gradient: f64x8<S>,
    step: f64x8<S>,
    residual: f64x8<S>,
    diagonal: f64x8<S>,
}

impl NetworkLine<'_> {
    /// Relaxes the nodes of one parity, and returns the steepest slope that it had to skip.
    pub fn relax(&self, parity: usize, factor: f64, out: LineMut) -> f64 {
        dispatch!(crate::level(), simd => {
            let mut skipped = f64x8::splat(simd, 0.0);
            self.each(simd, parity, #[inline(always)] |at, forces| {
                let Some(Forces { free, step, residual, diagonal, .. }) = forces else { return };
                let curved = diagonal.simd_gt(0.0);
                skipped = (free & !curved).select(skipped.max(residual.abs()), skipped);
                write(out, at, (free & curved).select(step - residual * factor / diagonal, step));
            });
            skipped.reduce_max()
        })
    }

    /// Writes `g + Hs`, and zero where values are held.
    pub fn model_gradient(&self, out: LineMut) -> ModelSums {
        dispatch!(crate::level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            let mut sums = [zero; 4];
            for parity in 0..2 {
                self.each(simd, parity, #[inline(always)] |at, forces| {
                    let Some(Forces { free, gradient, step, residual, .. }) = forces else {
                        return write(out, at, zero);
                    };
                    let residual = free.select(residual, zero);
                    write(out, at, residual);
                    sums[0] = gradient.mul_add(step, sums[0]);
                    sums[1] = residual.mul_add(step, sums[1]);
                    sums[2] = sums[2].max(residual.abs());
                    sums[3] = sums[3].max(step.abs());
                });
            }
            let (slope, final_slope) = (sums[0].reduce_sum(), sums[1].reduce_sum());
            let (residual, step) = (sums[2].reduce_max(), sums[3].reduce_max());
            ModelSums { slope, final_slope, residual, step }
        })
    }

    /// Visits each vector of one half, with `None` if it has no free node.
    #[inline(always)]
    fn each<S: Simd>(
        &self,
        simd: S,
        parity: usize,
        mut visit: impl FnMut(usize, Option<Forces<S>>),
    ) {
        let (shape, vectors) = (self.shape, self.shape.half() / LANES);
        macro_rules! run {
            ($line:expr, $shift:expr) => {
                Cursor::new(shape, $line, $shift).run(parity, 0, vectors)
            };
        }
        macro_rules! pair {
            ($before:expr, $after:expr, $shift:expr) => {
                [
                    run!($before.step, -$shift),
                    run!($after.step, $shift),
                    run!($before.conductivity, -$shift),
                    run!($after.conductivity, $shift),
                ]
            };
        }
        let [(planes, plane_weight), (rows, row_weight)] = self.across;
        let (planes, rows, along) = (
            pair!(planes[0], planes[1], 0),
            pair!(rows[0], rows[1], 0),
            pair!(self.along.0, self.along.0, 1),
        );
        let (steps, conductivities, shares) =
            (run!(self.own.step, 0), run!(self.own.conductivity, 0), run!(self.shares, 0));
        let (ground, gradients) = (run!(self.ground, 0), run!(self.gradient, 0));
        let ahead = [Cursor::new(shape, self.ahead[0], 0), Cursor::new(shape, self.ahead[1], 0)];
        for (v, &bits) in self.free[parity * vectors..][..vectors].iter().enumerate() {
            let at = parity * shape.half() + v * LANES;
            for line in &ahead {
                prefetch(line, 2 * v * LANES);
                prefetch(line, (2 * v + 1) * LANES);
            }
            if bits == 0 {
                visit(at, None);
                continue;
            }
            let (step, own, gradient) =
                (steps.load(simd, v), conductivities.load(simd, v), gradients.load(simd, v));
            let conducts = own.simd_gt(0.0);
            let mut links =
                Links { own, step, pull: f64x8::splat(simd, 0.0), sum: f64x8::splat(simd, 0.0) };
            let across = own * shares.load(simd, v);
            links.add(simd, (&planes, v), across * plane_weight);
            if self.has_rows {
                links.add(simd, (&rows, v), across * row_weight);
            }
            links.add(simd, (&along, v), own * self.along.1);
            let ground = ground.load(simd, v);
            let alone = ground.mul_add(step, gradient);
            let (residual, diagonal) = (
                conducts.select(alone + links.pull, alone),
                conducts.select(ground + links.sum, ground),
            );
            visit(
                at,
                Some(Forces {
                    free: mask64x8::from_bitmask(simd, bits.into()),
                    gradient,
                    step,
                    residual,
                    diagonal,
                }),
            );
        }
    }
}

struct Links<S: Simd> {
    own: f64x8<S>,
    step: f64x8<S>,
    pull: f64x8<S>,
    sum: f64x8<S>,
}

impl<S: Simd> Links<S> {
    /// Both links along an axis, for one division.
    #[inline(always)]
    fn add(&mut self, simd: S, (runs, v): (&[Run; 4], usize), scale: f64x8<S>) {
        let (a, b) = (runs[2].load(simd, v), runs[3].load(simd, v));
        let (with_a, with_b) = (self.own + a, self.own + b);
        let common = scale / (with_a * with_b);
        let (to_a, to_b) = (a * with_b * common, b * with_a * common);
        self.pull = to_a.mul_add(
            self.step - runs[0].load(simd, v),
            to_b.mul_add(self.step - runs[1].load(simd, v), self.pull),
        );
        self.sum += to_a + to_b;
    }
}
