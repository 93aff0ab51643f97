//! Decides when Newton's method has reached its goal.
//!
//! The automatic tolerance rests on a Newton step, which is the error to first order and has the
//! units of the answer. A step proves convergence only if it is small, was solved for accurately,
//! was taken in full, and lowered the gradient as its model said it would.

use super::extent::{Extent, ZeroJump};
use super::goal::Goal;
use super::step::{Direction, Move, Step};
use super::thresholds::{
    BALANCED, CONFIRMING_STEP, FAST_STEP, MOST_PARTIAL_PROOFS, PROMISED_ERROR, ROUGH_STEP,
    SLOWEST_RATE, TARGET_ERROR,
};
use crate::iterate::{Iterate, Task};
use rmtr_grid::Vector;

pub(super) struct Convergence<'a> {
    pub(super) goal: Goal,
    task: Task<'a>,
    extent: Extent,
    zero: ZeroJump,
    first_criticality: f64,
    previous_step: f64,
    steps: usize,
    /// The steps that proved the whole answer accurate, but not each field on its own scale.
    partial_proofs: usize,
    /// The error before the last step, if that measured it.
    error: Option<f64>,
    is_proved: bool,
}

/// How many times the error may exceed a step that is `rate` times the one before it.
fn error_per_step(rate: f64, layers_to_release: usize) -> f64 {
    // Where the Hessian vanishes at the minimiser, steps shrink only geometrically. Contact is
    // released one layer of nodes at a time, each with a small step.
    let rate = rate.min(SLOWEST_RATE);
    (rate / (1.0 - rate)).max(1.0) * layers_to_release as f64
}

impl<'a> Convergence<'a> {
    pub(super) fn new(goal: Goal, task: Task<'a>, point: &Iterate) -> Self {
        let extent = Extent::of(task, &point.x);
        Self {
            goal,
            task,
            extent,
            zero: ZeroJump::new(extent),
            first_criticality: point.criticality,
            previous_step: f64::INFINITY,
            steps: 0,
            partial_proofs: 0,
            error: None,
            is_proved: false,
        }
    }

    pub(super) fn is_reached(&self, point: &Iterate) -> bool {
        match self.goal {
            Goal::Criticality(tolerance) => point.criticality <= tolerance,
            _ => self.is_proved || point.criticality == 0.0,
        }
    }

    /// Whether a run that can make no more progress has met the goal all the same.
    pub(super) fn is_within_rounding(&self) -> bool {
        self.error.is_some() && self.previous_step <= self.allowed(0.0)
    }

    /// As a share of the range.
    pub(super) fn error_estimate(&self) -> Option<f64> {
        let error =
            if self.is_proved { self.error? } else { self.error.and(Some(self.previous_step))? };
        Some(self.extent.relative(error))
    }

    /// About the range of the point.
    pub(super) fn scale(&self) -> f64 {
        self.extent.scale()
    }

    /// The largest Newton step that can prove convergence, given about how large it is.
    pub(super) fn allowed(&self, step: f64) -> f64 {
        TARGET_ERROR * self.extent.scale().max(step)
    }

    /// Takes in an iteration that began with criticality `before`. The point may jump to zero.
    pub(super) fn update(
        &mut self,
        (direction, step): (&Direction, &Vector),
        moved: Move,
        point: &mut Iterate,
        before: f64,
    ) {
        (self.is_proved, self.error) = (false, None);
        if matches!(self.goal, Goal::Criticality(_)) {
            return;
        }
        let fields;
        (fields, self.extent) = Extent::by_field(self.task, &point.x, step);
        if let Direction::Newton(newton) = direction {
            self.steps += 1;
            self.is_proved = match self.goal {
                Goal::Rough => self.is_good_start(newton, moved, point),
                _ => self.proves(newton, &fields, moved, point.criticality / before, point),
            };
        }
        if !self.is_proved {
            self.extent = self.zero.attempt(self.task, point, self.extent);
        }
    }

    fn is_good_start(&self, newton: &Step, moved: Move, point: &Iterate) -> bool {
        let is_settled = !newton.active_set_changed || self.steps >= 2;
        let is_eased = point.criticality <= FAST_STEP * self.first_criticality;
        let relative = newton.size / self.extent.scale();
        relative <= PROMISED_ERROR
            || (moved.is_full() && is_settled && is_eased && relative <= ROUGH_STEP)
    }

    /// `left` is the share of the gradient that the step left.
    fn proves(
        &mut self,
        newton: &Step,
        fields: &[(Extent, f64)],
        moved: Move,
        left: f64,
        point: &Iterate,
    ) -> bool {
        let rate = newton.size / std::mem::replace(&mut self.previous_step, newton.size);
        let layers = point.x.level().dims().into_iter().filter(|_| newton.active_set_changed).max();
        let factor = error_per_step(rate, layers.unwrap_or(1));
        self.error = newton.is_accurate.then_some(factor * newton.size);
        let is_confirmed = left <= CONFIRMING_STEP
            || point.criticality <= BALANCED * self.first_criticality
            || self.task.is_linear_system();
        let is_proof = self.error.is_some_and(|error| error <= self.allowed(0.0))
            && moved.is_full()
            && is_confirmed;
        self.partial_proofs += usize::from(is_proof);
        let each_field =
            fields.iter().all(|&(extent, moved)| factor * moved <= TARGET_ERROR * extent.scale());
        is_proof && (each_field || self.partial_proofs >= MOST_PARTIAL_PROOFS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_steps_stand_for_the_sum_of_all_to_come() {
        assert_eq!(error_per_step(0.01, 1), 1.0);
        assert_eq!(error_per_step(0.75, 1), 3.0);
        assert!((error_per_step(7.0, 1) - 19.0).abs() < 1e-9);
    }

    #[test]
    fn a_moving_contact_may_have_every_layer_to_go() {
        assert_eq!(error_per_step(0.01, 129), 129.0);
    }
}
