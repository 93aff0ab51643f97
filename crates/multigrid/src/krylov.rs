//! Flexible conjugate gradients on the model `⟨g, s⟩ + ½⟨s, Hs⟩`.
//!
//! Each direction is made conjugate to the one before it, so the preconditioner may be a cycle
//! that has Krylov steps of its own.

use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;
use rmtr_stencil::internal::Outcome;

pub(crate) struct Krylov {
    /// What the preconditioner proposes, and the residual that it would leave.
    proposal: Vector,
    after_proposal: Vector,
    pub(crate) direction: Vector,
    /// `H` times the direction.
    image: Vector,
    /// `⟨direction, image⟩`, once there is a direction.
    curvature: Option<f64>,
}

/// What one step did.
pub(crate) struct Gain {
    /// How much the model fell.
    pub(crate) decrease: f64,
    /// The max norms of the move, of the step so far and of its residual.
    pub(crate) moved: f64,
    pub(crate) size: f64,
    pub(crate) residual: f64,
}

pub(crate) enum Advance {
    Gained(Gain),
    /// The model has no minimum along the direction. This multiple of it points downhill, and is
    /// the Newton step with the sign of the curvature turned.
    Indefinite(f64),
    /// The preconditioner proposed nothing of use.
    Exhausted,
}

impl Krylov {
    pub(crate) fn like(vector: &Vector) -> Self {
        let [proposal, after_proposal, direction, image] =
            std::array::from_fn(|_| vector.zeros_like());
        Self { proposal, after_proposal, direction, image, curvature: None }
    }

    /// Forgets the last direction.
    pub(crate) fn restart(&mut self) {
        self.curvature = None;
    }

    /// Adds one step to `step`, and keeps `residual` at `g + Hs`.
    /// `precondition(r, z, w)` writes its proposal `z` and `w = r + Hz`.
    pub(crate) fn advance(
        &mut self,
        (residual, step): (&mut Vector, &mut Vector),
        precondition: impl FnOnce(&Vector, &mut Vector, &mut Vector) -> Outcome,
    ) -> Advance {
        let proposed = precondition(residual, &mut self.proposal, &mut self.after_proposal);
        let (slope, mut curvature) = (proposed.slope, proposed.curvature());
        if slope == 0.0 || !(slope + curvature).is_finite() {
            return Advance::Exhausted;
        }
        let mut keep = 0.0;
        if let Some(previous) = self.curvature {
            let (overlap, alone) = (self.proposal.inner(&self.image), curvature);
            keep = -overlap / previous;
            curvature += keep * overlap;
            if curvature.abs() <= 1e-12 * alone.abs() {
                return Advance::Exhausted;
            }
        }
        // Curvature is a difference of slopes, so below their rounding it is no curvature.
        let least = 1e-13 * slope.abs();
        if curvature <= least {
            self.update((residual, step), keep, 0.0);
            return Advance::Indefinite(-slope / curvature.abs().max(least));
        }
        let length = -slope / curvature;
        let [direction, size, residual] = self.update((residual, step), keep, length);
        self.curvature = Some(curvature);
        Advance::Gained(Gain {
            decrease: -0.5 * length * slope,
            moved: length.abs() * direction,
            size,
            residual,
        })
    }

    /// Makes the next direction and moves along it, in one pass through memory. Returns the max norms
    /// of the direction, the step and the residual.
    fn update(
        &mut self,
        (residual, step): (&mut Vector, &mut Vector),
        keep: f64,
        length: f64,
    ) -> [f64; 3] {
        let Self { proposal, after_proposal, direction, image, .. } = self;
        let tally = Vector::write_together([direction, image, step, residual], |plane, written| {
            let read = [&*proposal, &*after_proposal].map(|vector| vector.plane(plane as isize));
            Tally {
                maxima: rmtr_simd::conjugate_step(read, written, (keep, length)),
                ..Tally::default()
            }
        });
        tally.maxima
    }
}
