//! Decides how far to go along a direction, by the true energy.

use super::step::{Direction, Move, Step};
use super::thresholds::{
    CUTS, ENDLESS_FALL, FARTHEST, MOST_TRIALS, SUCCESSFUL, TOO_SHORT, VERY_SUCCESSFUL,
};
use crate::iterate::{ABYSS, Iterate, Task, largest_finite};
use crate::line_search::{Accepted, Backtracking, Line, Prediction};
use rmtr_grid::Vector;

/// A trust region in the max norm.
pub(super) struct Search<'a> {
    task: Task<'a>,
    pub(super) radius: f64,
    trial: Option<Vector>,
}

/// The radius after a step of this max norm.
fn next_radius(radius: f64, size: f64, Accepted { rejections, ratio, .. }: Accepted) -> f64 {
    match rejections {
        0 => radius.max(if ratio > VERY_SUCCESSFUL { 8.0 } else { 2.0 } * size),
        _ => 2.0 * size,
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(task: Task<'a>) -> Self {
        Self { task, radius: f64::INFINITY, trial: None }
    }

    /// Forgets the radius, which was that of another model.
    pub(super) fn widen(&mut self) {
        self.radius = f64::INFINITY;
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

    fn line<'l>(&'l mut self, step: &'l Vector) -> Line<'l> {
        Line { task: self.task, step, trial: self.trial.get_or_insert_with(|| step.zeros_like()) }
    }

    fn backtrack(&mut self, model: Step, step: &Vector, point: &mut Iterate) -> Move {
        let Step { slope, decrease, size, .. } = model;
        if !(slope < 0.0 && decrease > 0.0 && size < FARTHEST) {
            return Move::Failed;
        }
        let prediction = Prediction { slope, curvature: -2.0 * (slope + decrease), decrease, size };
        let rule = Backtracking {
            first: (self.radius / size).min(1.0),
            most_trials: MOST_TRIALS,
            successful: SUCCESSFUL,
            cuts: CUTS,
            believes_agreement: true,
        };
        let Ok(accepted) = self.line(step).backtrack(point, prediction, rule) else {
            return Move::Failed;
        };
        let Accepted { mut length, ratio, rejections, is_drowned, .. } = accepted;
        self.radius = next_radius(self.radius, length * size, accepted);
        if !is_drowned && rejections == 0 && ratio >= TOO_SHORT {
            let most_gain = -point.gradient.inner(step);
            length += self.line(step).extend(
                point,
                [1.0, 2.0, 4.0, 8.0].map(|times| times * length),
                most_gain,
            );
        }
        Move::Taken { length, size: length * size, ratio }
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
        let mut line = self.line(step);
        let Some((mut length, mut value)) = find_decrease(&mut line, point, first) else {
            return Move::Failed;
        };
        let (farthest, found) = (endless.unwrap_or(FARTHEST).min(FARTHEST) / size, length);
        let is_endless = |length: f64, value: f64| {
            value < ABYSS
                || (length > farthest && point.value - value > ENDLESS_FALL * point.magnitude)
        };
        for trial in 0.. {
            if is_endless(length, value) {
                return Move::Endless;
            }
            let longer = length * if trial < 4 { 2.0 } else { 8.0 };
            let next = line.value_at(&point.x, longer);
            if next < value {
                (length, value) = (longer, next);
            } else {
                break;
            }
        }
        let may_overshoot = found == first && length == found;
        for _ in 0..if may_overshoot { 8 } else { 0 } {
            match line.value_at(&point.x, length / 2.0) {
                next if next < value => (length, value) = (length / 2.0, next),
                _ => break,
            }
        }
        // The gradient may be infinite just where the value is least.
        for length in [length, 0.7 * length] {
            if line.value_at(&point.x, length) < point.value && line.take(point, length) {
                self.radius = self.radius.max(2.0 * length * size);
                return Move::Taken { length, size: length * size, ratio: 1.0 };
            }
        }
        Move::Failed
    }
}

/// A length that lowers the value by more than its rounding.
fn find_decrease(line: &mut Line, point: &Iterate, mut length: f64) -> Option<(f64, f64)> {
    let mut too_short = None;
    for _ in 0..MOST_TRIALS / 2 {
        let value = line.value_at(&point.x, length);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_grows_with_success_and_shrinks_to_a_cut_step() {
        let after = |rejections, ratio| {
            next_radius(
                3.0,
                1.0,
                Accepted { length: 1.0, decrease: 1.0, ratio, rejections, is_drowned: false },
            )
        };
        assert_eq!([after(0, 0.9), after(0, 0.3), after(2, 0.9)], [8.0, 3.0, 2.0]);
    }
}
