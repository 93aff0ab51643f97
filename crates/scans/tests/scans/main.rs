//! Measurements against closed forms, published values and plain solvers on dense matrices.

mod flow;
mod known;
mod plain;
mod random;
mod refusals;
mod support;
