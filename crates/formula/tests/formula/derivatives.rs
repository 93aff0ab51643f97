//! Derivatives where differences cannot check them: exact forms, zeros and NaN.

use crate::support::{build, jet, with_derivatives};
use rmtr_formula::Graph;

#[test]
fn the_dirichlet_density_differentiates_to_bare_variables() {
    let graph = Graph::new();
    for text in ["(a^2 + b^2)/2", "0.5*a*a + 0.5*b*b", "1.5*(abs(a)^2 + b^2)/3"] {
        let [_, fa, fb, ..] = with_derivatives(build(&graph, text));
        assert_eq!((fa.as_variable(), fb.as_variable()), (Some(0), Some(1)), "{text}");
    }
}

#[test]
fn quadratics_have_constant_second_derivatives() {
    let graph = Graph::new();
    let f = build(&graph, "(2*a - b + sin(c))^2/4 + (a + 1)*(3*b - c) - exp(c)*a + (b/0.2)^2");
    let [.., faa, fab, fbb] = with_derivatives(f).map(|expr| expr.as_constant());
    assert_eq!([faa, fab, fbb], [Some(2.0), Some(2.0), Some(50.5)]);
}

#[test]
fn structural_zeros_are_constants() {
    let graph = Graph::new();
    let f = build(&graph, "where(c > 0, log(a), a^c) + abs(b)/c + min(b, c) + (a < b)");
    assert_eq!(f.derivative(0).derivative(1).as_constant(), Some(0.0));
    assert_eq!(f.derivative(7).as_constant(), Some(0.0));
}

#[test]
fn whole_powers_take_negative_and_zero_bases() {
    assert_eq!(jet("a^3 + b^2", &[-2.0, 0.0]), [-8.0, 12.0, 0.0, -12.0, 0.0, 2.0]);
    assert_eq!(jet("a^-2 + b^1 + b^0", &[-2.0, 0.0]), [1.25, 0.25, 1.0, 0.375, 0.0, 0.0]);
    assert_eq!(jet("a^c + b^c", &[-2.0, 0.0, 2.0]), [4.0, -4.0, 0.0, 2.0, 0.0, 2.0]);
    assert_eq!(jet("a^c", &[0.0, 0.0, 1.0]), [0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn powers_reach_their_limits_at_zero() {
    for text in [
        "a^2.5",
        "abs(a)^3",
        "abs(a)^2.3",
        "(a^2 + b^2)^1.5",
        "(a^2 + b^2)^1.1",
        "(a^2 + b^2)^2",
        "(3*a^2 + (a - b)^2)^1.25/7",
        "sqrt(a^2 + b^2)^3",
        "(a^2 + b^2)^c",
    ] {
        assert_eq!(jet(text, &[0.0, 0.0, 1.5]), [0.0; 6], "{text}");
    }
    assert_eq!(jet("sqrt(a^2 + b^2)^2", &[0.0, 0.0]), [0.0, 0.0, 0.0, 2.0, 0.0, 2.0]);
}

#[test]
fn true_singularities_show() {
    assert!(jet("sqrt(a^2 + b^2)", &[0.0, 0.0])[1..].iter().all(|value| !value.is_finite()));
    assert!(!jet("(a^2 + b^2)^1.5 + sqrt(a^2 + b^2)", &[0.0, 0.0])[3].is_finite());
    assert_eq!(jet("a^1.5", &[0.0])[3], f64::INFINITY);

    let once_differentiable = jet("(a^2 + b^2)^0.75", &[0.0, 0.0]);
    assert_eq!(once_differentiable[..4], [0.0, 0.0, 0.0, f64::INFINITY]);
}

#[test]
fn an_unused_branch_does_no_harm() {
    for text in [
        "where(a > 0, a*log(a)*b, 0)",
        "where(a < 0, 0, (a - c)^2)*b^2",
        "sqrt(where(a > 0, a*b, 0))",
        "sqrt(2*where(a > 0, a, 0))",
        "sqrt(where(b > 0, where(a > 0, a, 0), a*b))",
        "sqrt(max(a, 0))",
        "max(a, 0)^1.5",
        "a > 0 and log(a)",
    ] {
        assert_eq!(jet(text, &[-1.0, 2.0, f64::NAN]), [0.0; 6], "{text}");
    }
}
