//! Decides when a goal is reached.
//!
//! The automatic tolerance rests on a Newton step, which is the error to first order and has the
//! units of the answer. A step proves convergence only if it is small, was solved for accurately,
//! was taken in full, and lowered the gradient as its model said it would.

use super::Goal;
use super::direction::Direction;
use super::search::Move;
use crate::iterate::{Iterate, Task};
use rmtr_grid::Vector;

/// The promise is 1e-6. The rest is a margin for the estimate.
const RELATIVE_ERROR: f64 = 2e-7;
/// An answer whose range is less than this share of its size is constant but for rounding.
const CONSTANT: f64 = 1e-12;

/// The least and the greatest value.
#[derive(Clone, Copy)]
struct Extent(f64, f64);

impl Extent {
    fn size(self) -> f64 {
        self.0.abs().max(self.1.abs())
    }

    /// What an error is relative to.
    fn scale(self) -> f64 {
        let range = self.1 - self.0;
        if range > CONSTANT * self.size() { range } else { self.size() }
    }
}

pub(super) struct Accuracy<'a> {
    pub(super) goal: Goal,
    task: Task<'a>,
    extent: Extent,
    first_criticality: f64,
    /// The largest that the point has been since zero was last tried.
    largest: f64,
    previous_step: f64,
    steps: usize,
    /// The steps that proved the whole answer accurate, but not each field on its own scale.
    partial_proofs: usize,
    last_was_small: bool,
    reached: bool,
}

/// The extent of each field and the largest move in it, and the extent of them all.
fn survey(task: Task, x: &Vector, step: &Vector) -> (Vec<(Extent, f64)>, Extent) {
    let measure = |x: &Vector| -> Vec<_> {
        let fields = (0..x.fields()).map(|field| x.extremes(field, step));
        fields.map(|[low, high, moved]| (Extent(low, high), moved)).collect()
    };
    let mut fields = measure(x);
    if !fields.iter().all(|(extent, _)| extent.size().is_finite()) {
        let mut unknowns = x.clone();
        task.freedom().clear_held(&mut unknowns);
        fields = measure(&unknowns);
    }
    let join = |all: Extent, (one, _): &(Extent, f64)| Extent(all.0.min(one.0), all.1.max(one.1));
    let all = fields.iter().fold(fields[0].0, join);
    (fields, all)
}

impl<'a> Accuracy<'a> {
    pub(super) fn new(goal: Goal, task: Task<'a>, point: &Iterate) -> Self {
        let extent = match goal {
            Goal::Criticality(_) if task.is_linear_system() => Extent(0.0, 0.0),
            _ => survey(task, &point.x, &point.x).1,
        };
        Self {
            goal,
            task,
            extent,
            first_criticality: point.criticality,
            largest: extent.size(),
            previous_step: f64::INFINITY,
            steps: 0,
            partial_proofs: 0,
            last_was_small: false,
            reached: false,
        }
    }

    pub(super) fn is_reached(&self, point: &Iterate) -> bool {
        match self.goal {
            Goal::Criticality(tolerance) => point.criticality <= tolerance,
            _ => self.reached || point.criticality == 0.0,
        }
    }

    /// Whether a run that can make no more progress has met the goal all the same.
    pub(super) fn is_within_rounding(&self) -> bool {
        self.last_was_small
    }

    /// About the range of the point.
    pub(super) fn scale(&self) -> f64 {
        self.extent.scale()
    }

    /// The largest Newton step that can prove convergence, given about how large it is.
    pub(super) fn allowed(&self, step: f64) -> f64 {
        let slack = match self.steps {
            _ if !self.task.is_linear_system() => 1.0,
            // A linear system's step leaves only the error of its own solution.
            0..=3 => 10.0,
            // One that needs more is lost in rounding, and the more it takes the likelier is a step
            // that is small by chance.
            steps => 4.0 / steps as f64,
        };
        slack * RELATIVE_ERROR * self.extent.scale().max(step)
    }

    /// Takes in an iteration that began with criticality `before`.
    pub(super) fn learn(
        &mut self,
        direction: &Direction,
        step: &Vector,
        moved: Move,
        point: &Iterate,
        before: f64,
    ) {
        (self.reached, self.last_was_small) = (false, false);
        if matches!(self.goal, Goal::Criticality(_)) {
            return;
        }
        let (fields, extent) = survey(self.task, &point.x, step);
        (self.extent, self.largest) = (extent, self.largest.max(extent.size()));
        let Direction::Newton(newton) = direction else { return };
        let is_full = matches!(moved, Move::Taken { length, .. } if length >= 1.0);
        let rate = newton.size / std::mem::replace(&mut self.previous_step, newton.size);
        self.steps += 1;
        if self.goal == Goal::Rough {
            let settled = !newton.active_set_changed || self.steps >= 2;
            let eased = point.criticality <= 0.1 * self.first_criticality;
            let relative = newton.size / extent.scale();
            self.reached = relative <= 1e-6 || (is_full && settled && eased && relative <= 0.02);
            return;
        }
        // Where the Hessian vanishes at the minimiser, steps shrink only geometrically.
        let mut doubt = if rate < 0.95 { (rate / (1.0 - rate)).max(1.0) } else { 20.0 };
        if newton.active_set_changed {
            // Contact is released one layer of nodes at a time, each with a small step.
            doubt *= point.x.level().dims().into_iter().max().unwrap_or(1) as f64;
        }
        let share = self.allowed(0.0) / (doubt * extent.scale().max(f64::MIN_POSITIVE));
        self.last_was_small = newton.is_accurate && newton.size <= self.allowed(0.0);
        let is_proof = newton.is_accurate
            && newton.size <= share * extent.scale()
            && is_full
            && (point.criticality <= 0.5 * before
                || point.criticality <= 1e-9 * self.first_criticality
                || self.task.is_linear_system());
        self.partial_proofs += usize::from(is_proof);
        let each_field = fields.iter().all(|&(extent, moved)| moved <= share * extent.scale());
        self.reached = is_proof && (each_field || self.partial_proofs >= 3);
    }

    /// An answer of zero has no scale to be accurate on, so a point that shrinks towards it jumps.
    pub(super) fn try_zero(&mut self, point: &mut Iterate) {
        if self.reached
            || matches!(self.goal, Goal::Criticality(_))
            || self.extent.size() >= 1e-5 * self.largest
        {
            return;
        }
        self.largest = self.extent.size();
        let mut unknowns = point.x.clone();
        self.task.freedom().clear_held(&mut unknowns);
        let mut zero = point.x.zeros_like();
        self.task.advance(&point.x, -1.0, &unknowns, &mut zero);
        let zero = self.task.iterate_at(zero);
        if zero.criticality <= point.criticality && zero.value <= point.value + point.noise() {
            *point = zero;
            self.extent = survey(self.task, &point.x, &point.x).1;
        }
    }
}
