//! Run-time SIMD dispatch and the line kernels that the other `rmtr` crates share.
//!
//! This crate is plumbing: use `rmtr`, `rmtr-grid`, `rmtr-stencil` or `rmtr-formula` instead.
//!
//! ```
//! let chosen = rmtr_simd::instruction_set();
//! assert!(["avx512", "avx2", "neon", "baseline"].contains(&chosen));
//! ```

mod band;
mod bits;
mod conjugate;
mod dispatch;
#[allow(missing_docs)]
mod elements;
mod gather;
mod line;
mod line_sum;
#[allow(missing_docs)]
mod network;
mod reader;
mod reduce;
mod relax;
mod resize;
mod springs;
mod taps;

pub use dispatch::instruction_set;
#[doc(hidden)]
pub use {
    band::{Band, Place},
    bits::{Bits, keep_set, pack},
    conjugate::conjugate_step,
    dispatch::{level, vectorized},
    elements::{AdjacentCell, ElementLine},
    gather::{gather, prefetch_after},
    line::{LANES, Line, LineMut, LineShape, cells},
    line_sum::{LineSum, PlannedSum},
    network::{NetworkLine, Terminals},
    reduce::{dot, extremes, magnitudes, max_abs, sum_and_magnitude},
    relax::{ModelSums, Moves},
    resize::{add_prolonged, restrict, split},
};
