//! What the stages of an iteration hand to each other.

use rmtr_stencil::internal::Outcome;

/// What the step vector holds.
#[derive(Debug)]
pub(super) enum Direction {
    /// A step to about the minimum of the quadratic model.
    Newton(Step),
    /// Sweeps within the bounds, which settle the active set.
    Smoothing(Step),
    /// Downhill, with no minimum that the model knows of.
    Ray {
        /// The max norm to try first, if the model suggests one.
        length: Option<f64>,
        /// Along a null direction: the length past which no minimum could be told from none.
        endless: Option<f64>,
    },
    /// Negative curvature at a stationary point. Either sign may lead down.
    Escape,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) slope: f64,
    pub(super) decrease: f64,
    /// Its max norm.
    pub(super) size: f64,
    /// Whether it measures the error of the point reliably.
    pub(super) is_accurate: bool,
    pub(super) active_set_changed: bool,
}

impl From<Outcome> for Step {
    fn from(outcome: Outcome) -> Self {
        let (slope, decrease, size) = (outcome.slope, outcome.decrease(), outcome.step);
        Self { slope, decrease, size, is_accurate: false, active_set_changed: true }
    }
}

/// What became of a direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Move {
    /// By `length` times the step, which is `size` in the max norm, and gained `ratio` times what
    /// its model said.
    Taken { length: f64, size: f64, ratio: f64 },
    /// The point stays, since no step along the direction lowers the energy.
    Failed,
    /// The point stays, since the energy falls without end.
    Endless,
}

impl Move {
    pub(super) fn is_full(self) -> bool {
        matches!(self, Self::Taken { length, .. } if length >= 1.0)
    }
}
