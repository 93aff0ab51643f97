//! Keeps the lowest point that steps without a test have left behind.

use crate::iterate::{Iterate, Task};
use rmtr_grid::Vector;

/// It holds a copy only once the energy has risen, which only rounding can make it do.
#[derive(Default)]
pub(super) struct Best(Option<(Vector, f64)>);

impl Best {
    /// Takes in a step from `x`, where the energy was `value`.
    pub(super) fn note(&mut self, (x, value): (&Vector, f64), now: &Iterate) {
        let has_risen = now.value > value + now.noise() || now.value.is_nan();
        if has_risen && self.0.as_ref().is_none_or(|&(_, best)| value < best) {
            self.0 = Some((x.clone(), value));
        }
    }

    /// Goes back if that is lower, and says whether it did.
    pub(super) fn restore(self, task: Task, point: &mut Iterate) -> bool {
        let is_lower = |value: f64| value < point.value - point.noise() || point.value.is_nan();
        let Some((x, _)) = self.0.filter(|&(_, value)| is_lower(value)) else { return false };
        *point = task.iterate_at(x);
        true
    }
}
