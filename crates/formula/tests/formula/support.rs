//! Shorthands for building and evaluating.

use rmtr_formula::{Expr, FormulaError, Graph, Names, Syntax, Tape, Unresolved};

const VALUES: [&str; 5] = ["a", "b", "c", "load", "größe"];

/// The `VALUES` as variables 0 to 4, and `lap` of each as 10 to 14.
struct TestNames<'g>(&'g Graph);

fn index_of(name: &str) -> Result<usize, Unresolved> {
    match name {
        "a_x" => Err(Unresolved::Misplaced {
            message: "no slopes here".into(),
            help: Some("move it".into()),
        }),
        _ => VALUES.iter().position(|&known| known == name).ok_or(Unresolved::Unknown),
    }
}

impl<'g> Names<'g> for TestNames<'g> {
    fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved> {
        Ok(self.0.variable(index_of(name)?))
    }

    fn call(&mut self, operator: &str, argument: &str) -> Result<Expr<'g>, Unresolved> {
        match operator {
            "lap" => Ok(self.0.variable(10 + index_of(argument)?)),
            _ => Err(Unresolved::Unknown),
        }
    }

    fn known_values(&self) -> Vec<String> {
        VALUES.map(String::from).into()
    }

    fn known_operators(&self) -> Vec<String> {
        vec!["lap".into()]
    }
}

pub fn try_build<'g>(graph: &'g Graph, text: &str) -> Result<Expr<'g>, FormulaError> {
    Syntax::parse(text)?.build(&mut TestNames(graph))
}

pub fn build<'g>(graph: &'g Graph, text: &str) -> Expr<'g> {
    try_build(graph, text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Every output at one point.
pub fn evaluate(outputs: &[Expr<'_>], point: &[f64]) -> Vec<f64> {
    let tape = Tape::compile(outputs);
    let inputs: Vec<&[f64]> = point.chunks(1).collect();
    let mut values = vec![0.0; outputs.len()];
    tape.run(&inputs, &mut values, 1, 1, &mut tape.scratch());
    values
}

/// The value, then the derivatives in a, b, aa, ab and bb.
pub fn with_derivatives(f: Expr<'_>) -> [Expr<'_>; 6] {
    let (fa, fb) = (f.derivative(0), f.derivative(1));
    [f, fa, fb, fa.derivative(0), fa.derivative(1), fb.derivative(1)]
}

pub fn jet(text: &str, point: &[f64]) -> Vec<f64> {
    evaluate(&with_derivatives(build(&Graph::new(), text)), point)
}

pub fn is_close(actual: f64, expected: f64, tolerance: f64) -> bool {
    actual == expected
        || (actual.is_nan() && expected.is_nan())
        || (expected.is_finite() && (actual - expected).abs() <= tolerance * (1.0 + expected.abs()))
}
