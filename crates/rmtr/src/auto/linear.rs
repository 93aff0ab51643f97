//! Solves a quadratic energy without bounds, by iterative refinement.
//!
//! Each round solves for the step from the true gradient. The error after it is what the cycles
//! left, plus rounding. Rounding is bounded by the cancellation in the softest direction. Where that
//! bound is too large, the next step measures it.

use super::best::Best;
use super::curvature::{Curvature, NullSpace};
use super::extent::{Extent, ZeroJump};
use super::goal::Goal;
use super::thresholds::{
    BALANCED, CREEPING_ROUNDS, DOUBTFUL_ROWS, HIDDEN_ERROR, IDLE_ITERATIONS, MEASURING_ERROR,
    RESIDUAL_MARGIN, ROUNDING_ERROR, TARGET_ERROR, UNEVEN_ERROR, UNRELIABLE_ROWS,
};
use crate::Status;
use crate::iterate::{Iterate, Patience, Task};
use crate::monitor::Monitor;
use crate::termination::Termination;
use crate::trace::Attempt;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::{Approximation, Exact, Multigrid, noise};

/// What stays valid while the Hessian is the same.
pub(crate) struct LinearSolver {
    pub(crate) multigrid: Multigrid,
    null_space: Option<NullSpace>,
    /// The relative error that rounding in the rows causes, by the levels and by the steps so far.
    rounding: f64,
    /// Whether the cycles hide errors, once that has been tried.
    locks: Option<bool>,
}

impl Default for LinearSolver {
    fn default() -> Self {
        Self {
            multigrid: Multigrid::for_one_system(),
            null_space: None,
            rounding: 0.0,
            locks: None,
        }
    }
}

/// Why the rounds ended.
enum End {
    /// With this relative error, if it was estimated.
    Reached(Option<f64>),
    Stalled(Option<f64>),
    /// The energy falls without end along this direction.
    Unbounded(Vector),
    Stopped(Status),
    /// The Hessian is not positive, so there is no system to solve.
    Indefinite,
}

/// What rounding adds to the error after a step, in the max norm. `rounding` is relative, and `size`
/// that of the point.
fn rounding_after(step: &Approximation, rounding: f64, size: f64) -> f64 {
    (rounding * size.max(step.size)).min(step.size)
}

/// Whether a solve has done all that this round can use.
fn is_enough(step: &Approximation, goal: Goal, extent: Extent, rounding: f64) -> bool {
    let scale = match goal {
        Goal::Criticality(tolerance) => return step.residual <= RESIDUAL_MARGIN * tolerance,
        _ => extent.scale().max(step.size),
    };
    let mut wanted = TARGET_ERROR * scale;
    if rounding_after(step, rounding, extent.size()) > ROUNDING_ERROR * scale {
        // Another round follows, which will have to undo what rounding does to this one.
        wanted = wanted.max(MEASURING_ERROR * rounding.min(UNRELIABLE_ROWS) * step.size);
    }
    step.distance <= wanted.min(MEASURING_ERROR * step.size)
}

impl LinearSolver {
    /// `None` if the Hessian proves not to be positive. The point is then no worse than it was.
    pub(super) fn minimize(
        &mut self,
        task: Task,
        point: &mut Iterate,
        goal: Goal,
        monitor: &mut Monitor,
    ) -> Option<Termination> {
        self.rounding = 0.0;
        let mut best = Best::default();
        let mut end = self.refine(task, point, goal, monitor, Some(&mut best));
        if monitor.stop().is_some() {
            // A test that was cut short has no verdict to keep.
            (self.null_space, self.locks) = (None, None);
        }
        if let End::Reached(Some(error)) = end
            && self.may_hide_a_direction()
        {
            end = self.confirm(task, point, error, monitor);
        }
        if !matches!(end, End::Reached(_)) && best.restore(task, point) {
            // The estimate was that of the point that has been given up.
            if let End::Stalled(Some(error)) = &mut end {
                *error = f64::INFINITY;
            }
        }
        Some(match end {
            End::Reached(error) => Termination {
                may_be_singular: self.multigrid.is_singular(),
                ..Status::Converged.into()
            }
            .with_estimate(error),
            End::Stalled(None) => Status::Stalled.into(),
            End::Stalled(error) => Termination::lost_in_rounding()
                .with_estimate(error.filter(|error| error.is_finite())),
            End::Unbounded(direction) => Termination::falling_along(&direction),
            End::Stopped(status) => status.into(),
            End::Indefinite => {
                *self = Self::default();
                return None;
            }
        })
    }

