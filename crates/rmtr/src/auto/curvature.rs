//! Tells directions that cost no energy from those whose stiffness the Hessian's rows round away.
//!
//! A row adds up stiff and soft terms, and loses the soft ones. The gradient takes differences
//! first, so on a quadratic energy it gives products that keep them.

use super::thresholds::{
    BALANCED, CLEANING_ERROR, CLEANINGS, ENDLESS_FALL, FLAT_CURVATURE, GRADIENT_ROUNDING,
    PROBE_REMAINDER, TARGET_ERROR, UNALIGNED,
};
use crate::iterate::{Iterate, Task};
use crate::monitor::Monitor;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::{Approximation, Hessian, Multigrid, noise};
use std::cell::OnceCell;

/// What the null space that the levels show really is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NullSpace {
    None,
    Flat,
    /// It has about this curvature for a direction of unit length.
    Hidden(f64),
}

/// The Hessian of a quadratic energy, by differences of its gradient.
pub(super) struct Curvature<'a> {
    task: Task<'a>,
    hessian: &'a Hessian<'a>,
    at_zero: OnceCell<Iterate>,
    diagonal: OnceCell<Vector>,
}

impl<'a> Curvature<'a> {
    pub(super) fn new(task: Task<'a>, hessian: &'a Hessian<'a>) -> Self {
        Self { task, hessian, at_zero: OnceCell::new(), diagonal: OnceCell::new() }
    }

    pub(super) fn multiply(&self, vector: &Vector, out: &mut Vector) {
        let size = vector.max_norm();
        if !size.is_normal() {
            return out.clear();
        }
        // So far out that loads add no rounding, by a power of two that adds none itself.
        let factor = (120.0 - size.log2().round()).min(1000.0).exp2();
        let mut far = vector.zeros_like();
        far.update([vector], |_, [value]| factor * value);
        self.task.ledger.record(vector.level(), |work| work.products += 1);
        self.task.functional.evaluate(&far, Some(out));
        out.update([&self.at_zero().gradient], |far, [zero]| (far - zero) / factor);
        self.hessian.freedom().clear_held(out);
    }

    /// There the gradient is the loads alone, with no rounding from any other force.
    pub(super) fn at_zero(&self) -> &Iterate {
        self.at_zero.get_or_init(|| self.task.iterate_at(self.hessian.zeros()))
    }

    /// `Σ |Hᵢᵢ|·dᵢ²`.
    fn diagonal_energy(&self, direction: &Vector) -> f64 {
        let diagonal = self.diagonal.get_or_init(|| self.hessian.rows().diagonal());
        Vector::measure([diagonal, direction], |[entry, d]| entry.abs() * d * d).0
    }

    /// The relative error that rounding in the rows causes along a step that gained so much. It shows
    /// a soft direction that the levels have missed.
    pub(super) fn rounding_along(
        &self,
        step: &Vector,
        decrease: f64,
        multigrid: &Multigrid,
    ) -> f64 {
        let share = |diagonal_energy: f64| {
            if decrease > 0.0 { f64::EPSILON * diagonal_energy / (2.0 * decrease) } else { 0.0 }
        };
        // The true diagonal costs a pass, and matters only if the mean one gives cause for doubt.
        match share(multigrid.mean_diagonal(self.hessian) * step.inner(step)) {
            rough if rough > 0.0 && rough * multigrid.unevenness() < TARGET_ERROR => rough,
            _ => share(self.diagonal_energy(step)),
        }
    }

    /// Whether the loads do more work along a direction than their rounding explains.
    pub(super) fn is_loaded(&self, direction: &Vector) -> bool {
        let point = self.at_zero();
        let slope = point.gradient.inner(direction).abs();
        let terms = Vector::measure([&point.gradient, direction], |[g, d]| (g * d).abs()).0;
        slope > BALANCED * terms && slope > slope_rounding(point, self.diagonal_energy(direction))
    }

    /// Whether the energy falls without end along a direction, which this cleans.
    pub(super) fn is_endless(
        &self,
        direction: &mut Vector,
        multigrid: &mut Multigrid,
        monitor: &mut Monitor,
    ) -> bool {
        self.is_flat(direction, multigrid, monitor) && self.is_loaded(direction) && {
            let point = self.at_zero();
            let slope = point.gradient.inner(direction);
            slope * slope > ENDLESS_FALL * point.magnitude * self.along(direction).0.abs()
        }
    }

    /// `⟨d, Hd⟩` and `Hd`.
    pub(super) fn along(&self, direction: &Vector) -> (f64, Vector) {
        let mut image = direction.zeros_like();
        self.multiply(direction, &mut image);
        (direction.inner(&image), image)
    }

    pub(super) fn is_negative(&self, direction: &Vector) -> bool {
        let curvature = self.along(direction).0;
        curvature < 0.0 && !self.is_rounding(direction, curvature)
    }

    /// The way down the null space that the levels show, if the energy falls along it without end.
    pub(super) fn endless_fall(
        &self,
        multigrid: &mut Multigrid,
        monitor: &mut Monitor,
    ) -> Option<Vector> {
        let mut loads = self.at_zero().gradient.clone();
        self.hessian.freedom().clear_held(&mut loads);
        let mut part = multigrid.null_part(self.hessian, &loads)?;
        (self.is_loaded(&part) && self.is_endless(&mut part, multigrid, monitor)).then_some(part)
    }

    fn is_rounding(&self, direction: &Vector, curvature: f64) -> bool {
        curvature == 0.0 || curvature.abs() <= FLAT_CURVATURE * self.diagonal_energy(direction)
    }

