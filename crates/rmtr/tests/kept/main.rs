//! A solver that is kept, and its manners in a host program.

mod again;
mod allocations;
mod guest;
mod many_threads;
mod support;
