//! Tabulates a formula in `x` with its first two derivatives.
//!
//! ```text
//! cargo run -p rmtr-formula --example derivatives -- "exp(-x^2) * cos(pi*x)"
//! ```

use rmtr_formula::{Expr, FormulaError, Graph, Names, Syntax, Tape, Unresolved};
use std::process::ExitCode;

struct OnlyX<'g>(&'g Graph);

impl<'g> Names<'g> for OnlyX<'g> {
    fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved> {
        if name == "x" { Ok(self.0.variable(0)) } else { Err(Unresolved::Unknown) }
    }

    fn known_values(&self) -> Vec<String> {
        vec!["x".into()]
    }
}

fn tabulate(text: &str) -> Result<(), FormulaError> {
    let graph = Graph::new();
    let f = Syntax::parse(text)?.build(&mut OnlyX(&graph))?;
    let slope = f.derivative(0);
    let tape = Tape::compile(&[f, slope, slope.derivative(0)]);

    let xs: Vec<f64> = (0..=10).map(|i| f64::from(i) / 10.0).collect();
    let len = xs.len();
    let mut columns = vec![0.0; 3 * len];
    tape.run(&[&xs], &mut columns, len, len, &mut tape.scratch());

    println!("{:>4} {:>12} {:>12} {:>12}", "x", "f", "f'", "f''");
    for (i, x) in xs.iter().enumerate() {
        let [value, slope, curvature] = [0, 1, 2].map(|k| columns[k * len + i]);
        println!("{x:4.1} {value:12.6} {slope:12.6} {curvature:12.6}");
    }
    Ok(())
}

fn main() -> ExitCode {
    let text = std::env::args().nth(1).unwrap_or_else(|| "sqrt(1 + x^2)".into());
    let Err(error) = tabulate(&text) else { return ExitCode::SUCCESS };
    let indent = " ".repeat(text[..error.span().start].chars().count());
    let underline = "^".repeat(text[error.span()].chars().count());
    eprintln!("error: {error}\n  {text}\n  {indent}{underline} {}", error.help().unwrap_or(""));
    ExitCode::FAILURE
}