    /// Whether a direction costs no energy, once what the cycles can solve for is taken out of it.
    pub(super) fn is_flat(
        &self,
        direction: &mut Vector,
        multigrid: &mut Multigrid,
        monitor: &mut Monitor,
    ) -> bool {
        let (size, mut snapped) = (direction.max_norm(), direction.zeros_like());
        if !size.is_normal() {
            return false;
        }
        // Most null vectors are constant on pieces. Fewer digits make those exact, and their differences too.
        snapped.update([&*direction], |_, [d]| f64::from((d / size) as f32));
        let (curvature, image) = self.along(&snapped);
        if self.is_rounding(&snapped, curvature) {
            return curvature <= UNALIGNED * snapped.norm() * image.norm();
        }
        drop((snapped, image));
        for _ in 0..CLEANINGS {
            let (curvature, mut image) = self.along(direction);
            if self.is_rounding(direction, curvature) {
                return true;
            }
            multigrid.remove_null_part(self.hessian, &mut image);
            let mut correction = direction.zeros_like();
            let mut enough =
                |state: &Approximation| state.error <= CLEANING_ERROR || monitor.stop().is_some();
            multigrid.solve(self.hessian, (&image, &mut correction), &mut enough);
            direction.axpy(1.0, &correction);
            if !(CLEANING_ERROR.sqrt() * size..size / CLEANING_ERROR)
                .contains(&direction.max_norm())
            {
                break;
            }
        }
        false
    }

    /// Whether the cycles leave some of an error that has every mode in it, while they seem to be done
    /// by this `margin`.
    pub(super) fn hides_errors(
        &self,
        margin: f64,
        multigrid: &mut Multigrid,
        monitor: &mut Monitor,
    ) -> bool {
        if !multigrid.may_lock() {
            return false;
        }
        let mut error = noise(self.hessian.freedom(), 4);
        multigrid.remove_null_part(self.hessian, &mut error);
        let (mut gradient, mut correction) = (error.zeros_like(), error.zeros_like());
        self.hessian.multiply(None, &error, &mut gradient);
        multigrid.solve_in_place(
            (self.hessian, None),
            (&mut gradient, &mut correction),
            &mut |state| {
                margin * state.distance <= 0.2 * PROBE_REMAINDER || monitor.stop().is_some()
            },
        );
        error.axpy(1.0, &correction);
        multigrid.remove_null_part(self.hessian, &mut error);
        error.max_norm() > PROBE_REMAINDER
            && self.curved_part(error, multigrid, monitor) > PROBE_REMAINDER
    }

    /// The size of the Newton step, solved for until it seems this `margin` more accurate than is `allowed`.
    pub(super) fn thorough_step(
        &self,
        gradient: &Vector,
        (allowed, margin): (f64, f64),
        multigrid: &mut Multigrid,
        monitor: &mut Monitor,
    ) -> f64 {
        let (mut gradient, mut step) = (gradient.clone(), gradient.zeros_like());
        self.hessian.freedom().clear_held(&mut gradient);
        multigrid.remove_null_part(self.hessian, &mut gradient);
        multigrid.solve_in_place((self.hessian, None), (&mut gradient, &mut step), &mut |state| {
            margin * state.distance <= allowed || monitor.stop().is_some()
        });
        multigrid.remove_null_part(self.hessian, &mut step);
        step.max_norm()
    }

    /// The max norm of what a vector has besides a direction that costs no energy.
    pub(super) fn curved_part(
        &self,
        mut vector: Vector,
        multigrid: &mut Multigrid,
        monitor: &mut Monitor,
    ) -> f64 {
        let mut flat = vector.clone();
        if self.is_flat(&mut flat, multigrid, monitor) {
            vector.axpy(-1.0, &flat);
        }
        vector.max_norm()
    }

    /// The way down along the values that have a load and no stiffness at all, if there are any.
    pub(super) fn loose_values(&self) -> Option<Vector> {
        let mut direction = self.hessian.rows().diagonal();
        direction.update(
            [&self.at_zero().gradient],
            |entry, [load]| if entry == 0.0 { -load } else { 0.0 },
        );
        self.hessian.freedom().clear_held(&mut direction);
        (direction.max_norm() > 0.0 && self.along(&direction).0 <= 0.0).then_some(direction)
    }

    pub(super) fn null_space(&self, multigrid: &mut Multigrid, monitor: &mut Monitor) -> NullSpace {
        if !multigrid.is_singular() {
            return NullSpace::None;
        }
        if multigrid.has_exact_null_space() {
            return NullSpace::Flat;
        }
        // The sum of all constants, and then a sample of whatever else there may be.
        for is_constant in [true, false] {
            if !(is_constant || multigrid.drops_directions()) {
                break;
            }
            let freedom = self.hessian.freedom();
            let sample = multigrid.null_part(
                self.hessian,
                &if is_constant { freedom.indicator() } else { noise(freedom, 1) },
            );
            let Some(mut direction) =
                sample.filter(|sample| sample.max_norm() > if is_constant { 0.5 } else { 0.0 })
            else {
                continue;
            };
            if !self.is_flat(&mut direction, multigrid, monitor) {
                return NullSpace::Hidden(self.along(&direction).0 / direction.inner(&direction));
            }
        }
        NullSpace::Flat
    }
}

/// What rounding in the gradient can add to the slope along a direction with this diagonal energy.
/// The forces that meet at the nodes are bounded by the energy, as in Cauchy's inequality.
pub(super) fn slope_rounding(point: &Iterate, diagonal_energy: f64) -> f64 {
    GRADIENT_ROUNDING * point.magnitude.sqrt() * diagonal_energy.sqrt()
}
