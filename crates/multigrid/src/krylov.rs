//! Flexible conjugate gradients on the model `⟨g, s⟩ + ½⟨s, Hs⟩`.
//!
//! Each direction is made conjugate to the one before it, so the preconditioner may be a cycle
//! that has Krylov steps of its own.

use rmtr_grid::Vector;
use rmtr_stencil::internal::Outcome;

pub(crate) struct Krylov {
    /// `g + Hs`.
    pub(crate) residual: Vector,
    /// What the preconditioner proposes, and the residual that it would leave.
    proposal: Vector,
    after_proposal: Vector,
    pub(crate) direction: Vector,
    /// `H` times the direction.
    image: Vector,
    /// `⟨direction, image⟩`, once there is a direction.
    curvature: Option<f64>,
}

pub(crate) enum Advance {
    /// The model fell by this much.
    Gained(f64),
    /// The model has no minimum along the direction. This multiple of it points downhill, and is
    /// the Newton step with the sign of the curvature turned.
    Indefinite(f64),
    /// The preconditioner proposed nothing of use.
    Exhausted,
}

impl Krylov {
    pub(crate) fn like(vector: &Vector) -> Self {
        let [residual, proposal, after_proposal, direction, image] =
            std::array::from_fn(|_| vector.zeros_like());
        Self { residual, proposal, after_proposal, direction, image, curvature: None }
    }

    /// Begins anew from the present residual.
    pub(crate) fn restart(&mut self) {
        self.curvature = None;
    }

    /// Adds one step to `step`. `precondition(r, z, w)` writes its proposal `z` and `w = r + Hz`.
    pub(crate) fn advance(
        &mut self,
        step: &mut Vector,
        precondition: impl FnOnce(&Vector, &mut Vector, &mut Vector) -> Outcome,
    ) -> Advance {
        let proposed = precondition(&self.residual, &mut self.proposal, &mut self.after_proposal);
        let (slope, mut curvature) = (proposed.slope, proposed.curvature());
        if slope == 0.0 || !(slope + curvature).is_finite() {
            return Advance::Exhausted;
        }
        let products = [&self.after_proposal, &self.residual];
        if let Some(previous) = self.curvature {
            let overlap = self.proposal.inner(&self.image);
            let (keep, alone) = (-overlap / previous, curvature);
            curvature += keep * overlap;
            if curvature.abs() <= 1e-12 * alone.abs() {
                return Advance::Exhausted;
            }
            self.direction.update([&self.proposal], |old, [z]| z + keep * old);
            self.image.update(products, |old, [w, r]| (w - r) + keep * old);
        } else {
            std::mem::swap(&mut self.direction, &mut self.proposal);
            self.image.update(products, |_, [w, r]| w - r);
        }
        // Curvature is a difference of slopes, so below their rounding it is no curvature.
        let least = 1e-13 * slope.abs();
        if curvature <= least {
            return Advance::Indefinite(-slope / curvature.abs().max(least));
        }
        let length = -slope / curvature;
        step.axpy(length, &self.direction);
        self.residual.axpy(length, &self.image);
        self.curvature = Some(curvature);
        Advance::Gained(-0.5 * length * slope)
    }
}
