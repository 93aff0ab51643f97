//! One call of the paper's algorithm on one level.

use crate::iterate::Task;
use rmtr_grid::LevelNorm;

pub(super) struct Visit<'a> {
    /// Zero on the top level.
    pub(super) depth: usize,
    pub(super) task: Task<'a>,
    pub(super) norm: &'a LevelNorm,
    pub(super) tolerance: f64,
    /// The caller's radius.
    pub(super) allowance: f64,
}
