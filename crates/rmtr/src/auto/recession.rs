//! Notices an energy that falls only in proportion to its point, as a film does under more pressure
//! than it can hold. Its steps lose their accuracy long before its value gives it away.

use super::thresholds::{FARTHEST, RUNAWAY};
use crate::iterate::{Iterate, Task};

#[derive(Default)]
pub(super) struct Recession {
    /// The size of the energy's terms when it was last in doubt, or else after the first step.
    magnitude: Option<f64>,
}

impl Recession {
    /// Whether the point runs away, and the energy falls without end as it is scaled up further.
    pub(super) fn is_endless(&mut self, task: Task, point: &Iterate) -> bool {
        if point.magnitude <= RUNAWAY * *self.magnitude.get_or_insert(point.magnitude) {
            return false;
        }
        self.magnitude = Some(point.magnitude);
        let (mut way, mut trial) = (point.x.clone(), point.x.zeros_like());
        task.freedom().clear_held(&mut way);
        let farthest = FARTHEST / way.max_norm();
        let (mut length, mut value, mut rate) = (0.125, point.value, f64::INFINITY);
        while length < farthest.min(FARTHEST) {
            task.advance(&point.x, length, &way, &mut trial);
            let further = task.evaluate(&trial, None);
            // A convex energy never falls faster farther out. One that does has crossed a ridge.
            let mean_rate = (point.value - further.value) / length;
            if !(further.value < value - 1e-9 * further.magnitude && mean_rate <= 1.01 * rate) {
                return false;
            }
            (value, rate) = (further.value, mean_rate);
            length *= if length < 8.0 { 2.0 } else { 1e4 };
        }
        value < point.value
    }
}
