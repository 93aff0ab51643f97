//! Building, examining, copying and hoisting expressions.

use crate::support::{build, evaluate, is_close};
use num_traits::{One, Pow, Zero};
use rmtr_formula::{Expr, Formula, Graph, Scratch, Tape};

#[test]
fn rust_operators_trace() {
    let graph = Graph::new();
    let (a, b) = (graph.variable(0), graph.variable(1));
    let mut f = [1.0 - a, 8.0 / b, a.pow(2), b.pow(a), Expr::one()].iter().sum::<Expr>();
    f -= b;
    f *= 3.0;
    f /= a;
    f += 1.0;
    assert_eq!(evaluate(&[f], &[2.0, 4.0]), [28.0]);
    assert!((a * Expr::zero()).is_zero());
    assert_eq!((a * 1.0 + 0.0).as_variable(), Some(0));
}

#[test]
fn factors_split_off() {
    let graph = Graph::new();
    for (text, factor) in [("b", 1.0), ("-b", -1.0), ("-3*(2*b)/4", -1.5), ("b/5", 0.2)] {
        let (actual, rest) = build(&graph, text).split_factor();
        assert_eq!((actual, rest.as_variable()), (factor, Some(1)), "{text}");
    }
    assert_eq!(build(&graph, "(2*a)*(3*b)").split_factor().0, 6.0);
    assert_eq!(build(&graph, "2*b").as_variable(), None);
    let (factor, rest) = Expr::from(-7.0).split_factor();
    assert_eq!((factor, rest.as_constant()), (-7.0, Some(1.0)));
}

#[test]
fn smoothness_looks_only_at_switches() {
    let graph = Graph::new();
    let is_smooth = |text| build(&graph, text).is_smooth_in(|variable| variable == 0);
    for text in ["a^2*abs(b)", "where(b > 0, a, a^2)", "a*max(b, c)", "sqrt(a)", "3"] {
        assert!(is_smooth(text), "{text}");
    }
    for text in ["abs(a + b)", "min(a, 1)", "where(a, b, c)", "b*(a < 1)", "not a"] {
        assert!(!is_smooth(text), "{text}");
    }
}

#[test]
fn substitution_simplifies() {
    let formula = Formula::from(build(&Graph::new(), "load*sin(c) + b*a"));
    assert_eq!(formula.variables(), [0, 1, 2, 3]);
    let graph = Graph::new();
    let f = formula.substitute(&graph, |variable| match variable {
        1 => 1.0.into(),
        3 => 0.0.into(),
        _ => graph.variable(variable + 5),
    });
    assert_eq!(f.as_variable(), Some(5));
}

#[test]
fn expressions_of_different_graphs_combine() {
    let (first, second) = (Graph::new(), Graph::new());
    let f = build(&first, "a^2") - build(&second, "3*b + a");
    assert_eq!(evaluate(&[f, second.variable(1)], &[5.0, 2.0]), [14.0, 2.0]);
}

#[test]
fn compiled_forms_cross_threads() {
    let graph = Graph::new();
    let f = graph.variable(0) * 2.0;
    let (formula, tape, mut scratch) = (Formula::from(f), Tape::compile(&[f]), Scratch::default());
    let mut value = [0.0];
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(formula.variables(), [0]));
        scope.spawn(|| tape.run(&[&[4.0]], &mut value, 1, 1, &mut scratch));
    });
    assert_eq!(value, [8.0]);
}

#[test]
fn hoisting_takes_the_largest_costly_known_parts() {
    let graph = Graph::new();
    for (text, expected_parts, variables_left) in [
        ("-100*sin(b)*a*cos(c)", 1, &[0, 3][..]),
        ("b*a*exp(c)*a", 1, &[0, 3]),
        ("(1 + cos(b))^3*a^2 + a*c^1.3", 2, &[0, 3, 4]),
        ("exp(a*sin(b)) + 2*sin(b)", 1, &[0, 3]),
        ("b*c^2*exp(a)", 0, &[0, 1, 2]),
        ("2*log(b)", 1, &[3]),
        ("sin(1)", 0, &[]),
    ] {
        let f = build(&graph, text);
        let (rest, parts) = f.hoist(|variable| variable == 0, 3);
        assert_eq!(
            (parts.len(), &rest.variables()[..]),
            (expected_parts, variables_left),
            "{text}"
        );

        let mut point = vec![0.3, 0.7, 1.1];
        point.extend(evaluate(&parts, &[f64::NAN, 0.7, 1.1]));
        let values = evaluate(&[rest, f], &point);
        assert!(is_close(values[0], values[1], 1e-15), "{text}");
    }
}

#[test]
fn a_deep_graph_needs_no_deep_stack() {
    const TERMS: u32 = 50_000;
    let graph = Graph::new();
    let a = graph.variable(0);
    let f: Expr = (1..=TERMS).map(|k| (a - f64::from(k)).powi(2)).sum();
    let f = Formula::from(f.hoist(|_| true, 1).0).substitute(&graph, |_| a);
    let slope = f.derivative(0);
    let n = f64::from(TERMS);
    assert_eq!(slope.derivative(0).as_constant(), Some(2.0 * n));
    let sum_of_squares = n * (n + 1.0) * (2.0 * n + 1.0) / 6.0;
    assert_eq!(evaluate(&[f, slope], &[0.0]), [sum_of_squares, -n * (n + 1.0)]);
}
