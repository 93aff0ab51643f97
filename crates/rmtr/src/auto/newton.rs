//! Newton's loop: choose a direction, search along it, and take stock.

use super::convergence::Convergence;
use super::direction::Strategy;
use super::goal::Goal;
use super::recession::Recession;
use super::search::Search;
use super::step::{Direction, Move};
use super::thresholds::{IDLE_ITERATIONS, IDLE_LARGE_ITERATIONS, NOTICEABLE_MOVE};
use crate::Status;
use crate::iterate::{ABYSS, Iterate, Patience, Task, largest_finite};
use crate::monitor::Monitor;
use crate::termination::Termination;
use rmtr_stencil::internal::Duals;

/// `duals` are those of a coarser grid, if it needed any, and become this one's.
pub(super) fn minimize(
    task: Task,
    point: &mut Iterate,
    goal: Goal,
    duals: &mut Option<Duals>,
    monitor: &mut Monitor,
) -> Termination {
    let (mut strategy, mut convergence) =
        (Strategy::new(task, point), Convergence::new(goal, task, point));
    if let Some(coarser) = duals.take() {
        strategy.duals = task.functional.as_energy().and_then(|energy| energy.duals());
        strategy.duals.iter_mut().for_each(|duals| duals.interpolate(&coarser));
    }
    let mut end = iterate(task, point, (&mut strategy, &mut convergence), monitor);
    let is_claim =
        matches!(end.status, Status::Converged | Status::Stalled) && goal == Goal::Automatic;
    if is_claim || (end.falling_at.is_some() && task.functional.is_quadratic()) {
        end = match strategy.is_blind(point, convergence.allowed(0.0), monitor) {
            true => monitor.stop().map_or_else(Termination::lost_in_rounding, Termination::from),
            false => end.with_estimate(convergence.error_estimate()),
        };
    }
    end.may_be_singular = strategy.is_singular();
    *duals = strategy.duals.filter(|_| goal == Goal::Rough);
    end
}

fn iterate(
    task: Task,
    point: &mut Iterate,
    (strategy, convergence): (&mut Strategy, &mut Convergence),
    monitor: &mut Monitor,
) -> Termination {
    let (mut search, mut patience) = (Search::new(task), Patience::new(point));
    let mut recession = Recession::default();
    loop {
        let direction = if convergence.is_reached(point) {
            // A stationary point may be a saddle.
            let Some(escape) = strategy.negative_curvature(point, convergence.goal, monitor) else {
                return monitor
                    .stop()
                    .filter(|_| strategy.is_unsure())
                    .unwrap_or(Status::Converged)
                    .into();
            };
            if let Some(status) = monitor.limit() {
                return status.into();
            }
            escape
        } else if let Some(status) = monitor.limit() {
            return status.into();
        } else {
            strategy.descent(point, convergence, monitor)
        };

        let before = point.criticality;
        if strategy.duals.is_some() {
            search.widen();
        }
        let radius = search.radius;
        let moved = search.along(&direction, &mut strategy.step, point);
        match (moved, &direction) {
            (Move::Endless, Direction::Ray { endless: Some(_), .. }) => {
                return Termination::falling_along(&strategy.step);
            }
            (Move::Endless, _) => return Status::Unbounded.into(),
            (Move::Failed, Direction::Escape) => return Status::Converged.into(),
            _ => {}
        }

        strategy.update(&direction, moved, point.criticality / before);
        convergence.update((&direction, &strategy.step), moved, point, before);
        monitor.end_iteration(point, direction.attempt(radius, moved));
        if point.value < ABYSS || recession.is_endless(task, point) {
            return Status::Unbounded.into();
        }
        let is_large = || matches!(moved, Move::Taken { size, .. } if size > NOTICEABLE_MOVE * largest_finite(&point.x));
        if is_stuck(patience.idle_after(point), is_large) && !convergence.is_reached(point) {
            let status =
                if convergence.is_within_rounding() { Status::Converged } else { Status::Stalled };
            return monitor.stop().unwrap_or(status).into();
        }
    }
}

fn is_stuck(idle: usize, is_moving: impl FnOnce() -> bool) -> bool {
    idle >= IDLE_LARGE_ITERATIONS || (idle >= IDLE_ITERATIONS && !is_moving())
}

/// About how many times the error at a point exceeds the automatic tolerance. `None` if only
/// the whole loop can tell what the matter is.
pub(crate) fn excess_error(task: Task, point: &mut Iterate, monitor: &mut Monitor) -> Option<f64> {
    let convergence = Convergence::new(Goal::Automatic, task, point);
    let direction = Strategy::for_estimate(task, point).descent(point, &convergence, monitor);
    task.refresh(point);
    match direction {
        Direction::Newton(step) => Some(step.size / convergence.allowed(step.size)),
        Direction::Ray { endless: None, .. } => Some(1e3),
        _ => None,
    }
}

/// Moves a stationary point downhill, if it is a saddle.
pub(crate) fn leave_saddle(
    task: Task,
    point: &mut Iterate,
    monitor: &mut Monitor,
) -> Option<Status> {
    let mut strategy = Strategy::new(task, point);
    let direction = strategy.negative_curvature(point, Goal::Rough, monitor)?;
    (Search::new(task).along(&direction, &mut strategy.step, point) == Move::Endless)
        .then_some(Status::Unbounded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_that_still_moves_gets_more_time() {
        assert!(!is_stuck(IDLE_ITERATIONS - 1, || false) && is_stuck(IDLE_ITERATIONS, || false));
        assert!(!is_stuck(IDLE_ITERATIONS, || true) && is_stuck(IDLE_LARGE_ITERATIONS, || true));
    }
}
