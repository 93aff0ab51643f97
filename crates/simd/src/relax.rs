//! One line of a Hessian at work: coordinate minimisation, and the model's gradient `g + Hs`.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::taps::{Coefficients, Cursor, Taps, within, write};
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};
use std::ops::Range;

/// The nodes of a line that a kernel works on, and what it reads there.
pub struct Lanes<'a> {
    /// The nodes that no face holds.
    pub free: Range<usize>,
    /// The nodes that have the coefficients of the middle one, which are then read only once.
    pub uniform: Range<usize>,
    /// Zero at further nodes that are held.
    pub mask: Option<Line<'a>>,
    /// The gradient `g`.
    pub gradient: Line<'a>,
    /// The diagonal of `H`.
    pub diagonal: Line<'a>,
    /// The step `s` on this line.
    pub step: Line<'a>,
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

/// The off-diagonal entries of a line of a Hessian, each beside the line that it multiplies.
pub struct StencilLine<'a> {
    shape: LineShape,
    taps: Taps<'a, Coefficients>,
    /// How far the sources and the coefficients have moved on since they were pushed.
    moved: (usize, usize),
}

/// What a kernel knows at one vector of nodes.
struct Vector<S: Simd> {
    at: usize,
    free: mask64x8<S>,
    gradient: f64x8<S>,
    step: f64x8<S>,
    diagonal: f64x8<S>,
    residual: f64x8<S>,
}

impl<'a> StencilLine<'a> {
    /// A line with no entries yet.
    #[inline]
    pub fn new(shape: &LineShape) -> Self {
        Self { shape: *shape, taps: Taps::new(), moved: (0, 0) }
    }

    /// Drops the entries.
    #[inline]
    pub fn clear(&mut self) {
        self.taps.clear();
        self.moved = (0, 0);
    }

    /// Adds `coefficients[k + its shift] · source[k + its shift]` to the row of each node `k`.
    #[inline]
    pub fn push(&mut self, source: (Line<'a>, isize), coefficients: (Line<'a>, isize)) {
        let cursor = |(line, shift)| Cursor::new(&self.shape, line, shift);
        self.taps.push(cursor(source), cursor(coefficients));
    }

    /// Moves all sources and all coefficients on by whole lines, which is cheaper than pushing
    /// them again.
    #[inline]
    pub fn advance(&mut self, source_lines: usize, coefficient_lines: usize) {
        self.moved.0 += source_lines * self.shape.stride();
        self.moved.1 += coefficient_lines * self.shape.stride();
    }

    /// Moves each free node of one parity `relaxation` times the way to the model's minimum along
    /// its axis. The nodes must not be coupled to each other.
    ///
    /// Axes without positive curvature are skipped; returns the steepest slope along them.
    pub fn relax(&self, lanes: &Lanes, parity: usize, relaxation: f64, step: LineMut) -> f64 {
        let out = &step[parity * self.shape.half()..];
        dispatch!(crate::level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            let factor = f64x8::splat(simd, -relaxation);
            let mut skipped = zero;
            self.visit(simd, lanes, parity, #[inline(always)] |v| {
                let curved = v.diagonal.simd_gt(0.0);
                let moved = v.residual.mul_add(factor / v.diagonal, v.step);
                write(out, v.at, (v.free & curved).select(moved, v.step));
                skipped = (v.free & !curved).select(skipped.max(v.residual.abs()), skipped);
            });
            skipped.reduce_max()
        })
    }

    /// Writes `g + Hs` at the nodes of the given parities, and zero where they are held.
    pub fn model_gradient(&self, lanes: &Lanes, parities: Range<usize>, out: LineMut) -> ModelSums {
        dispatch!(crate::level(), simd => {
            let zero = f64x8::splat(simd, 0.0);
            let [mut slope, mut final_slope, mut residual, mut step] = [zero; 4];
            for parity in parities {
                let out = &out[parity * self.shape.half()..][..self.shape.half()];
                let free = self.shape.lanes(&lanes.free, parity);
                let visited = free.start / LANES * LANES..free.end.next_multiple_of(LANES);
                for at in (0..visited.start).chain(visited.end..out.len()).step_by(LANES) {
                    write(out, at, zero);
                }
                self.visit(simd, lanes, parity, #[inline(always)] |v| {
                    let r = v.free.select(v.residual, zero);
                    write(out, v.at, r);
                    slope = v.gradient.mul_add(v.step, slope);
                    final_slope = r.mul_add(v.step, final_slope);
                    residual = residual.max(r.abs());
                    step = step.max(v.step.abs());
                });
            }
            ModelSums {
                slope: slope.reduce_sum(),
                final_slope: final_slope.reduce_sum(),
                residual: residual.reduce_max(),
                step: step.reduce_max(),
            }
        })
    }

    #[inline(always)]
    fn visit<S: Simd>(
        &self,
        simd: S,
        lanes: &Lanes,
        parity: usize,
        mut finish: impl FnMut(Vector<S>),
    ) {
        let cursor = |line| Cursor::new(&self.shape, line, 0);
        let half = Half {
            line: self,
            parity,
            free: self.shape.lanes(&lanes.free, parity),
            uniform: self.shape.lanes(&lanes.uniform, parity),
            mask: lanes.mask.map(cursor),
            gradient: cursor(lanes.gradient),
            diagonal: cursor(lanes.diagonal),
            step: cursor(lanes.step),
        };
        let mut at = half.free.start / LANES * LANES;
        while at < half.free.end {
            let whole = at + 3 * LANES < half.free.end;
            if whole && half.is_uniform(at, 4) {
                at = half.blocks::<S, 4, true>(simd, at, &mut finish);
            } else if whole && half.uniform.is_empty() {
                at = half.blocks::<S, 4, false>(simd, at, &mut finish);
            } else if half.is_uniform(at, 1) {
                at = half.blocks::<S, 1, true>(simd, at, &mut finish);
            } else {
                at = half.blocks::<S, 1, false>(simd, at, &mut finish);
            }
        }
    }
}

