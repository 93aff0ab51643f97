//! The current point, and the counted evaluations that move it.

use crate::bounds::Bounds;
use crate::functional::Functional;
use crate::problem::Instance;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::Hessian;
use rmtr_multigrid::internal::Ledger;
use rmtr_stencil::internal::Evaluation;

/// An energy below this has run away. It is beyond any choice of units, and far from overflow.
pub(crate) const ABYSS: f64 = -1e150;

/// A point with its value and gradient.
pub(crate) struct Iterate {
    pub(crate) x: Vector,
    pub(crate) gradient: Vector,
    pub(crate) value: f64,
    /// The sum of the terms' magnitudes.
    pub(crate) magnitude: f64,
    /// Infinite if the gradient is not finite.
    pub(crate) criticality: f64,
}

impl Iterate {
    /// Any point with a finite value is better than this one.
    pub(crate) fn unevaluated(x: Vector) -> Self {
        let gradient = x.zeros_like();
        Self { x, gradient, value: f64::INFINITY, magnitude: 0.0, criticality: f64::INFINITY }
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.value.is_finite() && self.criticality.is_finite()
    }

    /// How far rounding in the sum may have moved the value.
    pub(crate) fn noise(&self) -> f64 {
        16.0 * f64::EPSILON * self.magnitude
    }

    /// Whether a change of value along a step of this max norm may be mere rounding. Terms that
    /// cancel inside are noisier than their size shows, but over a short step gradients are safe.
    pub(crate) fn drowns(&self, change: f64, step: f64) -> bool {
        let short = || step <= 1e-4 * largest_finite(&self.x);
        change.abs() <= self.noise() || (change.abs() <= 1e-5 * self.magnitude && short())
    }
}

/// The largest finite magnitude. A region that is held out may hold anything.
pub(crate) fn largest_finite(x: &Vector) -> f64 {
    Vector::measure([x], |[x]| if x.is_finite() { x } else { 0.0 }).1
}

/// What is minimised on one level.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) functional: &'a dyn Functional,
    pub(crate) bounds: Option<&'a Bounds>,
    pub(crate) ledger: &'a Ledger,
    /// Whether the energy leaves out some nodes, so that it may fall into pieces.
    pub(crate) has_voids: bool,
}

impl<'a> Task<'a> {
    pub(crate) fn new(instance: &'a Instance, ledger: &'a Ledger) -> Self {
        Self {
            functional: instance.functional(),
            bounds: instance.bounds.as_ref(),
            ledger,
            has_voids: instance.has_idle_values(),
        }
    }

    pub(crate) fn freedom(&self) -> &'a Freedom {
        self.functional.freedom()
    }

    /// Whether a Newton step solves it outright.
    pub(crate) fn is_linear_system(&self) -> bool {
        self.functional.is_quadratic() && self.bounds.is_none()
    }

    pub(crate) fn value(&self, x: &Vector) -> f64 {
        self.evaluate(x, None).value
    }

    pub(crate) fn evaluate(&self, x: &Vector, gradient: Option<&mut Vector>) -> Evaluation {
        self.ledger.record(x.level(), |work| {
            work.values += 1;
            work.gradients += u64::from(gradient.is_some());
        });
        self.functional.evaluate(x, gradient)
    }

    pub(crate) fn iterate_at(&self, x: Vector) -> Iterate {
        let mut point = Iterate::unevaluated(x);
        self.refresh(&mut point);
        point
    }

    /// Evaluates at the point's `x`.
    pub(crate) fn refresh(&self, point: &mut Iterate) {
        let evaluation = self.evaluate(&point.x, Some(&mut point.gradient));
        self.adopt(point, evaluation);
    }

    /// The same for a point that no step will leave, and whose gradient need take no memory.
    pub(crate) fn refresh_last(&self, point: &mut Iterate) {
        let Some(energy) = self.functional.as_energy().filter(|_| self.bounds.is_none()) else {
            return self.refresh(point);
        };
        self.ledger.record(energy.level(), |work| {
            work.values += 1;
            work.gradients += 1;
        });
        self.adopt(point, energy.measure(&point.x));
    }

    /// Completes a point whose `x` and gradient are in place.
    pub(crate) fn adopt(&self, point: &mut Iterate, evaluation: Evaluation) {
        (point.value, point.magnitude) = (evaluation.value, evaluation.magnitude);
        point.criticality = match self.bounds {
            Some(bounds) if evaluation.steepest.is_finite() => {
                bounds.criticality(&point.x, &point.gradient)
            }
            _ => evaluation.steepest,
        };
    }

    /// Writes `x + length · step`, moved inside the bounds. Held values keep their bits.
    pub(crate) fn advance(&self, x: &Vector, length: f64, step: &Vector, out: &mut Vector) {
        match self.bounds {
            Some(bounds) => bounds.advance(x, length, step, out),
            None => out.update([x, step], |_, [x, s]| if s == 0.0 { x } else { x + length * s }),
        }
    }

    /// The Hessian at `x` among the values that `freedom` leaves free. This computes nothing yet.
    pub(crate) fn hessian<'x>(&self, x: &'x Vector, freedom: Freedom) -> Hessian<'x>
    where
        'a: 'x,
    {
        Hessian::new(self.functional.hessian(x, freedom), self.ledger)
    }

    /// Notes that the Hessian is taken at a new point.
    pub(crate) fn count_hessian(&self) {
        self.ledger.record(self.freedom().level(), |work| work.hessians += 1);
    }
}

/// Tells slow progress from none.
pub(crate) struct Patience {
    value: f64,
    criticality: f64,
    idle: usize,
}

impl Patience {
    pub(crate) fn new(point: &Iterate) -> Self {
        Self { value: point.value, criticality: point.criticality, idle: 0 }
    }

    /// The iterations in a row, this one included, that set no record in value or criticality.
    pub(crate) fn idle_after(&mut self, point: &Iterate) -> usize {
        self.idle += 1;
        if point.value < self.value - point.noise() {
            (self.value, self.idle) = (point.value, 0);
        }
        if point.criticality < 0.8 * self.criticality {
            (self.criticality, self.idle) = (point.criticality, 0);
        }
        self.idle
    }
}
