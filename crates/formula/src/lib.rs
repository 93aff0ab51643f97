//! Parse, differentiate and evaluate pointwise formulas with SIMD.

mod arena;
mod derivative;
mod expr;
mod formula;
mod hoist;
mod node;
mod operators;
mod simplify;
mod tape;

pub use expr::{Expr, Graph};
pub use formula::Formula;
pub use tape::{Scratch, Tape};
