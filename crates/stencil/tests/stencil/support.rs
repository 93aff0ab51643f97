//! Plain arrays in and out of vectors, and comparisons.

use proptest::test_runner::{Config, RngSeed};
use rmtr_grid::{Level, Vector};

pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// A repeatable number in `-1..1`.
pub fn noise(seed: u64, index: usize) -> f64 {
    let mut bits = seed.wrapping_mul(0x0100_0000_01b3).wrapping_add(index as u64 + 1);
    for _ in 0..3 {
        bits = (bits ^ (bits >> 31)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

/// Noise that is zero where values are held.
pub fn free_noise(seed: u64, free: &[bool]) -> Vec<f64> {
    free.iter().enumerate().map(|(i, &free)| if free { noise(seed, i) } else { 0.0 }).collect()
}

pub fn flat(nodes: &[usize], field: usize, index: &[usize]) -> usize {
    nodes.iter().zip(index).fold(field, |flat, (n, i)| flat * n + i)
}

/// The field and the index of a place in a plain array.
pub fn unflat(nodes: &[usize], mut flat: usize) -> (usize, Vec<usize>) {
    let mut index = vec![0; nodes.len()];
    for (at, n) in index.iter_mut().zip(nodes).rev() {
        (*at, flat) = (flat % n, flat / n);
    }
    (flat, index)
}

pub fn vector(level: &Level, values: &[f64]) -> Vector {
    let fields = values.len() / level.size();
    Vector::from_fn(level, fields, |field, index| values[flat(level.nodes(), field, index)])
}

/// All the values of a vector, whichever ranks own them.
pub fn plain(vector: &Vector) -> Vec<f64> {
    let (level, mine) = (vector.level(), vector.to_array().into_raw_vec_and_offset().0);
    let plane = level.size() / level.dims()[0];
    let mut all = vec![0.0; level.size() * vector.fields()];
    for (all, mine) in all.chunks_mut(level.size()).zip(mine.chunks(level.owned().len() * plane)) {
        all[level.owned().start * plane..][..mine.len()].copy_from_slice(mine);
    }
    if let Some(link) = level.link() {
        link.sum(&mut all);
    }
    // The norm runs over the padding too, so this finds anything written there.
    assert_close("the padding", &[vector.inner(vector)], &[dot(&all, &all)]);
    all
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, value| top.max(value.abs()))
}

#[track_caller]
pub fn assert_close(what: &str, found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{what}");
    let tolerance = 1e-9 * (1.0 + largest(expected));
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(a == b || (a - b).abs() <= tolerance, "{what}, value {i}: {a} should be {b}");
    }
}
