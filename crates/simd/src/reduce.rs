//! Sums and maxima over runs whose length is a multiple of [`LANES`].

use crate::line::LANES;
use fearless_simd::{dispatch, f64x8, prelude::*};

/// Folds `N` values over the vectors of two runs, in four independent chains.
#[inline(always)]
fn fold<S: Simd, const N: usize>(
    simd: S,
    (a, b): (&[f64], &[f64]),
    step: impl Fn([f64x8<S>; N], f64x8<S>, f64x8<S>) -> [f64x8<S>; N],
) -> [[f64x8<S>; N]; 4] {
    assert!(a.len() == b.len() && a.len().is_multiple_of(LANES));
    let mut chains = [[f64x8::splat(simd, 0.0); N]; 4];
    let ((a_blocks, a_rest), (b_blocks, b_rest)) =
        (a.as_chunks::<{ 4 * LANES }>(), b.as_chunks::<{ 4 * LANES }>());
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for (v, chain) in chains.iter_mut().enumerate() {
            let lanes = v * LANES..(v + 1) * LANES;
            let a = f64x8::from_slice(simd, &a[lanes.clone()]);
            *chain = step(*chain, a, f64x8::from_slice(simd, &b[lanes]));
        }
    }
    for (a, b) in a_rest.chunks_exact(LANES).zip(b_rest.chunks_exact(LANES)) {
        chains[0] = step(chains[0], f64x8::from_slice(simd, a), f64x8::from_slice(simd, b));
    }
    chains
}

/// `Σ a·b`.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    dispatch!(crate::level(), simd => {
        let [[p], [q], [r], [s]] =
            fold(simd, (a, b), #[inline(always)] |[sum], a, b| [a.mul_add(b, sum)]);
        ((p + q) + (r + s)).reduce_sum()
    })
}

/// `Σ a` and `Σ |a|`.
pub fn sum_and_magnitude(a: &[f64]) -> (f64, f64) {
    dispatch!(crate::level(), simd => {
        let [p, q, r, s] =
            fold(simd, (a, a), #[inline(always)] |[sum, size], a, _| [sum + a, size + a.abs()]);
        (((p[0] + q[0]) + (r[0] + s[0])).reduce_sum(), (p[1] + q[1] + r[1] + s[1]).reduce_sum())
    })
}

/// `max |a|`, or infinity if any value is NaN: a plain maximum would hide it.
pub fn max_abs(a: &[f64]) -> f64 {
    dispatch!(crate::level(), simd => {
        let [p, q, r, s] =
            fold(simd, (a, a), #[inline(always)] |[top, size], a, _| {
                [top.max(a.abs()), size + a.abs()]
            });
        if (p[1] + q[1] + r[1] + s[1]).reduce_sum().is_nan() {
            f64::INFINITY
        } else {
            p[0].max(q[0]).max(r[0].max(s[0])).reduce_max()
        }
    })
}

/// The least and the greatest magnitude, passing over zeros and NaN.
pub fn magnitudes(a: &[f64]) -> [f64; 2] {
    dispatch!(crate::level(), simd => {
        let (mut least, mut most) = (f64x8::splat(simd, f64::INFINITY), f64x8::splat(simd, 0.0));
        for vector in a.chunks_exact(LANES) {
            let size = f64x8::from_slice(simd, vector).abs();
            least = (size.simd_gt(0.0) & size.simd_lt(least)).select(size, least);
            most = size.simd_gt(most).select(size, most);
        }
        [-(-least).reduce_max(), most.reduce_max()]
    })
}

/// The least and the greatest value in runs of any length, passing over NaN.
pub fn extremes(runs: [&[f64]; 2]) -> [f64; 2] {
    dispatch!(crate::level(), simd => {
        let mut least = f64x8::splat(simd, f64::INFINITY);
        let mut most = f64x8::splat(simd, -f64::INFINITY);
        for run in runs {
            let (vectors, rest) = run.as_chunks::<LANES>();
            let mut last = [f64::NAN; LANES];
            last[..rest.len()].copy_from_slice(rest);
            for vector in vectors.iter().chain([&last]) {
                let values = f64x8::from_slice(simd, vector);
                least = values.simd_lt(least).select(values, least);
                most = values.simd_gt(most).select(values, most);
            }
        }
        [-(-least).reduce_max(), most.reduce_max()]
    })
}
