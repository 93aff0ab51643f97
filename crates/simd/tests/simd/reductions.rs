//! Sums and maxima.

use crate::support::{assert_close, noise};
use rmtr_simd::{LANES, dot, max_abs, sum_and_magnitude};

#[test]
fn reductions_match_plain_loops() {
    for len in (0..=70).map(|vectors| vectors * LANES) {
        let (a, b) = (noise(len, 1), noise(len, 2));
        assert_close(&[dot(&a, &b)], &[a.iter().zip(&b).map(|(a, b)| a * b).sum()]);
        let (sum, magnitude) = sum_and_magnitude(&a);
        assert_close(&[sum, magnitude], &[a.iter().sum(), a.iter().map(|a| a.abs()).sum()]);
        assert_eq!(max_abs(&a), a.iter().fold(0.0, |top, a| a.abs().max(top)));
    }
}

#[test]
fn a_maximum_hides_nothing_that_is_not_finite() {
    for (place, value) in (0..9 * LANES).flat_map(|k| [(k, f64::NAN), (k, f64::NEG_INFINITY)]) {
        let mut values = noise(9 * LANES, 1);
        values[place] = value;
        assert_eq!(max_abs(&values), f64::INFINITY);
    }
}
