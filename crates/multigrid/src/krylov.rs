//! Flexible conjugate gradients on the model `⟨g, s⟩ + ½⟨s, Hs⟩`, for every kind of level.
//!
//! Each direction is made conjugate to the one before it, so the preconditioner may be a cycle
//! that has Krylov steps of its own. Only numbers pass through here: a level keeps its vectors in
//! the layout and the precision that suit it.

/// A level that is being solved on. It has a step so far, that step's residual, and a direction.
pub(crate) trait Search {
    /// If less than this share of a proposal's curvature is its own, the last direction is dropped.
    const PARALLEL: Option<f64>;

    /// Runs one cycle on the residual. The overlap is needed only if there is a direction.
    fn propose(&mut self, has_direction: bool) -> Proposal;

    /// Makes the proposal plus `keep` times the last direction the next, and moves along that.
    fn advance(&mut self, keep: f64, length: f64) -> Norms;
}

/// What a cycle proposes: a vector `z`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Proposal {
    /// `⟨r, z⟩`.
    pub(crate) slope: f64,
    /// `⟨z, Hz⟩`.
    pub(crate) curvature: f64,
    /// `⟨z, Hp⟩`, for the last direction `p`.
    pub(crate) overlap: f64,
    /// `max |z|`.
    pub(crate) size: f64,
    /// The steepest slope along an axis that the sweeps had to skip.
    pub(crate) skipped: f64,
}

/// Max norms after a move.
#[derive(Clone, Copy, Default)]
pub(crate) struct Norms {
    pub(crate) direction: f64,
    pub(crate) step: f64,
    pub(crate) residual: f64,
}

pub(crate) enum Advance {
    /// The model fell by `decrease`, with a move of this max norm.
    Gained { decrease: f64, moved: f64, norms: Norms },
    /// The model has no minimum along the direction. This multiple of it points downhill, and is
    /// the Newton step with the sign of the curvature turned.
    Indefinite(f64),
    /// The preconditioner proposed nothing of use.
    Exhausted,
}

/// One run of conjugate gradients.
#[derive(Default)]
pub(crate) struct Krylov {
    /// Along the last direction, once there is one.
    curvature: Option<f64>,
}

impl Krylov {
    /// What a coarse level of a K-cycle does. False if it could take no step.
    pub(crate) fn take_two_steps(level: &mut impl Search) -> bool {
        let mut krylov = Self::default();
        let has_gained = matches!(krylov.advance(level).1, Advance::Gained { .. });
        if has_gained {
            krylov.advance(level);
        }
        has_gained
    }

    /// Takes one step.
    pub(crate) fn advance<L: Search>(&mut self, level: &mut L) -> (Proposal, Advance) {
        let proposal = level.propose(self.curvature.is_some());
        let Proposal { slope, curvature: alone, overlap, .. } = proposal;
        if slope == 0.0 || !(slope + alone).is_finite() {
            return (proposal, Advance::Exhausted);
        }
        let (mut keep, mut curvature) = (0.0, alone);
        if let Some(previous) = self.curvature {
            keep = -overlap / previous;
            curvature += keep * overlap;
            if L::PARALLEL.is_some_and(|share| curvature < share * alone) {
                (keep, curvature) = (0.0, alone);
            } else if curvature.abs() <= 1e-12 * alone.abs() {
                return (proposal, Advance::Exhausted);
            }
        }
        // Curvature is a difference of slopes, so below their rounding it is no curvature.
        let least = 1e-13 * slope.abs();
        if curvature <= least {
            level.advance(keep, 0.0);
            return (proposal, Advance::Indefinite(-slope / curvature.abs().max(least)));
        }
        let length = -slope / curvature;
        let norms = level.advance(keep, length);
        self.curvature = Some(curvature);
        let (decrease, moved) = (-0.5 * length * slope, length.abs() * norms.direction);
        (proposal, Advance::Gained { decrease, moved, norms })
    }
}
