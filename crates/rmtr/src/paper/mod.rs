//! The methods of Gratton, Sartenaer and Toint (2006): `fm`, and its baselines `mr` and `af`.

mod acceptance;
mod exact;
mod models;
mod recursion;
mod scales;
mod smoothing;
mod step;
#[cfg(test)]
mod tests;
mod truncated_cg;
mod unbounded;
mod variant;
mod visit;

pub(crate) use models::levels_below;
pub(crate) use variant::Variant;

use crate::auto::{self, Goal, Memory};
use crate::iterate::{Iterate, Task};
use crate::monitor::Monitor;
use crate::problem::Instance;
use crate::termination::Termination;
use crate::{Options, Status};
use recursion::Recursion;

/// The most times that the gradient's tolerance is tightened on the way to the automatic one.
const MOST_ROUNDS: usize = 12;

pub(crate) fn minimize(
    instance: &Instance,
    task: Task,
    point: &mut Iterate,
    goal: Goal,
    (options, variant): (&Options, Variant),
    monitor: &mut Monitor,
) -> Termination {
    let mut recursion = Recursion::new(instance, options, variant);
    let tolerance = match goal {
        Goal::Criticality(tolerance) => tolerance,
        Goal::Rough => 1e-3 * point.criticality,
        Goal::Automatic => 0.0,
    };
    // These methods never leave a point whose gradient is zero.
    if point.criticality == 0.0
        && let Some(status) = auto::leave_saddle(task, point, monitor)
    {
        return status.into();
    }
    // Their steps would only creep along a piece that voids have cut off.
    if instance.has_idle_values()
        && let Some(end) = unbounded::probe(task, point, options, monitor)
    {
        return end;
    }
    match goal {
        Goal::Criticality(_) => return recursion.run(task, point, tolerance, monitor).into(),
        Goal::Rough => {
            return recursion
                .run(task, point, tolerance.max(1e-3 * point.criticality), monitor)
                .into();
        }
        Goal::Automatic => {}
    }
    // The gradient alone says nothing of the error. A Newton step tells how far it must still fall.
    for _ in 0..MOST_ROUNDS {
        let Some(excess) = auto::excess_error(task, point, monitor).filter(|&e| e > 1.0) else {
            break;
        };
        match recursion.run(task, point, 0.3 * point.criticality / excess, monitor) {
            Status::Converged => {}
            Status::Stalled => break,
            status => return status.into(),
        }
    }
    auto::minimize(task, point, goal, &mut Memory::default(), monitor)
}