    fn may_hide_a_direction(&self) -> bool {
        self.locks == Some(true)
            || matches!(self.null_space, Some(NullSpace::Hidden(_)))
            || (self.multigrid.drops_directions() && self.rounding > DOUBTFUL_ROWS)
    }

    /// Only the run's own rounds keep their `best` point, and are counted as iterations.
    fn refine(
        &mut self,
        task: Task,
        point: &mut Iterate,
        goal: Goal,
        monitor: &mut Monitor,
        mut best: Option<&mut Best>,
    ) -> End {
        let counted = best.is_some();
        let is_measured = !matches!(goal, Goal::Criticality(_));
        let measure = |point: &Iterate| {
            if is_measured { Extent::of(task, &point.x) } else { Extent::default() }
        };
        let (mut extent, mut patience) = (measure(point), Patience::new(point));
        let (mut zero, mut last_size, mut slow) = (ZeroJump::new(extent), f64::INFINITY, 0);
        let mut step = point.x.zeros_like();
        loop {
            if let Some(status) = if counted { monitor.limit() } else { monitor.stop() } {
                return End::Stopped(status);
            }
            let value = point.value;
            let solved = match self.find_step(
                task,
                (point, &mut step),
                (goal, extent),
                last_size,
                monitor,
            ) {
                Ok(solved) => solved,
                Err(end) => {
                    task.refresh(point);
                    return end;
                }
            };
            // A start of zeros then never has to be given memory.
            step.update([&point.x], |s, [x]| if s == 0.0 { x } else { x + s });
            std::mem::swap(&mut point.x, &mut step);
            extent = measure(point);
            let is_exact_enough = |left: f64, rounded: f64, extent: Extent| {
                left <= TARGET_ERROR * extent.scale() && extent.relative(rounded) <= ROUNDING_ERROR
            };
            let rounded = rounding_after(&solved, self.rounding, extent.size());
            let is_last = matches!(goal, Goal::Automatic)
                && is_exact_enough(solved.distance, rounded, extent)
                && !(self.may_hide_a_direction() || zero.is_due(extent));
            if is_last {
                task.refresh_last(point)
            } else {
                task.refresh(point)
            }
            extent = zero.attempt(task, point, extent);
            if let Some(best) = &mut best {
                best.note((&step, value), point);
                monitor.end_iteration(point, Attempt::refinement(solved.size));
            }

            let (left, rounded) = match point.criticality {
                0.0 => (0.0, 0.0),
                _ => (solved.distance, rounding_after(&solved, self.rounding, extent.size())),
            };
            let error = is_measured.then(|| extent.relative(left + rounded));
            let is_reached = match goal {
                Goal::Criticality(tolerance) => point.criticality <= tolerance,
                _ => is_exact_enough(left, rounded, extent),
            };
            if is_reached {
                return End::Reached(error);
            }
            slow = if solved.size < 0.5 * last_size { 0 } else { slow + 1 };
            last_size = last_size.min(solved.size);
            if patience.idle_after(point).min(slow) >= IDLE_ITERATIONS || slow >= CREEPING_ROUNDS {
                return monitor.stop().map_or(End::Stalled(error), End::Stopped);
            }
        }
    }

