//! The scale that an error is measured on.

use super::thresholds::{CONSTANT_RANGE, VANISHING};
use crate::iterate::{Iterate, Task};
use rmtr_grid::Vector;

/// The least and the greatest value.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent(f64, f64);

impl Extent {
    pub(super) fn of(task: Task, x: &Vector) -> Self {
        Self::by_field(task, x, x).1
    }

    /// The extent of each field with the largest move in it, and the extent of them all.
    pub(super) fn by_field(task: Task, x: &Vector, step: &Vector) -> (Vec<(Self, f64)>, Self) {
        let measure = |x: &Vector| -> Vec<_> {
            let fields = (0..x.fields()).map(|field| x.extremes(field, step));
            fields.map(|[low, high, moved]| (Self(low, high), moved)).collect()
        };
        let mut fields = measure(x);
        if !fields.iter().all(|(extent, _)| extent.size().is_finite()) {
            let mut unknowns = x.clone();
            task.freedom().clear_held(&mut unknowns);
            fields = measure(&unknowns);
        }
        let join = |all: Self, (one, _): &(Self, f64)| Self(all.0.min(one.0), all.1.max(one.1));
        let all = fields.iter().fold(fields[0].0, join);
        (fields, all)
    }

    pub(super) fn size(self) -> f64 {
        self.0.abs().max(self.1.abs())
    }

    /// What an error is relative to.
    pub(super) fn scale(self) -> f64 {
        let range = self.1 - self.0;
        if range > CONSTANT_RANGE * self.size() { range } else { self.size() }
    }

    /// An error as a share of the scale, with the rounding of the values themselves.
    pub(super) fn relative(self, error: f64) -> f64 {
        let error = error + 0.5 * f64::EPSILON * self.size();
        if error == 0.0 { 0.0 } else { error / self.scale() }
    }
}

/// An answer of zero has no scale to be accurate on, so a point that shrinks towards it jumps.
pub(super) struct ZeroJump {
    /// The largest that the point has been since zero was last tried.
    largest: f64,
}

impl ZeroJump {
    pub(super) fn new(start: Extent) -> Self {
        Self { largest: start.size() }
    }

    /// Whether a point of this extent tries zero.
    pub(super) fn is_due(&self, extent: Extent) -> bool {
        extent.size() < VANISHING * self.largest
    }

    /// Returns the extent of the point, which may have jumped.
    pub(super) fn attempt(&mut self, task: Task, point: &mut Iterate, extent: Extent) -> Extent {
        self.largest = self.largest.max(extent.size());
        if !self.is_due(extent) {
            return extent;
        }
        self.largest = extent.size();
        let mut unknowns = point.x.clone();
        task.freedom().clear_held(&mut unknowns);
        let mut zero = point.x.zeros_like();
        task.advance(&point.x, -1.0, &unknowns, &mut zero);
        let zero = task.iterate_at(zero);
        if zero.criticality <= point.criticality && zero.value <= point.value + point.noise() {
            *point = zero;
        }
        Extent::of(task, &point.x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_the_range_unless_that_is_rounding() {
        assert_eq!(Extent(10.0, 12.0).scale(), 2.0);
        assert_eq!(Extent(-8.0 - 1e-14, -8.0).scale(), 8.0 + 1e-14);
    }

    #[test]
    fn a_large_offset_limits_the_relative_error() {
        assert!(Extent(1e11, 1e11 + 1.0).relative(0.0) > 1e-6);
        assert!(Extent(0.0, 1.0).relative(0.0) < 1e-15);
        assert_eq!(Extent(0.0, 0.0).relative(0.0), 0.0);
    }
}
