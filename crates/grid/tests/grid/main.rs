//! Grids, vectors and transfers against plain references.

mod freedom;
mod geometry;
mod interpolation;
mod sharing;
mod support;
mod transfers;
mod vectors;
