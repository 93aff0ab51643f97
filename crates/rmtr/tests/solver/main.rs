//! The solver, as a user of the library meets it.

mod bounds;
mod budgets;
mod chain;
mod dense;
mod derivatives;
mod errors;
mod faces;
mod faults;
mod hand_written;
mod hard;
mod masks;
mod nonconvex;
mod options;
mod partly_local;
mod promise;
mod random;
mod shapes;
mod singular;
mod skyline;
mod starts;
mod support;
mod tolerance;
mod trace;
mod units;
mod voxels;
mod work;