/// The nodes of one parity.
struct Half<'a> {
    line: &'a StencilLine<'a>,
    parity: usize,
    free: Range<usize>,
    uniform: Range<usize>,
    mask: Option<Cursor<'a>>,
    gradient: Cursor<'a>,
    diagonal: Cursor<'a>,
    step: Cursor<'a>,
}

impl Half<'_> {
    #[inline(always)]
    fn is_uniform(&self, at: usize, vectors: usize) -> bool {
        !self.uniform.is_empty()
            && self.uniform.start <= at.max(self.free.start)
            && (at + vectors * LANES).min(self.free.end) <= self.uniform.end
    }

    /// Works through blocks of `N` vectors while they are of this kind, and returns where it ends.
    #[inline(always)]
    fn blocks<S: Simd, const N: usize, const UNIFORM: bool>(
        &self,
        simd: S,
        mut at: usize,
        finish: &mut impl FnMut(Vector<S>),
    ) -> usize {
        let (parity, moved) = (self.parity, self.line.moved);
        let (start, end) = (self.free.start as f64, self.free.end as f64);
        let sample = self.uniform.start.midpoint(self.uniform.end);
        // Loaded outside the loop, so that its reciprocal is computed only once.
        let shared =
            self.diagonal.load(simd, parity, sample / LANES * LANES).as_slice()[sample % LANES];
        loop {
            let mut sums = [f64x8::splat(simd, 0.0); N];
            let places = (at + moved.0, moved.1 + if UNIFORM { sample } else { at });
            self.line.taps.accumulate::<S, N, UNIFORM>(simd, parity, places, &mut sums);
            let gradients = self.gradient.load_block::<S, N>(simd, parity, at);
            let steps = self.step.load_block::<S, N>(simd, parity, at);
            for v in 0..N {
                let (at, gradient, step) = (at + v * LANES, gradients[v], steps[v]);
                let mut free = within(simd, at, start, end);
                if let Some(mask) = &self.mask {
                    free &= mask.load(simd, parity, at).simd_gt(0.0);
                }
                let diagonal = match UNIFORM {
                    true => f64x8::splat(simd, shared),
                    false => self.diagonal.load(simd, parity, at),
                };
                let residual = diagonal.mul_add(step, sums[v]) + gradient;
                finish(Vector { at, free, gradient, step, diagonal, residual });
            }
            at += N * LANES;
            let more = N > 1 && at + (N - 1) * LANES < self.free.end;
            if !more || (UNIFORM && !self.is_uniform(at, N)) {
                return at;
            }
        }
    }
}
