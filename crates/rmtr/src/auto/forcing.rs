//! How accurately each Newton step is solved for.

use super::step::Move;
use super::thresholds::{FAST_STEP, LOOSEST_FORCING, MEASURING_FORCING, NONLINEARITY};
use rmtr_multigrid::internal::LEAST_ERROR;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Forcing {
    /// No step has shown yet how good the model is. One that is tiny beside the point has a good one.
    Untried,
    /// This relative error.
    Share(f64),
}

impl Forcing {
    pub(super) const LOOSE: Self = Self::Share(LOOSEST_FORCING);
    pub(super) const EXACT: Self = Self::Share(LEAST_ERROR);

    /// After a Newton step that left this share of the gradient. Unless its own error `was_measured`,
    /// that was only assumed from earlier cycles.
    pub(super) fn after(moved: Move, left: f64, was_measured: bool) -> Self {
        match moved {
            // The model was right, so the solve was worse than it seemed. A longer one measures that.
            Move::Taken { length: 1.0, ratio, .. }
                if !was_measured && (ratio - 1.0).abs() < FAST_STEP && left > 2.0 * FAST_STEP =>
            {
                Self::Share(MEASURING_FORCING)
            }
            // Eisenstat and Walker's second choice.
            Move::Taken { length: 1.0, .. } => {
                Self::Share((left * left).clamp(LEAST_ERROR, LOOSEST_FORCING))
            }
            _ => Self::LOOSE,
        }
    }

    /// For a step that is this share of the point's range.
    pub(super) fn error(self, relative_size: f64) -> f64 {
        match self {
            Self::Untried => LOOSEST_FORCING.min(NONLINEARITY * relative_size),
            Self::Share(share) => share,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn taken(length: f64, ratio: f64) -> Move {
        Move::Taken { length, size: 1.0, ratio }
    }

    #[test]
    fn accuracy_follows_the_square_of_the_progress() {
        assert_eq!(Forcing::after(taken(1.0, 1.0), 0.125, false), Forcing::Share(0.015625));
        assert_eq!(Forcing::after(taken(1.0, 1.0), 0.0, false), Forcing::EXACT);
    }

    #[test]
    fn a_cut_or_failed_step_is_followed_by_a_loose_one() {
        assert_eq!(Forcing::after(taken(0.5, 1.0), 1e-3, false), Forcing::LOOSE);
        assert_eq!(Forcing::after(Move::Failed, 1.0, false), Forcing::LOOSE);
    }

    #[test]
    fn slow_progress_on_a_faithful_model_blames_the_solve() {
        assert_eq!(Forcing::after(taken(1.0, 1.0), 0.9, false), Forcing::Share(MEASURING_FORCING));
        assert_eq!(Forcing::after(taken(1.0, 0.5), 0.9, false), Forcing::LOOSE);
    }

    #[test]
    fn a_first_step_is_accurate_only_if_it_is_tiny() {
        assert_eq!(Forcing::Untried.error(0.5), LOOSEST_FORCING);
        assert!(Forcing::Untried.error(1e-9) < 1e-5);
    }
}
