//! Plain rows in and out of lines.

use rmtr_simd::LineShape;

/// Every short line, and a few that hold several blocks of vectors.
pub fn lengths() -> impl Iterator<Item = usize> {
    (1..=70).chain([127, 128, 129, 200, 259])
}

/// Repeatable values in `-1..1`.
pub fn noise(len: usize, seed: usize) -> Vec<f64> {
    (0..len).map(|k| (((seed * 1000 + k) as f64 + 0.5).sin() * 1e4).fract()).collect()
}

/// A block of one line.
pub fn block(shape: &LineShape, row: &[f64]) -> Vec<f64> {
    let mut block = vec![0.0; shape.block(1)];
    for (k, &value) in row.iter().enumerate() {
        block[shape.guard() + shape.position(k)] = value;
    }
    block
}

/// The value `shift` nodes along: zero past the ends, unless the line wraps.
pub fn shifted(shape: &LineShape, row: &[f64], node: usize, shift: isize) -> f64 {
    let at = node as isize + shift;
    let at = if shape.is_periodic() { at.rem_euclid(row.len() as isize) } else { at };
    usize::try_from(at).ok().and_then(|at| row.get(at)).copied().unwrap_or(0.0)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= 1e-12 * (1.0 + b.abs()), "value {i}: {a} should be {b}");
    }
}
