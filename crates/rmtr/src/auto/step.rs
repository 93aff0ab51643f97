//! What the stages of an iteration hand to each other.

use crate::StepKind;
use crate::trace::Attempt;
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

impl Direction {
    /// For the trace. A search along a ray has neither a radius nor a model.
    pub(super) fn attempt(&self, radius: f64, moved: Move) -> Attempt {
        let (step, model) = match self {
            Self::Newton(model) => (StepKind::Newton, Some(model)),
            Self::Smoothing(model) => (StepKind::Smoothing, Some(model)),
            _ => (StepKind::Newton, None),
        };
        let (step_norm, ratio) = match moved {
            Move::Taken { size, ratio, .. } => (size, model.map_or(f64::NAN, |_| ratio)),
            _ => (model.map_or(0.0, |model| model.size.min(radius)), f64::NAN),
        };
        let radius = model.map_or(f64::INFINITY, |_| radius);
        Attempt { step, radius, step_norm, ratio, accepted: matches!(moved, Move::Taken { .. }) }
    }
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
