//! Properties of random formulas.

use crate::support::{build, evaluate, is_close, try_build, with_derivatives};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use rmtr_formula::Graph;

type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);

// Each is defined and twice differentiable everywhere, so no sample has to be thrown away.
const UNARY: &[Unary] = &[
    ("-X", |x| -x),
    ("0.3*X", |x| 0.3 * x),
    ("X/3", |x| x / 3.0),
    ("X - 1", |x| x - 1.0),
    ("X^2/2", |x| x * x / 2.0),
    ("sin(X)^3", |x| x.sin().powi(3)),
    ("cos(X)", f64::cos),
    ("tan(sin(X))", |x| x.sin().tan()),
    ("tanh(X)", f64::tanh),
    ("atan(X)", f64::atan),
    ("sinh(cos(X))", |x| x.cos().sinh()),
    ("cosh(sin(X))", |x| x.sin().cosh()),
    ("exp(-X^2)", |x| (-x * x).exp()),
    ("log(2 + X^2)", |x| (2.0 + x * x).ln()),
    ("(1 + X^2)^-1.5", |x| (1.0 + x * x).powf(-1.5)),
    ("(1 + X^2)^0.7", |x| (1.0 + x * x).powf(0.7)),
    ("(2 + sin(X))^1.25", |x| (2.0 + x.sin()).powf(1.25)),
    ("2/(2 + cos(X))", |x| 2.0 / (2.0 + x.cos())),
    ("abs(sin(X))^5", |x| x.sin().abs().powi(5)),
    ("max(sin(X), 0)^4", |x| x.sin().max(0.0).powi(4)),
    ("min(0, sin(X))^4", |x| x.sin().min(0.0).powi(4)),
];

const BINARY: &[Binary] = &[
    ("X + Y", |x, y| x + y),
    ("X - Y", |x, y| x - y),
    ("X*Y", |x, y| x * y),
    ("X*Y - 2*X", |x, y| x * y - 2.0 * x),
    ("X/(1 + Y^2)", |x, y| x / (1.0 + y * y)),
    ("X/sqrt(1 + Y^2)", |x, y| x / (1.0 + y * y).sqrt()),
    ("sqrt(1 + X^2 + Y^2)", |x, y| (1.0 + x * x + y * y).sqrt()),
    ("(2 + sin(X))^cos(Y)", |x, y| (2.0 + x.sin()).powf(y.cos())),
];

#[derive(Clone, Debug)]
enum Tree {
    Variable(usize),
    Number(f64),
    Unary(Unary, Box<Tree>),
    Binary(Binary, Box<Tree>, Box<Tree>),
    /// Switches on `c`, in which nothing is differentiated.
    Where(Box<Tree>, Box<Tree>),
}

impl Tree {
    fn text(&self) -> String {
        let inner = match self {
            Self::Variable(index) => ["a", "b", "c"][*index].to_owned(),
            Self::Number(value) => value.to_string(),
            Self::Unary((form, _), x) => form.replace('X', &x.text()),
            Self::Binary((form, _), x, y) => form.replace('X', &x.text()).replace('Y', &y.text()),
            Self::Where(x, y) => format!("where(c > 0, {}, {})", x.text(), y.text()),
        };
        format!("({inner})")
    }

    fn at(&self, point: [f64; 3]) -> f64 {
        match self {
            Self::Variable(index) => point[*index],
            Self::Number(value) => *value,
            Self::Unary((_, f), x) => f(x.at(point)),
            Self::Binary((_, f), x, y) => f(x.at(point), y.at(point)),
            Self::Where(x, y) => if point[2] > 0.0 { x } else { y }.at(point),
        }
    }
}

fn trees() -> impl Strategy<Value = Tree> {
    let leaf = prop_oneof![
        4 => (0..3_usize).prop_map(Tree::Variable),
        1 => select(&[0.0, 1.0, -1.0, 2.0, 0.7][..]).prop_map(Tree::Number),
    ];
    leaf.prop_recursive(5, 48, 2, |tree| {
        let tree = tree.prop_map(Box::new);
        prop_oneof![
            4 => (select(UNARY), tree.clone()).prop_map(|(f, x)| Tree::Unary(f, x)),
            5 => (select(BINARY), tree.clone(), tree.clone())
                .prop_map(|(f, x, y)| Tree::Binary(f, x, y)),
            1 => (tree.clone(), tree).prop_map(|(x, y)| Tree::Where(x, y)),
        ]
    })
}

fn points() -> impl Strategy<Value = [f64; 3]> {
    proptest::array::uniform3(-1.0..1.0)
}

fn difference(f: impl Fn([f64; 3]) -> f64, point: [f64; 3], axis: usize) -> f64 {
    const STEP: f64 = 1e-6;
    let shifted = |by| f(std::array::from_fn(|i| point[i] + if i == axis { by } else { 0.0 }));
    (shifted(STEP) - shifted(-STEP)) / (2.0 * STEP)
}

const FRAGMENTS: &[&str] = &[
    "a", "größe", "lap", "min", "where", "pi", "not ", " and ", "1", "2.5e", ".", "(", "(", ")",
    ")", ",", "+", "-", "*", "^", "<", "=", " ", "\n", "−", "²", "\u{0}", "😀",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn derivatives_match_differences(tree in trees(), point in points()) {
        let graph = Graph::new();
        let outputs = with_derivatives(build(&graph, &tree.text()));
        let jet = evaluate(&outputs, &point);
        prop_assert!(is_close(jet[0], tree.at(point), 1e-12), "{}", tree.text());
        for axis in 0..2 {
            let slope = difference(|p| tree.at(p), point, axis);
            prop_assert!(is_close(jet[1 + axis], slope, 1e-6), "{}", tree.text());
        }
        for (second, first, axis) in [(3, 1, 0), (4, 1, 1), (4, 2, 0), (5, 2, 1)] {
            let curvature = difference(|p| evaluate(&[outputs[first]], &p)[0], point, axis);
            prop_assert!(is_close(jet[second], curvature, 1e-6), "{}", tree.text());
        }
    }

    #[test]
    fn hoisting_keeps_the_value(tree in trees(), point in points()) {
        let graph = Graph::new();
        let (rest, parts) = build(&graph, &tree.text()).hoist(|variable| variable == 0, 3);
        prop_assert!(parts.iter().all(|part| !part.variables().contains(&0)));
        let extended = [&point[..], &evaluate(&parts, &point)].concat();
        prop_assert!(is_close(evaluate(&[rest], &extended)[0], tree.at(point), 1e-12));
    }

    #[test]
    fn errors_point_into_the_text(parts in proptest::collection::vec(select(FRAGMENTS), 0..9)) {
        let text = parts.concat();
        if let Err(error) = try_build(&Graph::new(), &text) {
            let underlined = text.get(error.span());
            prop_assert!(underlined.is_some_and(|part| !part.is_empty() || text.is_empty()));
        }
    }
}
