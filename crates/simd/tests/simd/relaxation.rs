//! One line of a Hessian, with varying and with uniform coefficients.

use crate::support::{assert_close, block, lengths, noise, shifted};
use rmtr_simd::{Band, LineShape, Moves, Place, cells};
use std::ops::Range;

/// The uniform coefficients of each pair of entries: the first along the line, the rest across it.
/// Two to four pairs of equal ones take the kernels for narrow stencils.
const STENCILS: [&[[f64; 2]]; 5] = [
    &[[-0.4, 0.7]],
    &[[-0.4; 2], [0.3; 2]],
    &[[-0.4; 2], [0.3, 0.2]],
    &[[-0.4; 2], [0.3; 2], [-0.1; 2]],
    &[[-0.4; 2], [0.3; 2], [-0.1; 2], [0.6; 2]],
];

fn check(len: usize, pairs: &[[f64; 2]], [free, uniform]: [&Range<usize>; 2], masked: bool) {
    let shape = LineShape::new(len, 2, false);
    let coefficients = |seed, alike| {
        let mut row = noise(len, seed);
        row[uniform.clone()].fill(alike);
        row
    };
    let weights = Vec::from_iter((10..).zip(pairs.concat()).map(|(seed, w)| coefficients(seed, w)));
    let others = Vec::from_iter((2..weights.len()).map(|tap| noise(len, 20 + tap)));
    let shift = |tap: usize| [-1, 1, 0][tap % 3];
    let diagonal = coefficients(3, 2.0);
    let (g, s) = (noise(len, 4), noise(len, 5));
    let mask: Vec<_> = (0..len).map(|k| f64::from(!masked || k % 5 != 2)).collect();
    let moves = |k: usize| free.contains(&k) && mask[k] == 1.0;
    let s: Vec<_> = (0..len).map(|k| if moves(k) { s[k] } else { 0.0 }).collect();
    let residual = |k: usize| {
        let sources = [&s, &s].into_iter().chain(&others).enumerate();
        let sides: f64 =
            sources.map(|(tap, row)| weights[tap][k] * shifted(&shape, row, k, shift(tap))).sum();
        if moves(k) { g[k] + diagonal[k] * s[k] + sides } else { 0.0 }
    };
    let r: Vec<_> = (0..len).map(residual).collect();

    let blocks = [&diagonal, &g, &mask].map(|row| block(&shape, row));
    let [diagonal_line, gradient, _] = blocks.each_ref().map(|block| shape.line(block, 0));
    let mut bits = vec![0; blocks[2].len() / rmtr_simd::LANES];
    rmtr_simd::pack(&blocks[2], &mut bits);
    let [weights, others] =
        [&weights, &others].map(|rows| Vec::from_iter(rows.iter().map(|row| block(&shape, row))));
    for parity in 0..2 {
        let (mut step, mut out) = (block(&shape, &s), block(&shape, &g));
        let shared = cells(&mut step);
        let place = |plane, shift| Place::new(&shape, plane, 0, shift);
        let entries = (0..weights.len()).map(|tap| (place(tap, shift(tap)), place(tap, 0)));
        let sources = [shape.shared(shared, 0); 2].into_iter();
        let sources = sources.chain(others.iter().map(|block| shape.line(block, 0)));
        let band = Band {
            shape: &shape,
            lines: 1,
            entries: &Vec::from_iter(entries),
            sources: &Vec::from_iter(sources.map(Some)),
            holders: &Vec::from_iter(weights.iter().map(Vec::as_slice)),
            moved: (0, 0),
            coefficient_stride: 0,
            stride: shape.stride(),
            ahead: Some((gradient, len)),
            free: free.clone(),
            uniform: uniform.clone(),
            mask: masked.then(|| shape.bits(&bits, 0)),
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
                for pairs in STENCILS {
                    check(len, pairs, [&free, &uniform], false);
                    check(len, pairs, [&free, &uniform], true);
                }
            }
        }
    }
}
