//! Makes Newton steps respect the bounds.
//!
//! This is truncated nonsmooth Newton multigrid, after Gräser and Sander: the Newton step leaves
//! out the active unknowns, is projected, and is then smoothed within the bounds.

use super::thresholds::{BISECTIONS, BLOCKED, PROJECTED_SWEEPS};
use crate::bounds::{ActiveSet, Bounds};
use crate::iterate::Iterate;
use crate::projection::{Projected, ProjectedPath, lowers_model};
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::internal::Outcome;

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

    /// The unknowns that the last Newton step could move.
    pub(super) fn truncated(&self, freedom: &Freedom) -> Freedom {
        self.active.truncate(freedom)
    }

    /// The unknowns that a Newton step may move, and whether they have changed.
    pub(super) fn inactive(&mut self, freedom: &Freedom, point: &Iterate) -> (Freedom, bool) {
        self.is_holding = std::mem::take(&mut self.is_blocked);
        let changed = self.is_holding || self.active.update(self.bounds, &point.x, &point.gradient);
        (self.active.truncate(freedom), changed)
    }

    fn path<'p, 'h>(
        &'p mut self,
        hessian: &'p Hessian<'h>,
        point: &'p Iterate,
        step: &'p mut Vector,
    ) -> ProjectedPath<'p, 'h> {
        let Self { bounds, model_gradient, unprojected, .. } = self;
        ProjectedPath {
            bounds,
            hessian,
            point,
            unprojected,
            sweeps: PROJECTED_SWEEPS,
            step,
            model_gradient,
        }
    }

    /// Sweeps within the bounds, from a step of zero.
    pub(super) fn smooth(
        &mut self,
        hessian: &Hessian,
        point: &Iterate,
        step: &mut Vector,
    ) -> Outcome {
        self.path(hessian, point, step).at(0.0)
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
        let mut path = self.path(hessian, point, step);
        let mut found = path.backtrack();
        if 0.0 < found.length && found.length < BLOCKED {
            found = close_in(&mut path, found);
        }
        if found.length < BLOCKED || found.is_first_contact {
            let past = (found.length * (1.0 + 1e-6)).max(1e-12);
            self.is_blocked = self.active.block(self.bounds, &point.x, past, &self.unprojected);
        }
        found.outcome
    }
}

/// Bisects for the length at which a stiff region meets the bound, since soft nodes may meet it
/// long before.
fn close_in(path: &mut ProjectedPath, mut best: Projected) -> Projected {
    let mut holds_best = true;
    for _ in 0..BISECTIONS {
        let length = (best.length * best.failed).sqrt();
        let outcome = path.at(length);
        holds_best = lowers_model(&outcome) && outcome.decrease() > best.outcome.decrease();
        if holds_best {
            best = Projected { length, outcome, is_first_contact: false, ..best };
        } else {
            best.failed = length;
        }
    }
    if !holds_best {
        path.at(best.length);
    }
    best
}
