//! The built-in problems: their optima, and the work that each method needs for them.

mod catalogue;
mod optima;
mod support;
mod threads;
mod variants;
mod work;
