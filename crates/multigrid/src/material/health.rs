//! What the diagonals of the stored levels say of the Hessian, over all ranks.

use super::stage::Stage;
use rmtr_grid::Level;
use rmtr_grid::internal::Tally;

pub(crate) struct Health {
    /// The greatest ratio between the terms of a curvature and their sum: for one coarse function,
    /// and for the pivots of the patches.
    translations: f64,
    pivots: f64,
    /// Whether some coarse function has negative curvature beyond rounding.
    pub(crate) is_indefinite: bool,
    pub(crate) is_finite: bool,
}

impl Health {
    /// Each stage overstates curvature by `stiffening`.
    pub(super) fn of(stages: &[Stage], stiffening: f64, level: &Level) -> Self {
        let mut tallies = Vec::new();
        for (Stage { diagonals, patches, .. }, depth) in stages.iter().zip(1..) {
            let pivots = patches.iter().map(|patch| patch.cancellation()).fold(1.0, f64::max);
            let translations = (stiffening.powi(depth) * diagonals.maxima[0]).max(1.0);
            tallies.push(Tally { maxima: [translations, pivots, 1.0], ..*diagonals });
        }
        let Tally { sums: [concave, undefined, _], maxima: [translations, pivots, _] } =
            level.total(&tallies);
        Self { translations, pivots, is_indefinite: concave > 0.0, is_finite: undefined == 0.0 }
    }

    /// That ratio in any direction that is solved for, given the contrast of the finest rows.
    pub(crate) fn cancellation(&self, contrast: f64) -> f64 {
        // A pivot may also be small because its functions nearly repeat each other, which is harmless.
        self.translations.max(self.pivots.min(contrast * self.translations))
    }
}
