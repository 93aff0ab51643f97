//! Scales that the top level's point gives by itself, in any units.

use crate::iterate::{Iterate, Task};
use rmtr_grid::Vector;
use rmtr_stencil::internal::steepest_axis;

/// A gradient within this many times the noise is as low as it can be made.
const ROUNDINGS: f64 = 8.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Scales {
    /// The largest slope that no bound holds back. The criticality is no substitute: near a bound
    /// it has the units of the unknowns.
    pub(super) steepest: f64,
    /// How far rounding the unknowns moves an entry of the gradient.
    pub(super) noise: f64,
    /// About the most that a Newton step can be, in the max norm, for each unit of the gradient.
    /// On `n` nodes a side, a Laplacian's is less than `n²` times a move along one axis.
    pub(super) compliance: f64,
    /// The Euclidean norm of a vector of ones.
    spread: f64,
}

impl Scales {
    /// Reads the Hessian's diagonal where the gradient is steepest.
    pub(super) fn at(task: Task, point: &Iterate, spare: &mut Vector) -> Self {
        let slopes = match task.bounds {
            None => &point.gradient,
            Some(bounds) => {
                bounds.limits(&point.x).project_gradient(&point.gradient, spare);
                spare.update([&point.gradient], |free, [g]| if free == 0.0 { 0.0 } else { g });
                &*spare
            }
        };
        let Some((node, field)) = steepest_axis(slopes) else {
            return Self::default();
        };
        let hessian = task.hessian(&point.x, task.freedom().clone());
        let diagonal = if hessian.has_rows() {
            hessian.rows().diagonal_at(node, field)
        } else {
            let mut axis = spare.zeros_like();
            axis.set(node, field, 1.0);
            hessian.multiply(None, &axis, spare);
            spare.get(node, field)
        };
        let stiffness = if diagonal.is_finite() { diagonal.abs() } else { 0.0 };
        // A region that is held out may hold anything.
        spare.assign(&point.x);
        task.freedom().clear_held(spare);
        let level = point.x.level();
        let side = level.nodes().iter().fold(1, |most, &nodes| nodes.max(most)) as f64;
        Self {
            steepest: point.gradient.get(node, field).abs(),
            noise: f64::EPSILON * stiffness * spare.max_norm(),
            compliance: side * side / stiffness,
            spread: (level.size() as f64).sqrt(),
        }
    }

    pub(super) fn is_rounding(&self) -> bool {
        self.steepest <= ROUNDINGS * self.noise
    }

    /// The slope that rounding can give a direction of unit length.
    pub(super) fn slope_noise(&self) -> f64 {
        self.noise * self.spread
    }

    /// The radius to use. Noise justifies no long step, though along a null space it asks for one.
    pub(super) fn restrain(&self, radius: f64) -> f64 {
        match self.is_rounding() {
            true => radius.min(self.compliance * ROUNDINGS * self.slope_noise()),
            false => radius,
        }
    }
}
