//! Parse, differentiate and evaluate pointwise formulas with SIMD.
//!
//! Arithmetic on an [`Expr`] records itself in a [`Graph`]. Text reaches the same graph through
//! [`Syntax`]. Derivatives are exact, and a [`Tape`] evaluates several expressions together over
//! runs of points, with the widest vectors that the processor has.
//!
//! ```
//! use rmtr_formula::{Graph, Tape};
//!
//! let graph = Graph::new();
//! let (a, b) = (graph.variable(0), graph.variable(1));
//! let area = (1.0 + a * a + b * b).sqrt();
//!
//! let tape = Tape::compile(&[area, area.derivative(0)]);
//! let mut outputs = [0.0; 4];
//! tape.run(&[&[0.0, 2.0], &[0.0, 2.0]], &mut outputs, 2, 2, &mut tape.scratch());
//! assert_eq!(outputs[..2], [1.0, 3.0]);
//! assert!((outputs[3] - 2.0 / 3.0).abs() < 1e-15);
//! ```

mod arena;
mod derivative;
mod expr;
mod formula;
mod hoist;
mod node;
mod operators;
mod roots;
mod simplify;
mod support;
mod syntax;
mod tape;

pub use expr::{Expr, Graph};
pub use formula::Formula;
#[doc(hidden)]
pub use roots::Root;
pub use syntax::{
    FormulaError, MAX_LENGTH, MAX_NESTING, Names, Syntax, Unresolved, is_identifier, is_reserved,
    suggest,
};
pub use tape::{Scratch, Tape};
