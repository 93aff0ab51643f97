//! The passes over a level of bodies, against dense matrices.

use super::blocks::{Block, Six, entry};
use super::*;
use nalgebra::{DMatrix, DVector};
use std::array::from_fn;

/// A positive matrix, in which each body is coupled to about a third of the others.
fn bodies(count: usize) -> Vec<Body> {
    let body = |own: usize| {
        let block = |other: usize| -> Block {
            from_fn(|c| from_fn(|r| ((own * 37 + other * 11 + 6 * c + r) as f64).sin()))
        };
        let lower = (0..own)
            .filter(|other| (own * other + own + other) % 7 < 2)
            .map(|o| (o as u32, block(o)));
        let diagonal =
            from_fn(|c| from_fn(|r| if c == r { 3.0 * count as f64 + 6.0 } else { 0.5 }));
        Body { centre: [own as f64, 0.0, 1.0], magnitude: 1.0, diagonal, lower: lower.collect() }
    };
    (0..count).map(body).collect()
}

fn flat(values: &[Six]) -> DVector<f64> {
    DVector::from_column_slice(values.as_flattened())
}

#[test]
fn sweeps_products_and_the_factor_are_those_of_dense_matrices() {
    for count in (1..9).chain([40]) {
        let (bodies, mut pivots) = (bodies(count), Pivots::new(1.0));
        let part = |is_kept: fn(&usize, &usize) -> bool| {
            let block =
                |r: usize, c: usize| entry(&bodies, r as u32, c as u32).filter(|_| is_kept(&r, &c));
            DMatrix::from_fn(6 * count, 6 * count, |r, c| {
                block(r / 6, c / 6).map_or(0.0, |b| b[c % 6][r % 6])
            })
        };
        let (full, lower) = (part(|_, _| true), part(usize::ge));
        let load =
            Vec::from_iter((0..count).map(|body| from_fn(|i| ((5 * body + i) as f64).cos())));
        let assert_close =
            |found: DVector<f64>, expected: DVector<f64>| assert!((found - expected).amax() < 1e-4);

        let budget = Cost { entries: usize::MAX, flops: usize::MAX };
        assert_close(
            &full * flat(&Factor::new(&bodies, budget, &mut pivots).unwrap().solve(&load)),
            flat(&load),
        );
        let matrix = Matrix::new(bodies.clone(), &mut pivots);
        let (mut x, residual) = matrix.forward(&load);
        assert_close(&lower * flat(&x), flat(&load));
        assert_close(flat(&residual), flat(&load) - &full * flat(&x));
        assert_close(flat(&matrix.product(&x)), &full * flat(&x));
        let before = flat(&x);
        matrix.backward(load.clone(), &mut x);
        assert_close(lower.transpose() * (flat(&x) - before), flat(&residual));
    }
}
