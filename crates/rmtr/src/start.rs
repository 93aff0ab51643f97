//! The multilevel start: solve on coarser uniform grids, and carry each answer to the next.
//!
//! A coarse grid may mislead. One whose own problem is infeasible, undefined or unbounded is
//! skipped, and what is carried up is used only if it beats the user's start within its basin.

use crate::coarser_grids::coarser_grids;
use crate::iterate::{Iterate, Task};
use crate::problem::Instance;
use crate::run::Run;
use crate::{Method, Status};
use rmtr_grid::internal::{Placement, resample};
use rmtr_grid::{Interpolation, Vector};

impl Run<'_> {
    /// The answer on the finest of the coarser grids that has one.
    pub(crate) fn solve_coarser(&mut self, finest: &Instance) -> Option<Vector> {
        // A coarse grid joins what voids keep apart, so its answer is that of another problem.
        if finest.has_idle_values() {
            return None;
        }
        let (grids, mut answer) = (coarser_grids(finest.grid()), None);
        let unused = self.options.levels.map_or(0, |most| (grids.len() + 1).saturating_sub(most));
        for grid in grids.into_iter().skip(unused) {
            if self.monitor.stop().is_some() {
                break;
            }
            let link =
                self.options.ranks.0.as_ref().map(|link| finest.level().link_for(&grid, link));
            let Ok(instance) = Instance::on(finest.problem(), &grid, link.as_ref()) else {
                continue;
            };
            let ledger = self.ledger.clone();
            let task = Task::new(&instance, &ledger);
            let Ok(start) = instance.start() else { continue };
            if answer.is_none() && is_too_coarse(task, &start) {
                continue;
            }
            // A start without a shape is not worth an evaluation, if there is a coarser answer.
            let is_rival = answer.is_none() || instance.has_shaped_start();
            let mut point =
                if is_rival { task.iterate_at(start) } else { Iterate::unevaluated(start) };
            answer.iter().for_each(|answer| _ = self.carry(answer, &instance, &mut point));
            if !point.is_finite() {
                continue;
            }
            self.monitor.begin_grid(&point, false);
            if self.minimize_on(&instance, &mut point, false).status == Status::Unbounded {
                continue;
            }
            // If interpolation alone met the tolerance, the grids in between have nothing to add.
            let is_ready = self.options.method == Method::Auto
                && task.is_linear_system()
                && self.monitor.iterations() == 0;
            if answer.replace(point.x).is_some() && is_ready {
                break;
            }
        }
        answer
    }

    /// Moves `point` to the interpolant of a coarser answer if that is better, and says so.
    pub(crate) fn carry(&self, answer: &Vector, instance: &Instance, point: &mut Iterate) -> bool {
        let task = Task::new(instance, &self.ledger);
        let mut carried = point.x.zeros_like();
        let best = self.best_interpolation(answer, instance, (&point.x, &mut carried));
        for how in [best, Interpolation::Linear, Interpolation::Nearest] {
            // A cubic may overshoot to where the energy is undefined, or spread a held NaN.
            resample(answer, (Placement::of(instance.grid()), how), &mut carried);
            instance.conform(&mut carried, &point.x);
            let evaluation = task.evaluate(&carried, Some(&mut point.gradient));
            if !(evaluation.value + evaluation.steepest).is_finite() {
                continue;
            }
            let is_lower = evaluation.value <= point.value + point.noise() || !point.is_finite();
            if is_lower && shares_basin(task, instance, point, (&carried, evaluation.value)) {
                point.x = carried;
                task.adopt(point, evaluation);
                return true;
            }
            break;
        }
        task.refresh(point);
        false
    }

    /// A cubic rings beside the sharp edge of an obstacle, and only Newton steps on a quadratic
    /// energy undo that cheaply. So on other energies with bounds the lower value decides.
    fn best_interpolation(
        &self,
        answer: &Vector,
        instance: &Instance,
        (start, trial): (&Vector, &mut Vector),
    ) -> Interpolation {
        let task = Task::new(instance, &self.ledger);
        let is_open =
            self.options.method == Method::Auto && self.options.start_interpolation.is_none();
        if !is_open || task.bounds.is_none() || task.functional.is_quadratic() {
            return self.start_interpolation();
        }
        let [cubic, linear] = [Interpolation::Cubic, Interpolation::Linear].map(|how| {
            resample(answer, (Placement::of(instance.grid()), how), trial);
            instance.conform(trial, start);
            task.value(trial)
        });
        if linear < cubic { Interpolation::Linear } else { Interpolation::Cubic }
    }
}

/// Where the energy is concave along a single node's axis, each node falls into a well on its
/// own. What the grid then pins in place, finer ones could move only slowly.
fn is_too_coarse(task: Task, start: &Vector) -> bool {
    let hessian = task.hessian(start, task.freedom().clone());
    hessian.has_rows()
        && Vector::find([&hessian.rows().diagonal()], |[curvature]| curvature < 0.0).is_some()
}

/// Whether the energy stays below the chord from the start to the other point, as a convex one
/// does. A ridge between them means that the coarse grids lost the shape of the start.
fn shares_basin(
    task: Task,
    instance: &Instance,
    start: &Iterate,
    (other, value): (&Vector, f64),
) -> bool {
    if task.functional.is_quadratic() || !instance.has_shaped_start() || !start.is_finite() {
        return true;
    }
    let mut between = other.zeros_like();
    [0.5, 0.15, 0.85].into_iter().all(|share| {
        between.update([&start.x, other], |_, [a, b]| a + share * (b - a));
        instance.conform(&mut between, &start.x);
        task.value(&between) <= start.value + share * (value - start.value) + start.noise()
    })
}
