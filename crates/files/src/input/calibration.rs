//! The straight line from stored samples to the values that they stand for.

use super::reading::Purpose;

/// A value is `slope` times its sample, plus `intercept`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Calibration {
    /// Finite, and not zero.
    pub slope: f64,
    /// Finite.
    pub intercept: f64,
}

impl Calibration {
    /// Unless it changes nothing, or is unusable.
    pub fn new(slope: f64, intercept: f64) -> Option<Self> {
        let is_usable = slope.is_finite() && slope != 0.0 && intercept.is_finite();
        (is_usable && [slope, intercept] != [1.0, 0.0]).then_some(Self { slope, intercept })
    }

    /// What a sample stands for.
    pub fn value(self, sample: f64) -> f64 {
        self.slope * sample + self.intercept
    }

    /// For a reader that leaves the samples as they are stored.
    pub fn unused_note(self, purpose: Purpose) -> String {
        let Self { slope, intercept } = self;
        let cure = purpose.calibrate();
        format!("its scale {slope:?} and offset {intercept:?} are not applied; {cure}")
    }
}
