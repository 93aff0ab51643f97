//! The tape against plain scalar arithmetic.

use crate::support::{build, evaluate, is_close};
use rmtr_formula::{Expr, Graph, Scratch, Tape};

type Reference = fn(f64, f64, f64) -> f64;

const CASES: &[(&str, Reference)] = &[
    ("2.5", |_, _, _| 2.5),
    ("b", |_, b, _| b),
    ("-3*b", |_, b, _| -3.0 * b),
    ("a*b + c", |a, b, c| a * b + c),
    ("a*b + c", |a, b, c| a * b + c),
    ("c - a*b", |a, b, c| c - a * b),
    ("3*(a*b + c)", |a, b, c| 3.0 * (a * b + c)),
    ("a*b*c - 2*a*a*c + 1", |a, b, c| a * b * c - 2.0 * a * a * c + 1.0),
    ("-2*(a + 3*c + 1)", |a, _, c| -2.0 * (a + 3.0 * c + 1.0)),
    ("sqrt(1 + a^2 + b^2)", |a, b, _| (1.0 + a * a + b * b).sqrt()),
    ("1/sqrt(3*c)", |_, _, c| 1.0 / (3.0 * c).sqrt()),
    ("a/b + c/b - a/7", |a, b, c| a / b + c / b - a / 7.0),
    ("a/(c + 4)", |a, _, c| a / (c + 4.0)),
    ("a^7 + (b + 3)^-3", |a, b, _| a.powi(7) + (b + 3.0).powi(-3)),
    ("a^2.5 + b^-1.5", |a, b, _| a.powf(2.5) + b.powf(-1.5)),
    ("a^1.75 + b^-0.25", |a, b, _| a.powf(1.75) + b.powf(-0.25)),
    ("a^1.3 + c^b + 2^a", |a, b, c| a.powf(1.3) + c.powf(b) + a.exp2()),
    ("(b/2)^41", |_, b, _| (b / 2.0).powi(41)),
    ("sqrt(a)^2", |a, _, _| a.sqrt().powi(2)),
    ("exp(-a) + log(2*b)", |a, b, _| (-a).exp() + (2.0 * b).ln()),
    ("sin(a)*cos(b) + tan(c)", |a, b, c| a.sin() * b.cos() + c.tan()),
    ("sinh(a) - cosh(b)", |a, b, _| a.sinh() - b.cosh()),
    ("tanh(a) - atan(b)", |a, b, _| a.tanh() - b.atan()),
    ("abs(-2*a) + min(a, b) + max(0.5, c)", |a, b, c| (2.0 * a).abs() + a.min(b) + c.max(0.5)),
    ("where(a < b, c, 2)", |a, b, c| if a < b { c } else { 2.0 }),
    ("a >= 0 and not b > c or c <= -1", |a, b, c| f64::from(a >= 0.0 && b <= c || c <= -1.0)),
    ("(max(a, 0) == a) + 2*(min(b, 0) != b)", |a, b, _| {
        f64::from(a >= 0.0) + 2.0 * f64::from(b > 0.0)
    }),
];

fn columns(len: usize) -> [Vec<f64>; 3] {
    [0.7, 1.9, 2.3].map(|rate| (1..=len).map(|i| 2.0 * (rate * i as f64).sin()).collect())
}

fn check(cases: &[(&str, Reference)]) {
    const UNTOUCHED: f64 = 777.0;
    let graph = Graph::new();
    let outputs: Vec<_> = cases.iter().map(|(text, _)| build(&graph, text)).collect();
    let tape = Tape::compile(&outputs);
    let mut scratch = tape.scratch();
    for len in (0..=41).chain([255, 256, 257, 512, 1100]) {
        let ([a, b, c], stride) = (columns(len), len + 3);
        let mut values = vec![UNTOUCHED; cases.len() * stride];
        tape.run(&[&a, &b, &c], &mut values, stride, len, &mut scratch);
        for ((text, reference), row) in cases.iter().zip(values.chunks(stride)) {
            for i in 0..len {
                let expected = reference(a[i], b[i], c[i]);
                assert!(is_close(row[i], expected, 1e-12), "{text}: {} for {expected}", row[i]);
            }
            assert_eq!(row[len..], [UNTOUCHED; 3], "{text} wrote past {len} points");
        }
    }
}

