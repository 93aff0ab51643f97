//! The default method: multigrid Newton steps inside a trust region in the max norm.

mod accuracy;
mod contact;
mod curvature;
mod damping;
mod direction;
mod extent;
mod linear;
mod search;
mod thresholds;

pub(crate) use linear::LinearSolver;

use crate::Status;
use crate::iterate::{ABYSS, Iterate, Patience, Task, largest_finite};
use crate::monitor::Monitor;
use crate::termination::Termination;
use accuracy::Accuracy;
use direction::{Direction, Director};
use search::{Move, Search};

/// When the work on one grid is done.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Criticality(f64),
    /// Within 1e-6 of the minimiser, relative to its range.
    Automatic,
    /// Good enough to start the next grid from.
    Rough,
}

pub(crate) fn minimize(
    task: Task,
    point: &mut Iterate,
    goal: Goal,
    linear: &mut LinearSolver,
    monitor: &mut Monitor,
) -> Termination {
    let tolerance = if let Goal::Criticality(tolerance) = goal { tolerance } else { 0.0 };
    let has_rows = || task.hessian(&point.x, task.freedom().clone()).has_rows();
    // A stationary start may be a saddle, which only the general loop looks for.
    let is_system = task.is_linear_system() && point.criticality > tolerance && has_rows();
    let solved = is_system.then(|| linear.minimize(task, point, goal, monitor)).flatten();
    solved.unwrap_or_else(|| newton(task, point, goal, monitor).into())
}

fn newton(task: Task, point: &mut Iterate, goal: Goal, monitor: &mut Monitor) -> Status {
    let mut director = Director::new(task, point);
    let mut search = Search::new(task, goal);
    let mut accuracy = Accuracy::new(goal, task, point);
    let mut patience = Patience::new(point);
    loop {
        let direction = if accuracy.is_reached(point) {
            // A stationary point may be a saddle.
            match director.negative_curvature(point, goal, monitor) {
                Some(direction) => direction,
                None => {
                    return monitor
                        .stop()
                        .filter(|_| director.is_unsure())
                        .unwrap_or(Status::Converged);
                }
            }
        } else if let Some(status) = monitor.limit() {
            return status;
        } else {
            director.descent(point, &accuracy, monitor)
        };
        let is_escape = matches!(direction, Direction::Escape);
        if let Some(status) = monitor.limit().filter(|_| is_escape) {
            return status;
        }
        let before = point.criticality;
        let moved = search.along(&direction, director.step(), point);
        match moved {
            Move::Endless => return Status::Unbounded,
            Move::Failed if is_escape => return Status::Converged,
            _ => {}
        }
        director.learn(&direction, moved, point, before);
        accuracy.learn(&direction, director.step(), moved, point, before);
        accuracy.try_zero(point);
        monitor.end_iteration(point);
        if point.value < ABYSS {
            return Status::Unbounded;
        }
        if is_stuck(patience.idle_after(point), moved, point) && !accuracy.is_reached(point) {
            let status =
                if accuracy.is_within_rounding() { Status::Converged } else { Status::Stalled };
            return monitor.stop().unwrap_or(status);
        }
    }
}

/// Steps that are large, though their gain drowns in the value's rounding, get more time.
fn is_stuck(idle: usize, moved: Move, point: &Iterate) -> bool {
    let is_large =
        || matches!(moved, Move::Taken { size, .. } if size > 1e-8 * largest_finite(&point.x));
    idle >= 30 || (idle >= 3 && !is_large())
}

/// About how many times the error at a point exceeds the automatic tolerance. `None` if only
/// [`minimize`] can tell what the matter is.
pub(crate) fn excess_error(task: Task, point: &mut Iterate, monitor: &mut Monitor) -> Option<f64> {
    let accuracy = Accuracy::new(Goal::Automatic, task, point);
    let direction = Director::for_estimate(task, point).descent(point, &accuracy, monitor);
    task.refresh(point);
    match direction {
        Direction::Newton(step) => Some(step.size / accuracy.allowed(step.size)),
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
    let mut director = Director::new(task, point);
    let direction = director.negative_curvature(point, Goal::Rough, monitor)?;
    (Search::new(task, Goal::Rough).along(&direction, director.step(), point) == Move::Endless)
        .then_some(Status::Unbounded)
}
