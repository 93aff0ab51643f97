//! The one stopping test: how far a step is from the Newton step, and when that is near enough.

use crate::estimate::{Lulls, Moves};
use crate::krylov::{Advance, Krylov, Search};
use crate::policy::{LEAST_ERROR, UNSEEN_SHARE};
use rmtr_stencil::internal::Outcome;

/// A Newton step as far as it is solved for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Approximation {
    /// `⟨g, s⟩`.
    pub slope: f64,
    /// How much the step lowers the model.
    pub decrease: f64,
    /// `max |g + Hs|`.
    pub residual: f64,
    /// `max |s|`.
    pub size: f64,
    /// An estimate of its relative error in the energy norm.
    pub error: f64,
    /// An estimate of its error in the max norm, apart from rounding.
    pub distance: f64,
    /// How many times too low such estimates have been, on these levels.
    pub lull: f64,
    /// The steepest slope along an axis that the sweeps had to skip.
    pub skipped: f64,
    /// Whether it ends with a move along negative curvature.
    pub is_indefinite: bool,
}

impl Approximation {
    pub(crate) const UNSOLVED: Self = Self {
        slope: 0.0,
        decrease: 0.0,
        residual: 0.0,
        size: 0.0,
        error: 1.0,
        distance: f64::INFINITY,
        lull: 1.0,
        skipped: 0.0,
        is_indefinite: false,
    };
}

impl From<Outcome> for Approximation {
    fn from(outcome: Outcome) -> Self {
        let Outcome { slope, residual, step: size, skipped, .. } = outcome;
        let (decrease, is_indefinite) = (outcome.decrease(), outcome.curvature() < 0.0);
        Self { slope, decrease, residual, size, skipped, is_indefinite, ..Self::UNSOLVED }
    }
}

/// Whether an approximation is good enough.
pub type Enough<'a> = &'a mut dyn FnMut(&Approximation) -> bool;

/// When conjugate gradients end, on any kind of level.
pub(crate) struct Stop<'a, 'e> {
    pub(crate) most: usize,
    /// How many times an error may exceed what the cycles show of it.
    pub(crate) doubt: f64,
    pub(crate) least_rate: f64,
    /// The stiffness of matter whose errors the cycles may hardly show, or infinity.
    pub(crate) softest: f64,
    /// The max norm of the first residual.
    pub(crate) steepest: f64,
    pub(crate) deepest_lull: &'a mut f64,
    pub(crate) enough: Enough<'e>,
}

impl Stop<'_, '_> {
    /// If it meets negative curvature, it also returns the way down along the last direction.
    pub(crate) fn iterate(
        self,
        search: &mut impl Search,
        begun: Approximation,
    ) -> (Approximation, Option<f64>) {
        let Self { most, doubt, least_rate, softest, steepest, deepest_lull, enough } = self;
        let (distance, lull) = (f64::INFINITY, *deepest_lull);
        let mut state = Approximation { error: 1.0, distance, lull, residual: steepest, ..begun };
        let (mut krylov, mut moves, mut lulls) =
            (Krylov::default(), Moves::new(least_rate), Lulls::after(lull));
        for _ in 0..most {
            let (proposal, advance) = krylov.advance(search);
            state.skipped = proposal.skipped;
            match advance {
                Advance::Gained { decrease, moved, norms } => {
                    state.decrease += decrease;
                    state.error = (decrease / state.decrease).sqrt();
                    // A step length that noise has cut short must not pass for convergence.
                    state.distance = doubt * moves.error_after(moved.max(0.5 * proposal.size));
                    lulls.note(moved, state.distance);
                    // Conjugate gradients turn to a soft error only once it has most of the energy.
                    state.distance = state.distance.max(UNSEEN_SHARE * (decrease / softest).sqrt());
                    (state.residual, state.size) = (norms.residual, norms.step);
                    (state.lull, *deepest_lull) = (lulls.deepest, lulls.deepest);
                }
                Advance::Indefinite(length) => {
                    return (Approximation { is_indefinite: true, ..state }, Some(length));
                }
                Advance::Exhausted => {
                    state.error = state.error.min(state.residual / steepest);
                    state.distance = state.distance.min(doubt * proposal.size);
                    break;
                }
            }
            if enough(&state) || state.error <= LEAST_ERROR {
                break;
            }
        }
        (state, None)
    }
}
