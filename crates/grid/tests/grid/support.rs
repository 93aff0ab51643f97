//! Random grids and values, and comparisons.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rmtr_grid::{Axis, Grid, Level, Vector};

pub fn config() -> Config {
    Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// Small grids with any periodic axes, some with lines longer than a block of vectors.
pub fn grids() -> impl Strategy<Value = Grid> {
    let shapes = prop_oneof![
        vec(2..140_usize, 1),
        vec(2..20_usize, 2),
        vec(2..8_usize, 3),
        (2..5_usize, 20..80_usize).prop_map(|(a, b)| vec![a, b]).prop_shuffle(),
    ];
    (shapes, any::<[bool; 3]>()).prop_map(|(nodes, periodic)| {
        let grid = Grid::unit(nodes).unwrap();
        let joined = grid.axes().filter(|axis| periodic[axis.index()]);
        joined.fold(grid, |grid, axis: Axis| grid.with_periodic(axis).unwrap())
    })
}

/// Repeatable values in `-1..1`, with no pattern that a stencil could cancel.
pub fn noise(level: &Level, fields: usize, seed: usize) -> Vector {
    Vector::from_fn(level, fields, |field, index| {
        let place = index.iter().fold(seed * 3 + field, |place, i| place * 211 + i);
        ((place as f64 + 0.5).sin() * 1e4).fract()
    })
}

pub fn plain(vector: &Vector) -> Vec<f64> {
    let values = vector.to_array().into_raw_vec_and_offset().0;
    // The norm runs over the padding too, so this finds anything written there.
    assert_close(&[vector.dot(vector).unwrap()], &[values.iter().map(|v| v * v).sum()]);
    values
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= 1e-11 * (1.0 + b.abs()), "value {i}: {a} should be {b}");
    }
}