#[test]
fn each_formula_matches_scalar_arithmetic_at_every_length() {
    CASES.chunks(1).for_each(check);
}

#[test]
fn formulas_compiled_together_match_scalar_arithmetic() {
    check(CASES);
}

#[test]
fn a_result_does_not_depend_on_its_place_or_its_neighbours() {
    let graph = Graph::new();
    let mut inputs = columns(603);
    for (i, odd) in [1e9, f64::NAN, 0.0, f64::INFINITY, 1e-310].into_iter().enumerate() {
        inputs.iter_mut().for_each(|column| column[11 * i + 2] = odd);
    }
    for (text, _) in CASES {
        let tape = Tape::compile(&[build(&graph, text)]);
        let mut scratch = tape.scratch();
        let mut together = vec![0.0; 603];
        tape.run(&inputs.each_ref().map(Vec::as_slice), &mut together, 0, 603, &mut scratch);
        for (i, expected) in together.into_iter().enumerate() {
            let mut alone = [0.0];
            tape.run(&inputs.each_ref().map(|column| &column[i..]), &mut alone, 0, 1, &mut scratch);
            assert!(is_close(alone[0], expected, 0.0), "{text} at {i}");
        }
    }
}

#[test]
fn unused_inputs_may_be_empty_and_any_scratch_will_do() {
    let graph = Graph::new();
    let tape = Tape::compile(&[(graph.variable(2) + 1.0).sqrt()]);
    let mut values = [0.0; 9];
    tape.run(&[&[], &[], &[3.0; 9]], &mut values, 9, 9, &mut Scratch::default());
    assert_eq!(values, [2.0; 9]);
}

#[test]
fn nan_propagates() {
    let graph = Graph::new();
    for text in
        ["min(a, b)", "min(b, a)", "max(a, 0)", "max(0, a)", "where(a, b, b)", "not a", "b^a"]
    {
        let f = build(&graph, text);
        assert!(evaluate(&[f], &[f64::NAN, 1.0])[0].is_nan(), "{text}");
    }
    assert!(Expr::from(f64::NAN).max(1.0).as_constant().is_some_and(f64::is_nan));
}

#[test]
fn fusing_does_not_change_the_rounding() {
    let graph = Graph::new();
    let at = |text, point: &[f64]| evaluate(&[build(&graph, text)], point)[0];
    assert_eq!(at("sqrt(0.1^2 - a^2)", &[0.1]), 0.0);
    assert_eq!(at("a - 1 + b", &[1.0, 1e-30]), 1e-30);
    assert_eq!(at("a - b + 1e-30", &[1.0, 1.0]), 1e-30);
    assert_eq!(at("0.1*(a - b) + c", &[3.0 + 4.0 * f64::EPSILON, 3.0, 0.0]), 0.4 * f64::EPSILON);
    assert_eq!(at("a/10 <= 0.3", &[3.0]), 1.0);
    assert_eq!(at("a/10", &[3.0]), 0.3);
}

#[test]
fn extreme_factors_stay_where_they_prevent_overflow() {
    let graph = Graph::new();
    let at = |text, point: &[f64]| evaluate(&[build(&graph, text)], point)[0];
    assert!(is_close(at("(1e-200*a)*(1e-200*b)", &[1e200, 1e200]), 1.0, 1e-15));
    assert!(is_close(at("1e200*(1e200*a)", &[1e-300]), 1e100, 1e-15));
    assert!(is_close(at("(1e-200*a)^2", &[1e200]), 1.0, 1e-15));
}
