//! Products and Gauss-Seidel sweeps on a level of bodies. They are bound by memory, so the
//! couplings are stored once, in `f32`, and every pass uses each of them both ways. The arithmetic
//! is in `f64`.

use super::blocks::{Block, Body, Pivots, Six, axpy, motion_at, times, transposed};
use fearless_simd::{dispatch, f32x4, f64x4, prelude::*};
use rmtr_grid::internal::with_room;
use rmtr_simd::{level, prefetch_after};
use std::array::from_fn;

/// How many couplings ahead a pass asks for memory.
const AHEAD: usize = 24;

type Coupling = (u32, [[f32; 6]; 6]);

pub(crate) struct Matrix {
    /// Where each row of the lower triangle starts, and where the last ends.
    starts: Vec<usize>,
    lower: Vec<Coupling>,
    diagonals: Vec<Block>,
    inverses: Vec<Block>,
}

/// Six numbers as two fours, which overlap.
#[inline(always)]
fn halves<S: Simd>(simd: S, six: &[f32; 6]) -> [f64x4<S>; 2] {
    let (a, b) = simd.widen_f32x4(f32x4::from_slice(simd, &six[..4]));
    let (c, d) = simd.widen_f32x4(f32x4::from_slice(simd, &six[2..]));
    [a.combine(b), c.combine(d)]
}

/// A row of `Lx`. It asks for the couplings that lie so far `ahead`.
#[inline(always)]
fn gather<S: Simd>(simd: S, (row, ahead): (&[Coupling], usize), x: &[Six]) -> Six {
    let mut sums = [[f64x4::splat(simd, 0.0); 2]; 3];
    for coupling @ (other, block) in row {
        prefetch_after(coupling, ahead);
        [3, 5].into_iter().for_each(|column| prefetch_after(&block[column], ahead.wrapping_mul(6)));
        for (k, &x) in x[*other as usize].iter().enumerate() {
            let ([low, high], [a, b]) = (halves(simd, &block[k]), sums[k % 3]);
            sums[k % 3] = [low.mul_add(x, a), high.mul_add(x, b)];
        }
    }
    let (low, high) = (sums[0][0] + sums[1][0] + sums[2][0], sums[0][1] + sums[1][1] + sums[2][1]);
    [low[0], low[1], low[2], low[3], high[2], high[3]]
}

/// Adds a row's part of `Lᵀx` to `y`.
#[inline(always)]
fn scatter<S: Simd>(simd: S, row: &[Coupling], x: Six, y: &mut [Six]) {
    let (low, high) =
        (f64x4::from_slice(simd, &x[..4]), f64x4::from_slice(simd, &[0.0, 0.0, x[4], x[5]]));
    for (other, block) in row {
        for (sum, column) in y[*other as usize].iter_mut().zip(block) {
            let [a, b] = halves(simd, column);
            *sum += a.mul_add(low, b * high).reduce_sum();
        }
    }
}

impl Matrix {
    pub(crate) fn new(bodies: Vec<Body>, pivots: &mut Pivots) -> Self {
        let inverses = bodies.iter().map(|body| body.inverse(pivots)).collect();
        let (mut diagonals, centres): (Vec<_>, Vec<_>) =
            bodies.iter().map(|b| (b.diagonal, b.centre)).unzip();
        let (mut starts, mut lower) =
            (vec![0], with_room(bodies.iter().map(|body| body.lower.len()).sum()));
        for (i, body) in bodies.into_iter().enumerate() {
            for (j, exact) in body.lower {
                let rounded = exact.map(|column| column.map(|entry| entry as f32));
                lower.push((j, rounded));
                // The diagonals take up what rounding lost, so that a rigid motion still causes no
                // force.
                let lost: Block = from_fn(|k| axpy(-1.0, &rounded[k].map(f64::from), &exact[k]));
                for (own, other, lost) in
                    [(i, j as usize, lost), (j as usize, i, transposed(&lost))]
                {
                    let arm = from_fn(|k| centres[other][k] - centres[own][k]);
                    let force = |k| times(&lost, &motion_at(arm, from_fn(|m| f64::from(m == k))));
                    diagonals[own] = from_fn(|k| axpy(1.0, &force(k), &diagonals[own][k]));
                }
            }
            starts.push(lower.len());
        }
        Self { starts, lower, diagonals, inverses }
    }

    #[inline(always)]
    fn row(&self, body: usize) -> &[Coupling] {
        &self.lower[self.starts[body]..self.starts[body + 1]]
    }

    pub(crate) fn product(&self, x: &[Six]) -> Vec<Six> {
        let mut y = Vec::with_capacity(x.len());
        dispatch!(level(), simd => {
            for (i, diagonal) in self.diagonals.iter().enumerate() {
                y.push(axpy(1.0, &times(diagonal, &x[i]), &gather(simd, (self.row(i), AHEAD), x)));
                scatter(simd, self.row(i), x[i], &mut y);
            }
        });
        y
    }

    /// A sweep from zero. Returns the motions and their residual.
    pub(crate) fn forward(&self, load: &[Six]) -> (Vec<Six>, Vec<Six>) {
        let (mut x, mut residual) = (Vec::with_capacity(load.len()), vec![[0.0; 6]; load.len()]);
        dispatch!(level(), simd => {
            for (i, inverse) in self.inverses.iter().enumerate() {
                x.push(times(
                    inverse,
                    &axpy(-1.0, &gather(simd, (self.row(i), AHEAD), &x), &load[i]),
                ));
                scatter(simd, self.row(i), axpy(-1.0, &x[i], &[0.0; 6]), &mut residual);
            }
        });
        (x, residual)
    }

    /// A sweep from `x`, in the opposite order.
    pub(crate) fn backward(&self, mut load: Vec<Six>, x: &mut [Six]) {
        dispatch!(level(), simd => {
            for (i, inverse) in self.inverses.iter().enumerate().rev() {
                let others = gather(simd, (self.row(i), AHEAD.wrapping_neg()), x);
                x[i] = times(inverse, &axpy(-1.0, &others, &load[i]));
                scatter(simd, self.row(i), axpy(-1.0, &x[i], &[0.0; 6]), &mut load);
            }
        });
    }
}
