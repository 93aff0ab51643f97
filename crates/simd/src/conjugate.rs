//! The vector updates of one step of conjugate gradients.

use crate::line::LANES;
use fearless_simd::{dispatch, f64x8, prelude::*};

/// Given a proposal `z` and `w = r + Hz`: sets `p = z + keep·p` and `q = Hp`, and adds `length·p`
/// to `s` and `length·q` to `r`. Returns the max norms of `p`, `s` and `r`.
pub fn conjugate_step(
    [z, w]: [&[f64]; 2],
    written: [&mut [f64]; 4],
    (keep, length): (f64, f64),
) -> [f64; 3] {
    let [p, q, s, r] = written.map(|run| run.as_chunks_mut::<LANES>().0);
    let read = z.as_chunks::<LANES>().0.iter().zip(w.as_chunks::<LANES>().0);
    dispatch!(crate::level(), simd => {
        let mut most = [f64x8::splat(simd, 0.0); 3];
        for ((z, w), ((p, q), (s, r))) in read.zip(p.iter_mut().zip(q).zip(s.iter_mut().zip(r))) {
            let residual = f64x8::from_slice(simd, r);
            let mut direction = f64x8::from_slice(simd, z);
            let mut image = f64x8::from_slice(simd, w) - residual;
            // What a first step finds in `p` and `q` need not be finite.
            if keep != 0.0 {
                direction = f64x8::from_slice(simd, p).mul_add(keep, direction);
                image = f64x8::from_slice(simd, q).mul_add(keep, image);
            }
            let step = direction.mul_add(length, f64x8::from_slice(simd, s));
            let residual = image.mul_add(length, residual);
            direction.store_slice(p);
            image.store_slice(q);
            step.store_slice(s);
            residual.store_slice(r);
            most[0] = most[0].max(direction.abs());
            most[1] = most[1].max(step.abs());
            most[2] = most[2].max(residual.abs());
        }
        [most[0].reduce_max(), most[1].reduce_max(), most[2].reduce_max()]
    })
}
