//! Every kernel against plain loops, at every short length.
//!
//! Set `RMTR_SIMD` to `avx2` or `baseline` to test the narrower instruction sets.

mod lines;
mod reductions;
mod relaxation;
mod support;
