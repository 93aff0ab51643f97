//! Estimates the error that an iteration has left from the moves that it has made.
//!
//! The error is the sum of all moves to come. If they shrink by a factor ρ each, that is the last
//! move times ρ/(1 − ρ). ρ is the slower of the recent and the overall rate. Conjugate gradients
//! move unevenly, so the last move is taken as the greatest that any recent one predicts.

/// The max norms of the moves so far.
pub(crate) struct Moves {
    sizes: Vec<f64>,
    /// No cycle is believed to leave less of the error than this.
    least_rate: f64,
}

impl Moves {
    pub(crate) fn new(least_rate: f64) -> Self {
        Self { sizes: Vec::new(), least_rate }
    }

    /// Takes in a move, and returns the error after it. It is infinite while the moves do not shrink.
    pub(crate) fn error_after(&mut self, moved: f64) -> f64 {
        self.sizes.push(moved);
        let (moves, last) = (&self.sizes, self.sizes.len() - 1);
        if moved == 0.0 {
            return 0.0;
        }
        if last == 0 {
            return f64::INFINITY;
        }
        let rate_over = |steps: usize| (moved / moves[last - steps]).powf((steps as f64).recip());
        let window = (last / 4).max(2).min(last);
        let rate = rate_over(window).max(rate_over(last.div_ceil(2))).max(self.least_rate);
        if rate >= 1.0 || rate.is_nan() {
            return f64::INFINITY;
        }
        let predicted = (0..window).map(|back| moves[last - back] * rate.powi(back as i32));
        // Moves that fall faster than any rate that is believed leave less than half of the last.
        let error = predicted.fold(0.0, f64::max) * rate / (1.0 - rate);
        if rate == self.least_rate && last > 1 { error.min(0.5 * moved) } else { error }
    }
}

/// How far estimates have proved too low. Where cycles miss some modes, conjugate gradients seem to
/// be done and then find more, and one such lull foretells others as deep.
pub(crate) struct Lulls {
    least_estimate: f64,
    /// The greatest ratio of a move to an error that was estimated before it.
    pub(crate) deepest: f64,
}

impl Lulls {
    /// For a solve on levels whose earlier solves had lulls this deep.
    pub(crate) fn after(deepest: f64) -> Self {
        Self { least_estimate: f64::INFINITY, deepest }
    }

    pub(crate) fn note(&mut self, moved: f64, estimate: f64) {
        self.deepest = self.deepest.max(moved / self.least_estimate);
        self.least_estimate =
            self.least_estimate.min(if estimate > 0.0 { estimate } else { f64::INFINITY });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_after(all: impl IntoIterator<Item = f64>) -> f64 {
        let mut moves = Moves::new(0.05);
        all.into_iter().map(|moved| moves.error_after(moved)).last().unwrap()
    }

    #[test]
    fn a_geometric_series_gives_its_tail() {
        for rate in [0.1_f64, 0.5, 0.99] {
            let tail = rate.powi(12) / (1.0 - rate);
            assert!((error_after((0..12).map(|k| rate.powi(k))) / tail - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn one_short_move_among_slow_ones_proves_nothing() {
        let moves = (0..40).map(|k| 0.9_f64.powi(k)).chain([1e-5]);
        assert!(error_after(moves) > 1e-2);
    }

    #[test]
    fn a_move_beyond_an_earlier_estimate_shows_a_lull() {
        let mut lulls = Lulls::after(1.0);
        for (moved, error) in [(1.0, f64::INFINITY), (0.125, 0.0625), (0.03, 0.25)] {
            lulls.note(moved, error);
        }
        assert_eq!(lulls.deepest, 1.0);
        lulls.note(4.0, 1.0);
        assert_eq!(lulls.deepest, 64.0);
    }

    #[test]
    fn moves_that_do_not_shrink_leave_any_error() {
        assert_eq!(error_after([1.0]), f64::INFINITY);
        assert_eq!(error_after([1.0, 2.0, 1.0]), f64::INFINITY);
    }
}
