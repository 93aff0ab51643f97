//! Decides how far to go along a direction, by the true energy.

use super::Goal;
use super::direction::{Direction, Step};
use crate::iterate::{ABYSS, Iterate, Task, largest_finite};
use rmtr_grid::Vector;

/// A step must achieve this share of the decrease that its model predicts.
const SUCCESSFUL: f64 = 0.1;
/// A step that achieves this share falls short, as where the Hessian vanishes at the minimiser.
const TOO_SHORT: f64 = 1.19;
/// No answer is this large in any units.
const FARTHEST: f64 = 1e100;
const MOST_TRIALS: usize = 80;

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

pub(super) struct Search<'a> {
    task: Task<'a>,
    /// In the max norm.
    radius: f64,
    trial: Option<Vector>,
    /// Whether nothing reads a step once it is taken in full.
    may_spend_step: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(task: Task<'a>, goal: Goal) -> Self {
        let may_spend_step = matches!(goal, Goal::Criticality(_));
        Self { task, may_spend_step, radius: f64::INFINITY, trial: None }
    }

    pub(super) fn along(
        &mut self,
        direction: &Direction,
        step: &mut Vector,
        point: &mut Iterate,
    ) -> Move {
        let moved = match *direction {
            Direction::Newton(model) | Direction::Smoothing(model) => {
                self.backtrack(model, step, point)
            }
            Direction::Ray { length, endless } => self.ray(step, point, length, endless),
            Direction::Escape => match self.ray(step, point, None, None) {
                Move::Failed => {
                    step.scale(-1.0);
                    self.ray(step, point, None, None)
                }
                moved => moved,
            },
        };
        if !matches!(moved, Move::Taken { .. }) {
            self.task.refresh(point);
        }
        moved
    }

    fn trial_at(&mut self, x: &Vector, length: f64, step: &Vector) -> &mut Vector {
        let trial = self.trial.get_or_insert_with(|| x.zeros_like());
        self.task.advance(x, length, step, trial);
        trial
    }

    fn value_at(&mut self, x: &Vector, length: f64, step: &Vector) -> f64 {
        let task = self.task;
        task.value(self.trial_at(x, length, step))
    }

    /// Moves the point, unless the gradient there is not finite.
    fn take(&mut self, point: &mut Iterate, length: f64, step: &Vector) -> bool {
        let task = self.task;
        let trial = self.trial_at(&point.x, length, step);
        let evaluation = task.evaluate(trial, Some(&mut point.gradient));
        let is_finite = (evaluation.value + evaluation.steepest).is_finite();
        if is_finite {
            std::mem::swap(&mut point.x, trial);
            task.adopt(point, evaluation);
        }
        is_finite
    }

    fn backtrack(&mut self, model: Step, step: &mut Vector, point: &mut Iterate) -> Move {
        let (task, Step { slope, decrease, size, .. }) = (self.task, model);
        if !(slope < 0.0 && decrease > 0.0 && size < FARTHEST) {
            return Move::Failed;
        }
        if task.is_linear_system() {
            // The model is the energy, so there is nothing to try and nothing to keep.
            if self.may_spend_step {
                // A start of zeros then never has to be given memory.
                step.update([&point.x], |s, [x]| if s == 0.0 { x } else { x + s });
                std::mem::swap(&mut point.x, step);
            } else {
                point.x.axpy(1.0, step);
            }
            task.refresh(point);
            return Move::Taken { length: 1.0, size, ratio: 1.0 };
        }
        let predicted = |length: f64| length * (-slope + length * (slope + decrease));
        let mut length = (self.radius / size).min(1.0);
        for attempt in 0..MOST_TRIALS {
            let trial = self.trial_at(&point.x, length, step);
            let evaluation = task.evaluate(trial, Some(&mut point.gradient));
            let mut actual = point.value - evaluation.value;
            let is_finite = (actual + evaluation.steepest).is_finite();
            let is_plain = (0.5..TOO_SHORT).contains(&(actual / predicted(length)));
            let drowns = is_finite && !is_plain && point.drowns(actual, length * size);
            if drowns {
                actual = -0.5 * length * (slope + point.gradient.inner(step));
            }
            let ratio = actual / predicted(length);
            if is_finite && ratio >= SUCCESSFUL {
                std::mem::swap(&mut point.x, trial);
                task.adopt(point, evaluation);
                self.radius = match attempt {
                    0 => self.radius.max(if ratio > 0.75 { 8.0 } else { 2.0 } * length * size),
                    _ => 2.0 * length * size,
                };
                if !drowns && attempt == 0 && ratio >= TOO_SHORT {
                    length += self.extend(point, length, step);
                }
                return Move::Taken { length, size: length * size, ratio };
            }
            if drowns && attempt >= 2 {
                break;
            }
            length *= match is_finite {
                // The minimum of the parabola through what is known.
                true => (0.5 * slope * length / (slope * length + actual)).clamp(0.1, 0.6),
                // The energy may be undefined only on the bound itself.
                false if attempt == 0 && task.bounds.is_some() => 0.9,
                false => 0.3,
            };
        }
        Move::Failed
    }

    /// Goes on from a step that fell short, and returns by how much.
    fn extend(&mut self, point: &mut Iterate, length: f64, step: &Vector) -> f64 {
        let (mut further, mut best) = (0.0, point.value - point.noise());
        for candidate in [1.0, 2.0, 4.0, 8.0].map(|times| times * length) {
            let value = self.value_at(&point.x, candidate, step);
            // A gain that grows belongs to another basin, beyond a ridge.
            let ceiling = candidate * -point.gradient.inner(step);
            if !(value < best && point.value - value <= ceiling) {
                break;
            }
            (further, best) = (candidate, value);
        }
        if further > 0.0 && !self.take(point, further, step) {
            self.task.refresh(point);
            return 0.0;
        }
        further
    }

    /// Finds about the first minimum along a ray, on whatever scale it lies.
    fn ray(
        &mut self,
        step: &Vector,
        point: &mut Iterate,
        first: Option<f64>,
        endless: Option<f64>,
    ) -> Move {
        let (size, scale) = (step.max_norm(), largest_finite(&point.x));
        if !size.is_normal() {
            return Move::Failed;
        }
        let guess = if scale > 0.0 { 0.25 * scale } else { first.unwrap_or(1.0) };
        let first = first.unwrap_or(guess).min(4.0 * guess) / size;
        let Some((mut length, mut value)) = self.find_decrease(point, first, step) else {
            return Move::Failed;
        };
        let farthest = endless.unwrap_or(FARTHEST).min(FARTHEST) / size;
        if length > farthest {
            return Move::Endless;
        }
        let found = length;
        for trial in 0.. {
            let longer = length * if trial < 4 { 2.0 } else { 8.0 };
            let next = self.value_at(&point.x, longer, step);
            if next < ABYSS || (next < value && longer > farthest) {
                return Move::Endless;
            } else if next < value {
                (length, value) = (longer, next);
            } else {
                break;
            }
        }
        let may_overshoot = found == first && length == found;
        for _ in 0..if may_overshoot { 8 } else { 0 } {
            match self.value_at(&point.x, length / 2.0, step) {
                next if next < value => (length, value) = (length / 2.0, next),
                _ => break,
            }
        }
        // The gradient may be infinite just where the value is least.
        for length in [length, 0.7 * length] {
            if self.value_at(&point.x, length, step) < point.value && self.take(point, length, step)
            {
                self.radius = self.radius.max(2.0 * length * size);
                return Move::Taken { length, size: length * size, ratio: 1.0 };
            }
        }
        Move::Failed
    }

    /// A length that lowers the value by more than its rounding.
    fn find_decrease(
        &mut self,
        point: &Iterate,
        mut length: f64,
        step: &Vector,
    ) -> Option<(f64, f64)> {
        let mut too_short = None;
        for _ in 0..MOST_TRIALS / 2 {
            let value = self.value_at(&point.x, length, step);
            if value < point.value - point.noise() && value.is_finite() {
                return Some((length, value));
            }
            let unchanged = (value - point.value).abs() <= point.noise();
            if *too_short.get_or_insert(unchanged) != unchanged {
                return None;
            }
            length *= if unchanged { 8.0 } else { 0.2 };
        }
        None
    }
}
