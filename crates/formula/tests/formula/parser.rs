//! Precedence, errors and limits.

use crate::support::{build, evaluate, try_build};
use rmtr_formula::{Graph, MAX_LENGTH, MAX_NESTING, Syntax, is_identifier, is_reserved, suggest};

#[test]
fn operators_bind_as_in_mathematics() {
    let graph = Graph::new();
    for (text, expected) in [
        ("-a^2", -9.0),
        ("2^-3", 0.125),
        ("2**3**2", 512.0),
        ("2^-1*4", 2.0),
        ("2^-a^2", 1.0 / 512.0),
        ("(-a)^2", 9.0),
        ("a - 2 - 1", 0.0),
        ("24/a/2", 4.0),
        ("1 + 2*-a", -5.0),
        ("--+a", 3.0),
        ("1 + 1 < a", 1.0),
        ("not a < 2", 1.0),
        ("not 0 and 0", 0.0),
        ("1 or 1 and 0", 1.0),
        ("2 < a and a < 4", 1.0),
        ("(1 < 2) < a", 1.0),
        (".5 + 5. + 1e1 + 25E-2", 15.75),
        ("cos(pi)", -1.0),
        ("\ta\r\n  + 1\n", 4.0),
    ] {
        assert_eq!(evaluate(&[build(&graph, text)], &[3.0]), [expected], "{text}");
    }
}

#[test]
fn names_and_operators_resolve() {
    assert_eq!(build(&Graph::new(), "größe * lap( b ) + load").variables(), [3, 4, 11]);
}

#[test]
fn errors_underline_the_cause_and_suggest_a_cure() {
    for (text, underlined, message, help) in [
        ("2a", "a", "expected an operator", "`2*a`"),
        ("(a)(b)", "(", "expected an operator", "to multiply"),
        ("a(b + 1)", "a", "not a function", "`a*(`"),
        ("a = b", "=", "unexpected `=`", "`==`"),
        ("a && b", "&&", "unexpected `&&`", "`and`"),
        ("a <> b", ">", "expected a value", "`!=`"),
        ("1,5", ",", "expected an operator", "point"),
        ("sqrt(1,5)", "sqrt(1,5)", "takes 1 argument, not 2", "point"),
        ("ln(a)", "ln", "unknown function", "`log`"),
        ("ln(a + 1)", "ln", "unknown function", "`log`"),
        ("sqr(a)", "sqr", "unknown function", "`sqrt`?"),
        ("asin(a)", "asin", "unknown function", "the functions are"),
        ("lpa(a)", "lpa", "unknown function", "`lap`?"),
        ("größe − 1", "−", "unexpected", "`-`"),
        ("a²", "²", "unexpected", "`^2`"),
        ("a·b", "·", "unexpected", "`*`"),
        ("a\u{200b}", "\u{200b}", "U+200B", ""),
        ("0 < a <= 1", "<=", "chained", "and"),
        ("min(a)", "min(a)", "takes 2 arguments, not 1", "`min(a, b)`"),
        ("where()", "where()", "takes 3 arguments, not 0", "condition"),
        ("sin a", "sin", "is a function", "`sin(x)`"),
        ("2*not a", "not", "expected a value", "parentheses"),
        ("exp(a", "(", "never closed", ""),
        ("a)", ")", "closes nothing", ""),
        ("a +\n", "+", "expected a value after", ""),
        (" ", " ", "empty", ""),
        ("1e999", "1e999", "too large", ""),
        ("1.2.3", "1.2.3", "decimal point", ""),
        ("größe + laod", "laod", "unknown name", "`load`?"),
        ("q", "q", "unknown name", "the names here are `a`, `b`"),
        ("2*π", "π", "unknown name", "`pi`"),
        ("lap(laod)", "laod", "unknown name", "`load`?"),
        ("lap(2*a)", "lap(2*a)", "bare name", "`lap(u)`"),
        ("lap + 1", "lap", "is an operator", "`lap(u)`"),
        ("1 + a_x", "a_x", "no slopes here", "move it"),
        ("1 + lap(a_x)", "lap(a_x)", "no slopes here", "move it"),
    ] {
        let error = try_build(&Graph::new(), text).expect_err(text);
        assert_eq!(&text[error.span()], underlined, "{text}");
        assert!(error.message().contains(message), "{text}: {error}");
        assert_eq!(error.help().is_none(), help.is_empty(), "{text}: {error:?}");
        assert!(error.help().unwrap_or("").contains(help), "{text}: {error:?}");
    }
}

#[test]
fn nesting_is_limited() {
    for (open, close) in
        [("(", ")"), ("-", ""), ("not ", ""), ("a^", ""), ("a or a and a < a + a*sin(", ")")]
    {
        let nested = |depth| format!("{}a{}", open.repeat(depth), close.repeat(depth));
        assert!(try_build(&Graph::new(), &nested(MAX_NESTING)).is_ok(), "{open}");
        for depth in [MAX_NESTING + 1, 30_000] {
            let error = Syntax::parse(&nested(depth)).expect_err(open);
            assert!(error.message().contains("nested"), "{open}: {error}");
        }
    }
}

#[test]
fn length_is_limited() {
    let longest = "+a".repeat(MAX_LENGTH / 2);
    assert_eq!(build(&Graph::new(), &longest).split_factor().0, (MAX_LENGTH / 2) as f64);
    assert!(Syntax::parse(&(longest + " ")).is_err_and(|error| error.message().contains("limit")));
}

#[test]
fn words_are_classified() {
    assert!(["u", "_1", "u_x", "φ", "温度"].into_iter().all(is_identifier));
    assert!(!["", "1u", "a b", "a-b", "a²"].into_iter().any(is_identifier));
    assert!(["pi", "not", "where", "log"].into_iter().all(is_reserved));
    assert!(!["lap", "x", "e", "ln"].into_iter().any(is_reserved));
}

#[test]
fn suggestions_are_close_or_absent() {
    let candidates = ["u", "u_x", "u_y", "boundary"];
    assert_eq!(suggest("U", candidates), Some("u"));
    assert_eq!(suggest("uy", ["u_x", "u_y"]), Some("u_y"));
    assert_eq!(suggest("bondry", candidates), Some("boundary"));
    assert_eq!(suggest("v", candidates), None);
}
