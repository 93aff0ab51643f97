//! Lower and upper bounds on the unknowns of one grid.
//!
//! The rules here compare instead of calling `min` and `max`, so that a held NaN stays as it is.

use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_stencil::internal::Limits;
use std::sync::Arc;

/// Held values have infinite bounds, unless equal bounds are what holds them.
pub(crate) struct Bounds {
    lower: Vector,
    upper: Vector,
}

#[inline(always)]
fn clamp(value: f64, low: f64, high: f64) -> f64 {
    let value = if value < low { low } else { value };
    if value > high { high } else { value }
}

/// Whether the gradient presses a value against its bound.
#[inline(always)]
fn is_pressed([x, gradient, lower, upper]: [f64; 4]) -> bool {
    ((x <= lower) & (gradient > 0.0)) | ((x >= upper) & (gradient < 0.0))
}

impl Bounds {
    pub(crate) fn new(mut lower: Vector, mut upper: Vector, freedom: &Freedom) -> Self {
        freedom.fill_held(&mut lower, f64::NEG_INFINITY);
        freedom.fill_held(&mut upper, f64::INFINITY);
        Self { lower, upper }
    }

    /// Zeroes `free` where the bounds leave no room.
    pub(crate) fn exclude_pinned(&self, free: &mut Vector) {
        free.update(
            [&self.lower, &self.upper],
            |free, [low, up]| if low == up { 0.0 } else { free },
        );
    }

    pub(crate) fn project(&self, x: &mut Vector) {
        x.update([&self.lower, &self.upper], |x, [low, up]| clamp(x, low, up));
    }

    pub(crate) fn limits<'a>(&'a self, x: &'a Vector) -> Limits<'a> {
        Limits { x, lower: &self.lower, upper: &self.upper }
    }

    /// Writes the feasible step nearest to `length · step`.
    pub(crate) fn project_step(&self, x: &Vector, length: f64, step: &Vector, out: &mut Vector) {
        let inputs = [x, step, &self.lower, &self.upper];
        out.update(inputs, |_, [x, s, low, up]| clamp(length * s, low - x, up - x));
    }

    /// Writes the feasible point nearest to `x + length · step`. A step to a bound lands on it
    /// exactly, which `x + (bound − x)` need not.
    pub(crate) fn advance(&self, x: &Vector, length: f64, step: &Vector, out: &mut Vector) {
        out.update([x, step, &self.lower, &self.upper], |_, [x, s, low, up]| {
            let moved = if length * s <= low - x { low } else { clamp(x + length * s, low, up) };
            let moved = if length * s >= up - x { up } else { moved };
            if s == 0.0 { x } else { moved }
        });
    }

    /// `‖x − clamp(x − g)‖∞`, in a form that does not lose a small `g` beside a large `x`.
    pub(crate) fn criticality(&self, x: &Vector, gradient: &Vector) -> f64 {
        let inputs = [x, gradient, &self.lower, &self.upper];
        Vector::measure(inputs, |[x, g, low, up]| clamp(g, x - up, x - low)).1
    }

    /// Writes the gradient that the bounds do not hold back, as [`Self::criticality`] measures it.
    pub(crate) fn project_gradient(&self, x: &Vector, gradient: &Vector, out: &mut Vector) {
        let inputs = [x, gradient, &self.lower, &self.upper];
        out.update(inputs, |_, [x, g, low, up]| clamp(g, x - up, x - low));
    }
}

/// The unknowns that the gradient presses against their bounds. Coarse steps leave them out.
pub(crate) struct ActiveSet {
    unknowns: Vector,
    /// One for each unknown that is not active.
    inactive: Arc<Vector>,
    is_empty: bool,
}

impl ActiveSet {
    pub(crate) fn new(freedom: &Freedom) -> Self {
        let (unknowns, inactive) = (freedom.indicator(), Arc::new(freedom.indicator()));
        Self { unknowns, inactive, is_empty: true }
    }

    /// Finds the set at a point, and returns whether it has changed.
    pub(crate) fn update(&mut self, bounds: &Bounds, x: &Vector, gradient: &Vector) -> bool {
        let inputs = [x, gradient, &bounds.lower, &bounds.upper, &self.unknowns];
        let inactive = |[x, g, low, up, free]: [f64; 5]| match is_pressed([x, g, low, up]) {
            true => 0.0,
            false => free,
        };
        let [a, b, c, d, e] = inputs;
        let change = |[a, b, c, d, e, old]: [f64; 6]| inactive([a, b, c, d, e]) - old;
        let changed = Vector::measure([a, b, c, d, e, &*self.inactive], change).1 > 0.0;
        if changed {
            Arc::make_mut(&mut self.inactive).update(inputs, |_, values| inactive(values));
            self.is_empty = false;
        }
        changed
    }

    /// `freedom` without the active unknowns.
    pub(crate) fn truncate(&self, freedom: &Freedom) -> Freedom {
        if self.is_empty { freedom.clone() } else { freedom.with_mask(Some(self.inactive.clone())) }
    }
}
