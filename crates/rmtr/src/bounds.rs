//! Lower and upper bounds on the unknowns of one grid.
//!
//! The rules here compare instead of calling `min` and `max`, so that a held NaN stays as it is.

use rmtr_grid::Vector;
use rmtr_grid::internal::{Buffer, Freedom, Tally, update_run};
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

    /// Whether every lower bound is below its upper one, so that none is absurd or holds a value.
    pub(crate) fn leave_room(&self) -> bool {
        let with_room =
            Vector::measure([&self.lower, &self.upper], |[low, up]| f64::from(low < up)).0;
        with_room as usize == self.lower.level().size() * self.lower.fields()
    }

    pub(crate) fn sides(&self) -> [&Vector; 2] {
        [&self.lower, &self.upper]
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

    /// The multiple of a step at which it first meets a bound.
    pub(crate) fn first_contact(&self, x: &Vector, step: &Vector) -> f64 {
        let speed = |[x, s, low, up]: [f64; 4]| {
            if s == 0.0 { 0.0 } else { s / if s < 0.0 { low - x } else { up - x } }
        };
        Vector::measure([x, step, &self.lower, &self.upper], speed).1.recip()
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
}

/// The unknowns that the gradient presses against their bounds. Coarse steps leave them out.
pub(crate) struct ActiveSet {
    freedom: Freedom,
    /// One for each unknown that is not active.
    inactive: Arc<Vector>,
    is_empty: bool,
}

impl ActiveSet {
    pub(crate) fn new(freedom: &Freedom) -> Self {
        Self { freedom: freedom.clone(), inactive: Arc::new(freedom.indicator()), is_empty: true }
    }

    /// Finds the set at a point, and returns whether it has changed.
    pub(crate) fn update(&mut self, bounds: &Bounds, x: &Vector, gradient: &Vector) -> bool {
        self.revise([x, gradient, &bounds.lower, &bounds.upper], |_, values @ [.., low, up]| {
            f64::from((low < up) & !is_pressed(values))
        })
    }

    /// Adds the unknowns that `length · step` would carry past a bound, and releases none.
    pub(crate) fn block(
        &mut self,
        bounds: &Bounds,
        x: &Vector,
        length: f64,
        step: &Vector,
    ) -> bool {
        self.revise([x, step, &bounds.lower, &bounds.upper], |old, [x, s, low, up]| {
            if (length * s < low - x) | (length * s > up - x) { 0.0 } else { old }
        })
    }

    fn revise(&mut self, inputs: [&Vector; 4], rule: impl Fn(f64, [f64; 4]) -> f64 + Sync) -> bool {
        let len = self.freedom.level().plane_len(self.freedom.fields());
        let changed = Arc::make_mut(&mut self.inactive).write_planes(
            || Buffer::zeros(len),
            |old, i, plane| {
                old.copy_from_slice(plane);
                update_run(plane, inputs.map(|input| input.plane(i as isize)), &rule);
                self.freedom.clear_plane(i, plane);
                let differs =
                    bytemuck::cast_slice::<_, u8>(old) != bytemuck::cast_slice::<_, u8>(plane);
                Tally::max(f64::from(differs))
            },
        );
        let changed = changed.maxima[0] > 0.0;
        self.is_empty &= !changed;
        changed
    }

    /// `freedom` without the active unknowns.
    pub(crate) fn truncate(&self, freedom: &Freedom) -> Freedom {
        if self.is_empty { freedom.clone() } else { freedom.with_mask(Some(self.inactive.clone())) }
    }
}
