//! Conjugate gradients' vectors on a level that is a grid.

use crate::krylov::{Norms, Proposal, Search};
use rmtr_grid::Vector;
use rmtr_grid::internal::Tally;
use rmtr_stencil::internal::Outcome;

pub(crate) struct Directions {
    /// What the preconditioner proposes, and the residual that it would leave.
    proposal: Vector,
    after_proposal: Vector,
    pub(crate) direction: Vector,
    /// `H` times the direction.
    image: Vector,
}

impl Directions {
    pub(crate) fn like(vector: &Vector) -> Self {
        let [proposal, after_proposal, direction, image] =
            std::array::from_fn(|_| vector.zeros_like());
        Self { proposal, after_proposal, direction, image }
    }
}

/// Adds to `step`, and keeps `residual` at `g + Hs`.
pub(crate) struct GridSearch<'a, Cycle> {
    pub(crate) directions: &'a mut Directions,
    pub(crate) residual: &'a mut Vector,
    pub(crate) step: &'a mut Vector,
    /// `cycle(r, z, w)` writes its proposal `z` and `w = r + Hz`.
    pub(crate) cycle: Cycle,
}

impl<Cycle: FnMut(&Vector, &mut Vector, &mut Vector) -> Outcome> Search for GridSearch<'_, Cycle> {
    const PARALLEL: Option<f64> = None;

    fn propose(&mut self, has_direction: bool) -> Proposal {
        let Directions { proposal, after_proposal, image, .. } = self.directions;
        let outcome = (self.cycle)(self.residual, proposal, after_proposal);
        Proposal {
            slope: outcome.slope,
            curvature: outcome.curvature(),
            overlap: if has_direction { proposal.inner(image) } else { 0.0 },
            size: outcome.step,
            skipped: outcome.skipped,
        }
    }

    /// In one pass through memory.
    fn advance(&mut self, keep: f64, length: f64) -> Norms {
        let Directions { proposal, after_proposal, direction, image } = self.directions;
        let written = [direction, image, &mut *self.step, &mut *self.residual];
        let tally = Vector::write_together(written, |plane, written| {
            let read = [&*proposal, &*after_proposal].map(|vector| vector.plane(plane as isize));
            let maxima = rmtr_simd::conjugate_step(read, written, (keep, length));
            Tally { maxima, ..Tally::default() }
        });
        let [direction, step, residual] = tally.maxima;
        Norms { direction, step, residual }
    }
}
