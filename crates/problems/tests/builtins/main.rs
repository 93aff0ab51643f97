//! The built-in problems: their optima, and the work that each method needs for them.

mod catalogue;
mod optima;
#[path = "../../../rmtr/tests/solver/skyline.rs"]
mod skyline;
mod support;
mod threads;
mod variants;
mod work;
