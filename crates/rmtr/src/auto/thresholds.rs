//! Every number that `auto` decides by, with its reason.

// Convergence.

/// The promise of the automatic tolerance, as a share of the answer's range.
pub(super) const PROMISED_ERROR: f64 = 1e-6;
/// What the estimate must reach. The rest of the promise is a margin for its own error.
pub(super) const TARGET_ERROR: f64 = 2e-7;
/// An answer whose range is less than this share of its size is constant but for rounding.
pub(super) const CONSTANT_RANGE: f64 = 1e-12;
/// A point that has shrunk to this share of its size is probably on its way to zero.
pub(super) const VANISHING: f64 = 1e-5;
/// A step measures the error of its start once its own relative error is below this.
pub(super) const MEASURING_ERROR: f64 = 0.1;
/// A solve aims at this share of a tolerance on the gradient, which rounding then cannot undo.
pub(super) const RESIDUAL_MARGIN: f64 = 0.9;
/// Iterations in a row without progress, after which a run has stalled.
pub(super) const IDLE_ITERATIONS: usize = 3;

// Rounding.

/// Where rounding changes the Hessian's softest direction by more than this share, its rows only
/// precondition, and products come from the gradient.
pub(super) const UNRELIABLE_ROWS: f64 = 0.01;
/// From this share on, the levels may have lost a direction altogether, so the answer must be found
/// again from another start.
pub(super) const DOUBTFUL_ROWS: f64 = 1e-4;
/// The curvature, relative to the diagonal, that rounding a null vector's entries can give it.
pub(super) const LEAST_FLAT_CURVATURE: f64 = 1e3 * f64::EPSILON * f64::EPSILON;
/// However inexact a null vector is, more relative curvature than this is taken as real.
pub(super) const MOST_FLAT_CURVATURE: f64 = 1e-24;
/// Loads that cancel to this share are balanced: they were often rounded when they were made.
pub(super) const BALANCED: f64 = 1e-9;
/// The roundings that one entry of the gradient may gather.
pub(super) const GRADIENT_ROUNDING: f64 = 64.0 * f64::EPSILON;
/// Each solve that cleans a null vector leaves this share of what does not belong to it.
pub(super) const CLEANING_ERROR: f64 = 1e-5;
/// Three of those reach rounding.
pub(super) const CLEANINGS: usize = 4;
