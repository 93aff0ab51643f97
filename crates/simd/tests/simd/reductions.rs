//! Sums and maxima.

use crate::support::{assert_close, noise};
use rmtr_simd::{LANES, dot, extremes, magnitudes, max_abs, sum_and_magnitude};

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

#[test]
fn extremes_match_plain_loops_and_pass_over_nan() {
    let range = |values: &mut dyn Iterator<Item = f64>, highest| {
        values.fold([f64::INFINITY, highest], |[low, high], v| [low.min(v), high.max(v)])
    };
    for len in 0..=70 {
        let (mut a, b) = (noise(len, 1), noise(len / 2, 2));
        a.iter_mut().step_by(5).for_each(|value| *value = f64::NAN);
        assert_eq!(extremes([&a, &b]), range(&mut a.iter().chain(&b).copied(), f64::NEG_INFINITY));
        a.resize(len.next_multiple_of(LANES), 0.0);
        assert_eq!(magnitudes(&a), range(&mut a.iter().map(|v| v.abs()).filter(|&v| v > 0.0), 0.0));
    }
}
