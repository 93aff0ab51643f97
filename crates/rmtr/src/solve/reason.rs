//! Says why a run did not converge, and what may help.

use crate::Status;
use crate::problem::Instance;
use crate::termination::Termination;

/// Gives every status but converged a reason, and names the place that the method found.
pub(super) fn explained(mut end: Termination, instance: &Instance) -> Termination {
    let general = match end.status {
        Status::Converged => return Termination { reason: None, ..end },
        Status::Stalled => {
            "no step lowers the energy any more: the tolerance may be below rounding, or the \
             energy may not be smooth"
        }
        Status::Unbounded => {
            "the energy falls without limit: check its signs, or hold or bound the fields"
        }
        Status::IterationLimit => "the budget of iterations ran out: raise it, or go on from here",
        Status::TimeLimit => "the budget of time ran out: raise it, or go on from here",
        Status::Interrupted => "the run was asked to stop: it can go on from the point returned",
    };
    let mut reason = end.reason.take().unwrap_or_else(|| general.to_owned());
    if let Some(place) = end.falling_at {
        reason = format!("{reason}; see {}", instance.describe_value(place));
    }
    end.because(reason)
}
