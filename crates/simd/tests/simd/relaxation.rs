//! One line of a Hessian, with varying and with uniform coefficients.

use crate::support::{assert_close, block, lengths, noise, shifted};
use rmtr_simd::{Band, LineShape, Moves, Place, cells};
use std::ops::Range;

fn check(len: usize, free: Range<usize>, uniform: Range<usize>, masked: bool) {
    let shape = LineShape::new(len, 2, false);
    let coefficients = |seed, alike| {
        let mut row = noise(len, seed);
        row[uniform.clone()].fill(alike);
        row
    };
    let (left, right, diagonal) =
        (coefficients(1, -0.4), coefficients(2, 0.7), coefficients(3, 2.0));
    let (g, s) = (noise(len, 4), noise(len, 5));
    let mask: Vec<_> = (0..len).map(|k| f64::from(!masked || k % 5 != 2)).collect();
    let moves = |k: usize| free.contains(&k) && mask[k] == 1.0;
    let s: Vec<_> = (0..len).map(|k| if moves(k) { s[k] } else { 0.0 }).collect();
    let residual = |k: usize| {
        let sides = left[k] * shifted(&shape, &s, k, -1) + right[k] * shifted(&shape, &s, k, 1);
        if moves(k) { g[k] + diagonal[k] * s[k] + sides } else { 0.0 }
    };
    let r: Vec<_> = (0..len).map(residual).collect();

    let blocks = [&left, &right, &diagonal, &g, &mask].map(|row| block(&shape, row));
    let [_, _, diagonal_line, gradient, mask_line] =
        blocks.each_ref().map(|block| shape.line(block, 0));
    for parity in 0..2 {
        let (mut step, mut out) = (block(&shape, &s), block(&shape, &g));
        let shared = cells(&mut step);
        let place = |plane, shift| Place::new(&shape, plane, 0, shift);
        let band = Band {
            shape: &shape,
            lines: 1,
            entries: &[(place(0, -1), place(0, 0)), (place(0, 1), place(1, 0))],
            sources: &[Some(shape.shared(shared, 0))],
            holders: &[&blocks[0], &blocks[1]],
            moved: (0, 0),
            coefficient_stride: 0,
            stride: shape.stride(),
            ahead: Some((gradient, len)),
            free: free.clone(),
            uniform: uniform.clone(),
            mask: masked.then_some(mask_line),
            gradient: Some(gradient),
            diagonal: diagonal_line,
            step: shape.shared(shared, 0),
        };
        let sums = band.model_gradient(0..2, shape.line_mut(cells(&mut out), 0));
        assert_close(&out, &block(&shape, &r));
        let along_step = |v: &[f64]| v.iter().zip(&s).map(|(v, s)| v * s).sum();
        let largest = |v: &[f64]| v.iter().fold(0.0, |top, v| v.abs().max(top));
        assert_close(&[sums.slope, sums.final_slope], &[along_step(&g), along_step(&r)]);
        assert_close(&[sums.residual, sums.step], &[largest(&r), largest(&s)]);

        let moves = Moves {
            parities: &[parity],
            alternate: false,
            backward: false,
            factor: 1.3,
            limits: None,
        };
        let skipped = band.relax(&moves, shape.line_mut(shared, 0));
        let (mut expected, mut steepest) = (s.clone(), 0.0);
        for k in (parity..len).step_by(2) {
            match diagonal[k] > 0.0 {
                true => expected[k] -= 1.3 * r[k] / diagonal[k],
                false => steepest = r[k].abs().max(steepest),
            }
        }
        assert_close(&step, &block(&shape, &expected));
        assert_close(&[skipped], &[steepest]);
    }
}

#[test]
fn relaxation_and_model_gradient_match_plain_loops() {
    for len in lengths() {
        let inset = |by: usize| if len > 2 * by { by..len - by } else { 0..0 };
        for free in [0, 1, 18].map(inset) {
            for uniform in [0, 1, 3, 20, len].map(inset) {
                check(len, free.clone(), uniform.clone(), false);
                check(len, free.clone(), uniform, true);
            }
        }
    }
}
