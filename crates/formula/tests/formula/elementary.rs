//! The vectorised functions against the standard library.

use rmtr_formula::{Expr, Graph, Tape};

const SPECIAL: [f64; 13] = [
    0.0,
    1.0,
    5e-324,
    1e-310,
    f64::MIN_POSITIVE,
    709.78,
    709.79,
    745.1,
    745.2,
    1e22,
    f64::MAX,
    f64::INFINITY,
    f64::NAN,
];

fn between(low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..20_011).map(move |i| low + (high - low) * f64::from(i) / 20_010.0)
}

fn every_magnitude() -> impl Iterator<Item = f64> {
    between(-1074.0, 1023.9).map(f64::exp2)
}

fn check(
    traced: impl for<'g> Fn(Expr<'g>) -> Expr<'g>,
    reference: impl Fn(f64) -> f64,
    points: impl Iterator<Item = f64>,
    max_ulps: u64,
) {
    let points: Vec<_> = points.chain(SPECIAL).chain(SPECIAL.map(|x| -x)).collect();
    let tape = Tape::compile(&[traced(Graph::new().variable(0))]);
    let mut values = vec![0.0; points.len()];
    tape.run(&[&points], &mut values, 0, points.len(), &mut tape.scratch());
    for (x, actual) in points.into_iter().zip(values) {
        let expected = reference(x);
        let allowed = if expected.is_finite() { max_ulps } else { 0 };
        let agrees = actual.to_bits().abs_diff(expected.to_bits()) <= allowed;
        assert!(agrees || actual.is_nan() && expected.is_nan(), "{x:e}: {actual:e}, {expected:e}");
    }
}

#[test]
fn exp_is_within_one_ulp() {
    let points = between(-760.0, 720.0).chain(between(-2.0, 2.0)).chain(every_magnitude());
    check(|x| x.exp(), f64::exp, points, 1);
}

#[test]
fn ln_is_within_one_ulp() {
    let points = between(0.3, 3.0).chain(between(1.0 - 1e-9, 1.0 + 1e-9)).chain(every_magnitude());
    check(|x| x.ln(), f64::ln, points, 1);
}

#[test]
fn sin_and_cos_are_within_two_ulps() {
    let points = || {
        let zeros = (0..20_000).map(|k| f64::from(k * 31) * std::f64::consts::FRAC_PI_2);
        between(-10.0, 10.0).chain(between(-2e6, 2e6)).chain(zeros).chain(every_magnitude())
    };
    check(|x| x.sin(), f64::sin, points(), 2);
    check(|x| x.cos(), f64::cos, points(), 2);
}

#[test]
fn the_reciprocal_square_root_is_within_two_ulps() {
    let points = between(1.0, 4.0).chain(every_magnitude());
    check(|x| 1.0 / x.sqrt(), |x| 1.0 / x.sqrt(), points, 2);
}

#[test]
fn tanh_is_within_four_ulps() {
    let points = between(-25.0, 25.0).chain(between(-1.0, 1.0)).chain(every_magnitude());
    check(|x| x.tanh(), f64::tanh, points, 4);
}

#[test]
fn general_powers_are_within_three_ulps() {
    for p in [0.01, 1.3, -0.7, 2.1, 7.9, -7.9, 41.0, 100.3] {
        let points = between(-1.0, 4.0).chain(every_magnitude());
        check(|x| x.powf(p), |x| x.powf(p), points, 3);
    }
    check(|x| Expr::from(1.4).powf(x), |x| 1.4_f64.powf(x), between(-20.0, 20.0), 3);
}
