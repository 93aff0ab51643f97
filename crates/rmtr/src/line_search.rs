//! The line search of every method: backtracking on the true energy, and going on from a step that
//! fell short.

use crate::iterate::{Iterate, Task};
use rmtr_grid::Vector;

/// What the quadratic model says of a step `s`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    /// `⟨g, s⟩`.
    pub(crate) slope: f64,
    /// `⟨s, Hs⟩`.
    pub(crate) curvature: f64,
    /// The decrease at the whole step. A recursive step's comes from a model of its own.
    pub(crate) decrease: f64,
    /// `max |s|`.
    pub(crate) size: f64,
}

impl Prediction {
    pub(crate) fn decrease_at(&self, length: f64) -> f64 {
        if length == 1.0 {
            return self.decrease;
        }
        -length * (self.slope + 0.5 * length * self.curvature)
    }
}

/// How a method backtracks.
pub(crate) struct Backtracking {
    /// The multiple of the step to try first.
    pub(crate) first: f64,
    pub(crate) most_trials: usize,
    /// The least ratio of actual to predicted decrease that is accepted.
    pub(crate) successful: f64,
    /// The least and the greatest share of a rejected trial that is tried next.
    pub(crate) cuts: [f64; 2],
    /// Whether a value that agrees with the model is believed even where it may be rounding. That
    /// saves an inner product.
    pub(crate) believes_agreement: bool,
}

/// A trial that was accepted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accepted {
    pub(crate) length: f64,
    pub(crate) decrease: f64,
    /// The actual over the predicted decrease.
    pub(crate) ratio: f64,
    /// The trials that were rejected before it.
    pub(crate) rejections: usize,
    /// Whether the decrease had to be taken from the gradients, as the value drowned in rounding.
    pub(crate) is_drowned: bool,
}

/// The points `x + length · step`, projected on the bounds.
///
/// To save memory, trials overwrite the point's gradient. If the point stays, its caller restores
/// it.
pub(crate) struct Line<'a> {
    pub(crate) task: Task<'a>,
    pub(crate) step: &'a Vector,
    pub(crate) trial: &'a mut Vector,
}

impl Line<'_> {
    pub(crate) fn value_at(&mut self, x: &Vector, length: f64) -> f64 {
        self.task.advance(x, length, self.step, self.trial);
        self.task.value(self.trial)
    }

    /// Moves the point, unless the gradient there is not finite.
    pub(crate) fn take(&mut self, point: &mut Iterate, length: f64) -> bool {
        self.task.advance(&point.x, length, self.step, self.trial);
        let evaluation = self.task.evaluate(self.trial, Some(&mut point.gradient));
        let is_finite = (evaluation.value + evaluation.steepest).is_finite();
        if is_finite {
            std::mem::swap(&mut point.x, self.trial);
            self.task.adopt(point, evaluation);
        }
        is_finite
    }

    /// Moves the point by the first trial that achieves enough of what the model predicts. If none
    /// does, the error is the ratio of the first.
    pub(crate) fn backtrack(
        &mut self,
        point: &mut Iterate,
        model: Prediction,
        rule: Backtracking,
    ) -> Result<Accepted, f64> {
        let (task, mut length, mut first_ratio) = (self.task, rule.first, None);
        for rejections in 0..rule.most_trials {
            task.advance(&point.x, length, self.step, self.trial);
            let evaluation = task.evaluate(self.trial, Some(&mut point.gradient));
            let (predicted, mut decrease) =
                (model.decrease_at(length), point.value - evaluation.value);
            let is_finite = (decrease + evaluation.steepest).is_finite();
            let agrees = rule.believes_agreement && (decrease / predicted - 1.0).abs() < 0.15;
            let is_drowned = is_finite && !agrees && point.drowns(decrease, length * model.size);
            if is_drowned {
                // The trapezoid rule on the slopes at both ends.
                decrease = -0.5 * length * (model.slope + point.gradient.inner(self.step));
            }
            let ratio = decrease / predicted;
            if is_finite && decrease > 0.0 && ratio >= rule.successful {
                std::mem::swap(&mut point.x, self.trial);
                task.adopt(point, evaluation);
                return Ok(Accepted { length, decrease, ratio, rejections, is_drowned });
            }
            first_ratio.get_or_insert(ratio);
            // Slopes that contradict the model three times are rounding themselves.
            if is_drowned && rejections >= 2 && rule.believes_agreement {
                break;
            }
            length *= match shortening(model.slope * length, decrease, rule.cuts) {
                Some(share) => share,
                // The energy may be undefined only on the bound itself.
                None if rejections == 0 && task.bounds.is_some() => 0.9,
                None => 0.25_f64.clamp(rule.cuts[0], rule.cuts[1]),
            };
        }
        Err(first_ratio.unwrap_or(f64::NAN))
    }

    /// Goes on from a step that has been taken, by the last of `lengths` up to which the value
    /// keeps falling, and returns that length or zero. A convex energy gains at most `most_gain`
    /// for each unit of length. A greater gain belongs to another basin, beyond a ridge.
    pub(crate) fn extend(
        &mut self,
        point: &mut Iterate,
        lengths: impl IntoIterator<Item = f64>,
        most_gain: f64,
    ) -> f64 {
        let (mut further, mut best) = (0.0, point.value - point.noise());
        for length in lengths {
            let value = self.value_at(&point.x, length);
            if !(value < best && point.value - value <= length * most_gain) {
                break;
            }
            (further, best) = (length, value);
        }
        if further > 0.0 && !self.take(point, further) {
            self.task.refresh(point);
            return 0.0;
        }
        further
    }
}

/// The share of a rejected step at which the parabola through what is known has its minimum, kept
/// from both ends. `None` if the energy was undefined there.
fn shortening(slope: f64, decrease: f64, [least, most]: [f64; 2]) -> Option<f64> {
    let minimum = 0.5 * slope / (slope + decrease);
    (minimum.is_finite() && decrease.is_finite()).then(|| minimum.clamp(least, most))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rejected_step_is_cut_to_the_minimum_of_its_parabola() {
        let shortening = |slope, decrease| shortening(slope, decrease, [0.1, 0.5]);
        // −t + 2t² is least at a quarter, and rises by 1 at the whole step.
        assert_eq!(shortening(-1.0, -1.0), Some(0.25));
        assert_eq!(shortening(-1.0, -1e9), Some(0.1));
        assert_eq!(shortening(-1.0, 0.05), Some(0.5));
        assert_eq!(shortening(-1.0, f64::NAN), None);
        assert_eq!(shortening(-1.0, f64::NEG_INFINITY), None);
    }
}