    /// Writes the step to the minimiser, and spends the point's gradient on it.
    fn find_step(
        &mut self,
        task: Task,
        (point, step): (&mut Iterate, &mut Vector),
        (goal, extent): (Goal, Extent),
        last_size: f64,
        monitor: &mut Monitor,
    ) -> Result<Approximation, End> {
        let Self { multigrid, null_space, rounding: measured, locks } = self;
        let hessian = task.hessian(&point.x, task.freedom().clone());
        if null_space.is_none() {
            task.count_hessian();
        }
        multigrid.set_up(&hessian);
        if multigrid.is_indefinite() {
            return Err(End::Indefinite);
        }
        let curvature = Curvature::new(task, &hessian);
        let null_space =
            *null_space.get_or_insert_with(|| curvature.null_space(multigrid, monitor));
        if null_space == NullSpace::Flat
            && multigrid.balance(&hessian, &mut point.gradient)
            && last_size.is_infinite()
            && let Some(direction) = curvature.endless_fall(multigrid, monitor)
        {
            return Err(End::Unbounded(direction));
        }
        let locks = !matches!(goal, Goal::Criticality(_))
            && *locks.get_or_insert_with(|| curvature.hides_errors(1.0, multigrid, monitor));
        // What that has kept would add to the peak of memory.
        let curvature = {
            drop(curvature);
            Curvature::new(task, &hessian)
        };

        let hidden =
            if let NullSpace::Hidden(curvature) = null_space { Some(curvature) } else { None };
        let (rounding, product) =
            (multigrid.rounding().max(*measured), |vector: &Vector, out: &mut Vector| {
                curvature.multiply(vector, out)
            });
        let exact = (hidden.is_some() || rounding > UNRELIABLE_ROWS)
            .then_some(Exact { product: &product, null_curvature: hidden });
        let may_lock = multigrid.may_lock();
        let distance = |state: &Approximation| {
            state.distance * if may_lock { state.lull.max(UNEVEN_ERROR) } else { 1.0 }
        };
        let mut enough = |state: &Approximation| {
            let distance =
                distance(state).max(if locks { HIDDEN_ERROR * state.distance } else { 0.0 });
            is_enough(&Approximation { distance, ..*state }, goal, extent, rounding)
                || monitor.stop().is_some()
        };
        let solved =
            multigrid.solve_in_place((&hessian, exact), (&mut point.gradient, step), &mut enough);
        let rounding = if multigrid.drops_directions() {
            rounding.max(curvature.rounding_along(step, solved.decrease, multigrid))
        } else {
            rounding
        };
        let is_suspect = solved.is_indefinite
            || (exact.is_none() && rounding > UNRELIABLE_ROWS)
            || solved.size >= 0.5 * last_size;
        if is_suspect && solved.size.is_finite() {
            // A load on a motion that the levels do not know to be free, such as a turn.
            let mut direction = step.clone();
            if curvature.is_endless(&mut direction, multigrid, monitor) {
                return Err(End::Unbounded(direction));
            }
            if solved.is_indefinite && curvature.is_negative(step) {
                return Err(End::Indefinite);
            }
        }
        if solved.skipped > 0.0
            && let Some(direction) = curvature.loose_values()
        {
            return Err(End::Unbounded(direction));
        }
        if solved.skipped > BALANCED * point.criticality || !solved.size.is_finite() {
            return Err(End::Indefinite);
        }
        if null_space == NullSpace::Flat {
            multigrid.remove_null_part(&hessian, step);
        }
        let distance = if solved.is_indefinite { f64::INFINITY } else { distance(&solved) };
        // A later round's gradient is mostly rounding, whose quick decay can mask what lies beneath. So
        // it is believed no further than a measurement of the error.
        let is_masked = may_lock && last_size.is_finite();
        let distance = distance.max(if is_masked { MEASURING_ERROR * solved.size } else { 0.0 });
        *measured = rounding;
        Ok(Approximation { distance, ..solved })
    }

    /// Solves again from far away. A direction that the solver cannot see then stays where it was put.
    fn confirm(&mut self, task: Task, point: &Iterate, error: f64, monitor: &mut Monitor) -> End {
        let (extent, mut apart) = (Extent::of(task, &point.x), noise(task.freedom(), 2));
        let mut start = point.x.clone();
        apart.axpy(0.5, &task.freedom().indicator());
        start.axpy(0.25 * extent.scale(), &apart);
        let mut other = task.iterate_at(start);
        if let End::Stopped(status) = self.refine(task, &mut other, Goal::Automatic, monitor, None)
        {
            return End::Stopped(status);
        }
        apart.update([&other.x, &point.x], |_, [other, x]| other - x);
        let hessian = task.hessian(&point.x, task.freedom().clone());
        task.freedom().clear_held(&mut apart);
        let mut gap = extent.relative(apart.max_norm());
        if gap > TARGET_ERROR + error {
            gap = extent.relative(Curvature::new(task, &hessian).curved_part(
                apart,
                &mut self.multigrid,
                monitor,
            ));
        }
        match gap <= TARGET_ERROR + error {
            true => End::Reached(Some(error.max(gap))),
            false => monitor.stop().map_or(End::Stalled(Some(gap)), End::Stopped),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(size: f64, distance: f64) -> Approximation {
        Approximation { size, distance, ..Approximation::default() }
    }

    #[test]
    fn rounding_is_bounded_or_else_measured_by_the_step() {
        assert_eq!(rounding_after(&step(1.0, 0.0), 1e-9, 2.0), 2e-9);
        assert_eq!(rounding_after(&step(1e-8, 0.0), 0.5, 2.0), 1e-8);
    }

    #[test]
    fn a_round_stops_early_only_if_rounding_would_waste_more_work() {
        let enough = |distance, rounding| {
            is_enough(&step(1.0, distance), Goal::Automatic, Extent::default(), rounding)
        };
        assert!(enough(1e-7, 1e-12) && !enough(1e-5, 1e-12));
        assert!(enough(1e-5, 1e-3));
    }
}
