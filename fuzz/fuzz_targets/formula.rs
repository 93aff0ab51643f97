#![no_main]

use rmtr_formula::{Expr, Graph, Names, Syntax, Tape, Unresolved};

const VARIABLES: [&str; 3] = ["u", "v", "x"];

struct Variables<'g>(&'g Graph);

impl<'g> Names<'g> for Variables<'g> {
    fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved> {
        let index = VARIABLES.iter().position(|&known| known == name);
        index.map(|index| self.0.variable(index)).ok_or(Unresolved::Unknown)
    }

    fn known_values(&self) -> Vec<String> {
        VARIABLES.map(String::from).into()
    }
}

// Any text gives an error that points into it, or a formula whose derivatives can be evaluated.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let graph = Graph::new();
    match Syntax::parse(text).and_then(|syntax| syntax.build(&mut Variables(&graph))) {
        Err(error) => assert!(text.get(error.span()).is_some() && !error.message().is_empty()),
        Ok(value) => {
            let slope = value.derivative(0);
            let tape = Tape::compile(&[value, slope, slope.derivative(0), slope.derivative(1)]);
            let mut outputs = [0.0; 8];
            let inputs: [&[f64]; 3] = [&[0.7; 2], &[-1.5; 2], &[0.0; 2]];
            tape.run(&inputs, &mut outputs, 2, 2, &mut tape.scratch());
            // Both points are the same, so their lanes must agree.
            let agree = |&[a, b]: &[f64; 2]| a == b || (a.is_nan() && b.is_nan());
            assert!(outputs.as_chunks().0.iter().all(agree), "{outputs:?}");
        }
    }
});
