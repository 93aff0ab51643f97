//! Makes Newton steps respect the bounds.
//!
//! This is truncated nonsmooth Newton multigrid, after Gräser and Sander: the Newton step leaves
//! out the active unknowns, is projected, and is then smoothed within the bounds.

use crate::bounds::{ActiveSet, Bounds};
use crate::iterate::Iterate;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::internal::{Outcome, Pass};
use std::ops::Range;

const PROJECTED_SWEEPS: usize = 3;
/// The multiples of a truncated step that are tried in turn.
const LENGTHS: [f64; 7] = [1.0, 0.5, 0.25, 0.1, 0.02, 1e-3, 1e-5];
/// A step that must be cut to less than this is blocked.
const BLOCKED: f64 = 0.2;
/// Each costs a few sweeps, and a step that stops short costs another solve.
const BISECTIONS: usize = 6;

pub(super) struct Contact<'a> {
    bounds: &'a Bounds,
    active: ActiveSet,
    model_gradient: Vector,
    unprojected: Vector,
    /// Whether sweeps have had their turn at the active set.
    pub(super) is_settled: bool,
    /// The last step was blocked, and the active set has what blocked it.
    is_blocked: bool,
    /// The present step releases nothing, for that reason.
    is_holding: bool,
}

impl<'a> Contact<'a> {
    pub(super) fn new(bounds: &'a Bounds, freedom: &Freedom) -> Self {
        let [model_gradient, unprojected] =
            [(); 2].map(|()| Vector::zeros(freedom.level(), freedom.fields()));
        let active = ActiveSet::new(freedom);
        Self {
            bounds,
            active,
            model_gradient,
            unprojected,
            is_settled: false,
            is_blocked: false,
            is_holding: false,
        }
    }

    /// Whether the present step says nothing about the distance to the answer.
    pub(super) fn is_blocked(&self) -> bool {
        self.is_blocked || self.is_holding
    }

    /// The unknowns that a Newton step may move, and whether they have changed.
    pub(super) fn inactive(&mut self, freedom: &Freedom, point: &Iterate) -> (Freedom, bool) {
        self.is_holding = std::mem::take(&mut self.is_blocked);
        let changed = self.is_holding || self.active.update(self.bounds, &point.x, &point.gradient);
        (self.active.truncate(freedom), changed)
    }

    /// Projects `length` times the truncated step, and smooths it within the bounds.
    pub(super) fn project(
        &mut self,
        hessian: &Hessian,
        point: &Iterate,
        length: f64,
        step: &mut Vector,
    ) -> Outcome {
        let Self { bounds, model_gradient, unprojected, .. } = self;
        if length > 0.0 {
            bounds.project_step(&point.x, length, unprojected, step);
        } else {
            step.clear();
        }
        if !hessian.has_rows() {
            return hessian.measure(&point.gradient, step, model_gradient);
        }
        hessian.run(Pass {
            sweeps: PROJECTED_SWEEPS,
            limits: Some(bounds.limits(&point.x)),
            model_gradient: Some(model_gradient),
            ..Pass::new(&point.gradient, step)
        })
    }

    /// Bisects for the length at which a stiff region meets the bound, since soft nodes may meet it
    /// long before. `best` is the outcome at the start of the `lengths`.
    fn close_in(
        &mut self,
        hessian: &Hessian,
        point: &Iterate,
        (mut lengths, mut best): (Range<f64>, Outcome),
        step: &mut Vector,
    ) -> (f64, Outcome) {
        let mut holds_best = true;
        for _ in 0..BISECTIONS {
            let middle = (lengths.start * lengths.end).sqrt();
            let outcome = self.project(hessian, point, middle, step);
            holds_best = outcome.slope < 0.0 && outcome.decrease() > best.decrease();
            if holds_best {
                (lengths.start, best) = (middle, outcome);
            } else {
                lengths.end = middle;
            }
        }
        if !holds_best {
            self.project(hessian, point, lengths.start, step);
        }
        (lengths.start, best)
    }

    /// Replaces a truncated step by a feasible one that lowers the model.
    ///
    /// A stiff region moves only as a whole, so projecting one node of it spoils the step. Such a
    /// step stops at the bound, and the next one holds that node whatever its gradient says, as in
    /// the method of Moré and Toraldo.
    pub(super) fn search(
        &mut self,
        hessian: &Hessian,
        point: &Iterate,
        step: &mut Vector,
    ) -> Outcome {
        std::mem::swap(step, &mut self.unprojected);
        let (mut outcome, mut length, mut free_length) = (Outcome::default(), 1.0, None);
        let mut failed = 1.0;
        for candidate in LENGTHS.into_iter().chain([0.0]) {
            let least = if candidate < 1.0 {
                *free_length
                    .get_or_insert_with(|| self.bounds.first_contact(&point.x, &self.unprojected))
            } else {
                0.0
            };
            length = if least < 1.0 { candidate.max(least) } else { candidate };
            outcome = self.project(hessian, point, length, step);
            if (outcome.slope < 0.0 && outcome.decrease() > 0.0) || length == least {
                break;
            }
            failed = length;
        }
        if 0.0 < length && length < BLOCKED {
            (length, outcome) = self.close_in(hessian, point, (length..failed, outcome), step);
        }
        if length < BLOCKED || Some(length) == free_length {
            let past = (length * (1.0 + 1e-6)).max(1e-12);
            self.is_blocked = self.active.block(self.bounds, &point.x, past, &self.unprojected);
        }
        outcome
    }
}
