//! The record of one iteration on one level.

use std::fmt;

/// How a step was found. It displays as in a trace file, such as `cg`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StepKind {
    /// Sequential coordinate minimisation.
    Smoothing,
    /// A visit to the next lower level.
    Recursive,
    /// Truncated conjugate gradients.
    Cg,
    /// The exact trust-region step of a tiny level.
    Exact,
    /// A step of [`Method::Auto`](crate::Method::Auto) from its multigrid solver, or a search
    /// along a direction in which that has found no minimum.
    Newton,
}

impl fmt::Display for StepKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Smoothing => "smoothing",
            Self::Recursive => "recursive",
            Self::Cg => "cg",
            Self::Exact => "exact",
            Self::Newton => "newton",
        })
    }
}

/// One iteration on one level, as [`Observer::trace`](crate::Observer::trace) gets it.
///
/// It is given when the iteration ends, so those of a lower level precede the recursive step that
/// they make up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TraceRow {
    /// Zero on the coarsest level.
    pub level: usize,
    /// From 1: on each grid of the multilevel start and on the finest, and in each visit to a
    /// lower level.
    pub iteration: usize,
    /// How the step was found.
    pub step: StepKind,
    /// The radius that the step was sought in. It is infinite where nothing limits the step.
    pub radius: f64,
    /// The length of the step as it was taken, after any line search, or else as it was rejected.
    /// The paper's methods measure it and the radius in the level's norm, and `auto` in the max
    /// norm.
    pub step_norm: f64,
    /// The actual over the predicted decrease, before any doubling. It is 1 where the model is the
    /// function, and NaN where there was nothing to compare.
    pub ratio: f64,
    /// Whether the point moved.
    pub accepted: bool,
    /// After the iteration: the energy, or on a lower level its model.
    pub objective: f64,
    /// The max norm of that function's projected gradient.
    pub criticality: f64,
}

/// What a method knows of an iteration, besides the point that it ended at.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) step: StepKind,
    pub(crate) radius: f64,
    pub(crate) step_norm: f64,
    pub(crate) ratio: f64,
    pub(crate) accepted: bool,
}

impl Attempt {
    /// A step of this max norm towards the solution of a linear system, which needs no test.
    pub(crate) fn refinement(step_norm: f64) -> Self {
        Self {
            step: StepKind::Newton,
            radius: f64::INFINITY,
            step_norm,
            ratio: 1.0,
            accepted: true,
        }
    }
}
