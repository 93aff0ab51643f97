//! When the work on one grid is done.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Criticality(f64),
    /// Within 1e-6 of the minimiser, relative to its range.
    Automatic,
    /// Good enough to start the next grid from.
    Rough,
}
