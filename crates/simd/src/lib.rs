//! Run-time SIMD dispatch and the line kernels that the other `rmtr` crates share.
//!
//! This crate is plumbing: use `rmtr`, `rmtr-grid`, `rmtr-stencil` or `rmtr-formula` instead.
//!
//! ```
//! println!("kernels run on {}", rmtr_simd::instruction_set());
//! ```

mod dispatch;

pub use dispatch::instruction_set;
#[doc(hidden)]
pub use dispatch::level;
