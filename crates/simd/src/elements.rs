//! One line of nodes among cells that each have one element matrix times a weight.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::relax::ModelSums;
use crate::taps::{Cursor, write};
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};

/// A cell at one side of a node, in one of the element matrices.
pub struct AdjacentCell<'a> {
    /// The cell's weights, and its first corner along the line, from the node.
    pub weights: Line<'a>,
    pub shift: isize,
    /// The lines of the step that its corners lie on, two corners each, among all of those.
    pub lines: &'a [usize],
    /// The node's rows of the matrix, by corner, then by column, then by row.
    pub entries: &'a [f64],
    /// Which corner the node is.
    pub corner: usize,
}

/// All fields of a line of nodes.
pub struct ElementLine<'a> {
    pub shape: &'a LineShape,
    pub fields: usize,
    pub cells: &'a [AdjacentCell<'a>],
    /// The first field of the step on the nine lines around this one, which is the middle one.
    pub steps: [Line<'a>; 9],
    pub gradient: Line<'a>,
    /// A bit for each value of these lines that may move.
    pub free: &'a [u8],
}

macro_rules! for_fields {
    ($line:ident.$method:ident($($argument:expr),*)) => {
        dispatch!(crate::level(), simd => match $line.fields {
            1 => $line.$method::<_, 1>(simd, $($argument),*),
            2 => $line.$method::<_, 2>(simd, $($argument),*),
            _ => $line.$method::<_, 3>(simd, $($argument),*),
        })
    };
}

impl ElementLine<'_> {
    /// The most fields that these kernels take.
    pub const MOST_FIELDS: usize = 3;

    /// Relaxes even nodes and then odd ones, field by field, or all in reverse. Returns the
    /// steepest slope that it had to skip.
    pub fn relax(&self, backward: bool, factor: f64, out: LineMut) -> f64 {
        let line = self;
        for_fields!(line.relax_fields(backward, factor, out))
    }

    /// Writes `g + Hs`, and zero where values are held.
    pub fn model_gradient(&self, out: LineMut) -> ModelSums {
        let line = self;
        for_fields!(line.measure(out))
    }

    #[inline(always)]
    fn free<S: Simd>(&self, simd: S, at: usize) -> mask64x8<S> {
        mask64x8::from_bitmask(simd, self.free[at / LANES].into())
    }

    #[inline(always)]
    fn is_idle(&self, at: usize) -> bool {
        (0..self.fields).all(|f| self.free[(f * self.shape.stride() + at) / LANES] == 0)
    }

    #[inline(always)]
    fn relax_fields<S: Simd, const F: usize>(
        &self,
        simd: S,
        backward: bool,
        factor: f64,
        out: LineMut,
    ) -> f64 {
        let (shape, zero) = (self.shape, f64x8::splat(simd, 0.0));
        let (mut skipped, step) = (zero, Cursor::new(shape, self.steps[4], 0));
        for parity in if backward { [1, 0] } else { [0, 1] } {
            for lane in (0..shape.count(parity)).step_by(LANES) {
                let at = parity * shape.half() + lane;
                if self.is_idle(at) {
                    continue;
                }
                let (mut residual, block) = self.forces::<S, F, true>(simd, parity, lane);
                for turn in 0..F {
                    let f = if backward { F - 1 - turn } else { turn };
                    let (free, curved) =
                        (self.free(simd, f * shape.stride() + at), block[f][f].simd_gt(0.0));
                    skipped = (free & !curved).select(skipped.max(residual[f].abs()), skipped);
                    let change = (free & curved).select(residual[f] * -factor / block[f][f], zero);
                    write(
                        out,
                        f * shape.stride() + at,
                        step.load(simd, parity, f * shape.stride() + lane) + change,
                    );
                    for g in 0..F {
                        residual[g] = block[f.max(g)][f.min(g)].mul_add(change, residual[g]);
                    }
                }
            }
        }
        skipped.reduce_max()
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "iterators are not inlined this deep")]
    fn measure<S: Simd, const F: usize>(&self, simd: S, out: LineMut) -> ModelSums {
        let (shape, zero) = (self.shape, f64x8::splat(simd, 0.0));
        let (mut sums, step, gradient) =
            ([zero; 4], Cursor::new(shape, self.steps[4], 0), Cursor::new(shape, self.gradient, 0));
        for parity in 0..2 {
            for lane in (0..shape.half()).step_by(LANES) {
                let at = parity * shape.half() + lane;
                if self.is_idle(at) {
                    (0..F).for_each(|f| write(out, f * shape.stride() + at, zero));
                    continue;
                }
                let (residuals, _) = self.forces::<S, F, false>(simd, parity, lane);
                for f in 0..F {
                    let line = f * shape.stride();
                    let (residual, step) = (
                        self.free(simd, line + at).select(residuals[f], zero),
                        step.load(simd, parity, line + lane),
                    );
                    write(out, line + at, residual);
                    sums[0] = gradient.load(simd, parity, line + lane).mul_add(step, sums[0]);
                    sums[1] = residual.mul_add(step, sums[1]);
                    sums[2] = sums[2].max(residual.abs());
                    sums[3] = sums[3].max(step.abs());
                }
            }
        }
        let (slope, final_slope) = (sums[0].reduce_sum(), sums[1].reduce_sum());
        ModelSums { slope, final_slope, residual: sums[2].reduce_max(), step: sums[3].reduce_max() }
    }

    /// `g + Hs` at a vector of nodes, and with `BLOCK`, the lower half of their own blocks.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "iterators are not inlined this deep")]
    fn forces<S: Simd, const F: usize, const BLOCK: bool>(
        &self,
        simd: S,
        parity: usize,
        lane: usize,
    ) -> ([f64x8<S>; F], [[f64x8<S>; F]; F]) {
        let (shape, zero) = (self.shape, f64x8::splat(simd, 0.0));
        let (mut residual, mut block) = ([zero; F], [[zero; F]; F]);
        let places = [
            shape.neighbours(parity, -1) + lane,
            shape.neighbours(parity, 0) + lane,
            shape.neighbours(parity, 1) + lane,
        ];
        for f in 0..F {
            residual[f] =
                Cursor::at(self.gradient, [places[1]; 2]).load(simd, 0, f * shape.stride());
        }
        for cell in self.cells {
            let first = usize::from(cell.shift == 0);
            let weight = Cursor::at(cell.weights, [places[first]; 2]).load(simd, 0, 0);
            if weight.simd_eq(0.0).all_true() {
                continue;
            }
            // Two sums for each field, or the multiplications would wait for each other.
            let mut sums = [[zero; F]; 2];
            for (&line, entries) in cell.lines.iter().zip(cell.entries.chunks_exact(2 * F * F)) {
                let values = Cursor::at(self.steps[line], [places[first], places[first + 1]])
                    .spaced::<F>(shape.stride());
                for g in 0..F {
                    for end in 0..2 {
                        let value = values.load(simd, end, g);
                        for f in 0..F {
                            sums[end][f] =
                                value.mul_add(entries[(end * F + g) * F + f], sums[end][f]);
                        }
                    }
                }
            }
            let own = &cell.entries[cell.corner * F * F..][..F * F];
            for f in 0..F {
                residual[f] = weight.mul_add(sums[0][f] + sums[1][f], residual[f]);
                for g in 0..if BLOCK { f + 1 } else { 0 } {
                    block[f][g] = weight.mul_add(own[g * F + f], block[f][g]);
                }
            }
        }
        (residual, block)
    }
}
