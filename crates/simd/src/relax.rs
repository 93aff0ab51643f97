//! Rows of a Hessian at work: coordinate minimisation, and the model's gradient `g + Hs`.

use crate::band::Band;
use crate::line::{LANES, Line, LineMut};
use crate::reader::{Nodes, Order, Work, visit};
use crate::taps::write;
use fearless_simd::{dispatch, f64x8, prelude::*};
use std::ops::Range;

/// Which nodes of a band move, and how.
pub struct Moves<'a> {
    /// The parities that move on the first line, in turn.
    pub parities: &'a [usize],
    /// Whether they flip from line to line, as on a chessboard.
    pub alternate: bool,
    /// Whether the last line goes first.
    pub backward: bool,
    /// A node moves this many times the way to the model's minimum along its axis.
    pub factor: f64,
    /// A point, and the lower and upper bounds on it plus the step.
    pub limits: Option<[Line<'a>; 3]>,
}

/// Reductions over free nodes, with `r = g + Hs`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ModelSums {
    /// `⟨g, s⟩`.
    pub slope: f64,
    /// `⟨r, s⟩`.
    pub final_slope: f64,
    /// `max |r|`.
    pub residual: f64,
    /// `max |s|`.
    pub step: f64,
}

impl Band<'_> {
    /// Relaxes free nodes. Those of one parity on a line must not be coupled to each other.
    ///
    /// Axes without positive curvature are skipped; returns the steepest slope along them.
    pub fn relax(&self, moves: &Moves, step: LineMut) -> f64 {
        let &Moves { parities, alternate, backward, factor, limits } = moves;
        let order = Order { parities, alternate, backward, limits };
        dispatch!(crate::level(), simd => {
            let work = Relax { factor, skipped: f64x8::splat(simd, 0.0) };
            visit(simd, (self, order), step, work).skipped.reduce_max()
        })
    }

    /// Writes `g + Hs` at the nodes of the given parities, and zero where they are held.
    pub fn model_gradient(&self, parities: Range<usize>, out: LineMut) -> ModelSums {
        let order =
            Order { parities: &[0, 1][parities], alternate: false, backward: false, limits: None };
        dispatch!(crate::level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            for &parity in order.parities {
                let (half, free) = (self.shape.half(), self.shape.lanes(&self.free, parity));
                let after = free.end.div_ceil(LANES)..half / LANES;
                for vector in (0..free.start / LANES).chain(after) {
                    for line in 0..self.lines {
                        write(out, line * self.stride + parity * half + vector * LANES, zero);
                    }
                }
            }
            let work = Measure { slope: zero, final_slope: zero, residual: zero, step: zero };
            let work = visit(simd, (self, order), out, work);
            ModelSums {
                slope: work.slope.reduce_sum(),
                final_slope: work.final_slope.reduce_sum(),
                residual: work.residual.reduce_max(),
                step: work.step.reduce_max(),
            }
        })
    }
}

struct Relax<S: Simd> {
    factor: f64,
    skipped: f64x8<S>,
}

impl<S: Simd> Work<S> for Relax<S> {
    const CLEARS_HELD: bool = false;

    #[inline(always)]
    fn finish(&mut self, _: S, nodes: Nodes<S>) -> f64x8<S> {
        let Nodes { room, free, step, residual, flat, inverse, .. } = nodes;
        let mut moved = residual.mul_add(inverse * -self.factor, step);
        if let Some(flat) = flat {
            moved = flat.select(step, moved);
            let skipped = if let Some(free) = free { free & flat } else { flat };
            self.skipped = skipped.select(self.skipped.max(residual.abs()), self.skipped);
        }
        if let Some([low, high]) = room {
            moved = moved.simd_lt(low).select(low, moved);
            moved = moved.simd_gt(high).select(high, moved);
        }
        if let Some(free) = free { free.select(moved, step) } else { moved }
    }
}

struct Measure<S: Simd> {
    slope: f64x8<S>,
    final_slope: f64x8<S>,
    residual: f64x8<S>,
    step: f64x8<S>,
}

impl<S: Simd> Work<S> for Measure<S> {
    const CLEARS_HELD: bool = true;

    #[inline(always)]
    fn finish(&mut self, simd: S, nodes: Nodes<S>) -> f64x8<S> {
        let Nodes { free, gradient, step, mut residual, .. } = nodes;
        if let Some(free) = free {
            residual = free.select(residual, f64x8::splat(simd, 0.0));
        }
        self.slope = gradient.mul_add(step, self.slope);
        self.final_slope = residual.mul_add(step, self.final_slope);
        self.residual = self.residual.max(residual.abs());
        self.step = self.step.max(step.abs());
        residual
    }
}
