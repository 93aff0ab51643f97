//! Chooses where to go from a point.

use super::Goal;
use super::accuracy::Accuracy;
use super::contact::Contact;
use super::damping::Damping;
use super::search::Move;
use rmtr_multigrid::internal::{Approximation, LEAST_ERROR, Multigrid};

use crate::iterate::{Iterate, Task, largest_finite};
use crate::monitor::Monitor;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::internal::Outcome;

/// The relative error allowed in a Newton step far from the answer.
const LOOSEST: f64 = 0.1;
/// No single cycle passes for this accurate.
const MEASURING: f64 = 0.01;
/// A step that is to prove convergence must have this relative error, divided by the root of the
/// Hessian's contrast: an error that the cycles barely see looks smaller by that much.
const PROOF: f64 = 3e-3;
/// Contrast is not believed beyond this.
const MOST_CONTRAST: f64 = 1e8;
/// The model errs, relative to a step, by up to about this many times the step's share of the point.
const NONLINEARITY: f64 = 1e3;

/// What the director's step vector holds.
#[derive(Debug)]
pub(super) enum Direction {
    /// A step to about the minimum of the quadratic model.
    Newton(Step),
    /// Sweeps within the bounds, which settle the active set.
    Smoothing(Step),
    /// Downhill, with no minimum that the model knows of.
    Ray {
        /// The max norm to try first, if the model suggests one.
        length: Option<f64>,
        /// Along a null direction: the length past which no minimum could be told from none.
        endless: Option<f64>,
    },
    /// Negative curvature at a stationary point. Either sign may lead down.
    Escape,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) slope: f64,
    pub(super) decrease: f64,
    /// Its max norm.
    pub(super) size: f64,
    /// Whether it measures the error of the point reliably.
    pub(super) is_accurate: bool,
    pub(super) active_set_changed: bool,
}

impl From<Outcome> for Step {
    fn from(outcome: Outcome) -> Self {
        let (slope, decrease, size) = (outcome.slope, outcome.decrease(), outcome.step);
        Self { slope, decrease, size, is_accurate: false, active_set_changed: true }
    }
}

pub(super) struct Director<'a> {
    task: Task<'a>,
    step: Vector,
    solver: Multigrid,
    damping: Damping,
    contact: Option<Contact<'a>>,
    /// The relative error allowed in the next Newton step.
    forcing: f64,
    /// Gradients far below the largest so far are rounding.
    steepest_yet: f64,
    contrast: Option<f64>,
    /// Axes without positive curvature hold most of the gradient, so Newton steps cannot help.
    needs_gradient_step: bool,
    /// No step has shown yet how good the model is.
    is_trusted: bool,
    has_seen_hessian: bool,
    has_seen_indefinite: bool,
}

impl<'a> Director<'a> {
    pub(super) fn new(task: Task<'a>, point: &Iterate) -> Self {
        let contact = task.bounds.map(|bounds| Contact::new(bounds, task.freedom()));
        Self {
            task,
            step: point.x.zeros_like(),
            // Rows that are made anew in each pass cost more than a cycle below them. But only a pass
            // can leave out the gradient of active unknowns.
            solver: match task.landscape.is_quadratic() {
                true => Multigrid::for_one_hessian(),
                false => Multigrid::for_many_hessians(task.bounds.is_some()),
            },
            damping: Damping::default(),
            contact,
            forcing: if task.is_linear_system() { LEAST_ERROR } else { LOOSEST },
            steepest_yet: point.criticality,
            contrast: None,
            needs_gradient_step: false,
            is_trusted: true,
            has_seen_hessian: false,
            has_seen_indefinite: false,
        }
    }

    /// A director whose first direction is a rough Newton step.
    pub(super) fn for_estimate(task: Task<'a>, point: &Iterate) -> Self {
        let mut director = Self { forcing: LOOSEST, is_trusted: false, ..Self::new(task, point) };
        director.contact.iter_mut().for_each(|contact| contact.is_settled = true);
        director
    }

    pub(super) fn step(&mut self) -> &mut Vector {
        &mut self.step
    }

    /// Whether the search for negative curvature could not be ruled out as needless.
    pub(super) fn is_unsure(&self) -> bool {
        self.has_seen_indefinite
    }

    /// The unknowns that a Newton step may move, and whether they have changed.
    fn inactive(&mut self, point: &Iterate) -> (Freedom, bool) {
        let freedom = self.task.freedom();
        let Some(contact) = &mut self.contact else { return (freedom.clone(), false) };
        let (inactive, changed) = contact.inactive(freedom, point);
        if changed {
            self.solver.forget_levels();
        }
        (inactive, changed)
    }

    fn prepare(&mut self, hessian: &Hessian) {
        if !(self.has_seen_hessian && self.task.landscape.is_quadratic()) {
            self.task.count_hessian();
        }
        self.has_seen_hessian = true;
        self.solver.set_up(hessian);
        self.has_seen_indefinite |= self.solver.is_indefinite();
    }

    /// A direction of descent. The point's gradient may lose its rounding-level null part.
    pub(super) fn descent(
        &mut self,
        point: &mut Iterate,
        accuracy: &Accuracy,
        monitor: &mut Monitor,
    ) -> Direction {
        self.steepest_yet = self.steepest_yet.max(point.criticality);
        if std::mem::take(&mut self.needs_gradient_step) {
            return self.gradient_step(point);
        }
        if let Some(contact) = self.contact.as_mut().filter(|contact| !contact.is_settled) {
            contact.is_settled = true;
            let hessian = self.task.hessian(&point.x, self.task.freedom().clone());
            let outcome = contact.project(&hessian, point, 0.0, &mut self.step);
            if outcome.slope < 0.0 && outcome.decrease() > 0.0 {
                return Direction::Smoothing(outcome.into());
            }
        }
        let (freedom, active_set_changed) = self.inactive(point);
        let hessian = self.damping.hessian(self.task, &point.x, freedom);
        self.prepare(&hessian);
        let forcing =
            if active_set_changed || self.damping.is_on() { None } else { Some(self.forcing) };
        let mut direction = self
            .null_ray(&hessian, &point.x, &mut point.gradient)
            .unwrap_or_else(|| self.newton_step(&hessian, point, (accuracy, forcing), monitor));
        // The active set is about to change, and must not be copied for that.
        drop(hessian);
        if let (Some(contact), Direction::Newton(step)) = (&mut self.contact, &mut direction) {
            let whole = self.damping.hessian(self.task, &point.x, self.task.freedom().clone());
            let projected = contact.search(&whole, point, &mut self.step);
            *step = Step {
                size: step.size.max(projected.step),
                is_accurate: step.is_accurate && !contact.is_blocked(),
                active_set_changed,
                ..projected.into()
            };
        }
        direction
    }

    /// The way down the null space, if the gradient has more than rounding there.
    fn null_ray(
        &mut self,
        hessian: &Hessian,
        x: &Vector,
        gradient: &mut Vector,
    ) -> Option<Direction> {
        let part = self.solver.null_part(hessian, gradient)?;
        let diagonal = self.solver.mean_diagonal(hessian);
        let size = largest_finite(x);
        if part.max_norm()
            <= 1e-9 * self.steepest_yet
                + 4.0 * f64::EPSILON * diagonal * size / (x.level().size() as f64).sqrt()
        {
            gradient.axpy(-1.0, &part);
            return None;
        }
        self.step.update([&part], |_, [slope]| -slope);
        let endless = 1e17 * self.steepest_yet / diagonal + 1e9 * size;
        Some(Direction::Ray { length: None, endless: Some(endless) })
    }

    fn newton_step(
        &mut self,
        hessian: &Hessian,
        point: &Iterate,
        (accuracy, forcing): (&Accuracy, Option<f64>),
        monitor: &mut Monitor,
    ) -> Direction {
        let (gradient, scale) = (&point.gradient, accuracy.scale());
        // Until a step has shown otherwise, one that is tiny beside the point has a model to trust.
        let (is_trusted, rough) = (self.is_trusted, forcing.unwrap_or(LOOSEST).max(0.02));
        let forcing = |state: &Approximation| match forcing {
            Some(forcing) if is_trusted => forcing.min(NONLINEARITY * state.size / scale),
            other => other.unwrap_or(LOOSEST),
        };
        let contrast = &mut self.contrast;
        let mut proof = || {
            let measure = || {
                if hessian.has_rows() { hessian.rows().variation().contrast } else { MOST_CONTRAST }
            };
            PROOF / contrast.get_or_insert_with(measure).clamp(1.0, MOST_CONTRAST).sqrt()
        };
        let mut is_accurate = |state: &Approximation| {
            let room = accuracy.allowed(state.size) / state.size;
            accuracy.goal == Goal::Automatic
                && room >= 1.0
                && state.error <= (proof() * room).min(0.3 * LOOSEST)
        };
        let mut enough = |state: &Approximation| match accuracy.goal {
            Goal::Criticality(tolerance) => {
                state.residual <= 0.9 * tolerance || state.error <= forcing(state)
            }
            Goal::Rough => state.error <= rough,
            // The next step is to be the proof, so this one should leave it small enough.
            Goal::Automatic => match state.size / accuracy.allowed(state.size) {
                excess if excess > 1.0 => state.error <= forcing(state).max(0.1 / excess),
                _ => is_accurate(state),
            },
        };
        let mut enough = |state: &Approximation| enough(state) || monitor.stop().is_some();
        let solved = self.solver.solve(hessian, (gradient, &mut self.step), &mut enough);
        let has_skipped = solved.skipped > 1e-9 * self.steepest_yet;
        let is_accurate = !has_skipped && !self.damping.is_on() && is_accurate(&solved);
        if let Some(drift) = self.solver.null_part(hessian, &self.step) {
            self.step.axpy(-1.0, &drift);
        }
        self.has_seen_indefinite |= solved.is_indefinite || has_skipped;
        self.needs_gradient_step = has_skipped && solved.skipped >= 0.5 * solved.residual;
        if solved.is_indefinite {
            return Direction::Ray { length: Some(solved.size), endless: None };
        }
        let Approximation { slope, decrease, size, .. } = solved;
        Direction::Newton(Step { slope, decrease, size, is_accurate, active_set_changed: false })
    }

    /// Steepest descent along the axes that have no positive curvature, or else along all.
    fn gradient_step(&mut self, point: &Iterate) -> Direction {
        let (freedom, _) = self.inactive(point);
        let hessian = self.task.hessian(&point.x, freedom);
        self.step.update([&point.gradient], |_, [g]| -g);
        hessian.freedom().clear_held(&mut self.step);
        if hessian.has_rows() {
            let mut flat = hessian.rows().diagonal();
            flat.update([&self.step], |d, [s]| if (d > 0.0) & d.is_finite() { 0.0 } else { s });
            if flat.max_norm() > 0.0 {
                self.step = flat;
            }
        }
        Direction::Ray { length: None, endless: None }
    }

    /// Negative curvature at a stationary point, unless the run has shown that there is none.
    pub(super) fn negative_curvature(
        &mut self,
        point: &Iterate,
        goal: Goal,
        monitor: &mut Monitor,
    ) -> Option<Direction> {
        let is_convex = self.has_seen_hessian && !self.has_seen_indefinite;
        if is_convex || self.task.freedom().off_faces() == 0 {
            return None;
        }
        let (freedom, _) = self.inactive(point);
        let hessian = self.task.hessian(&point.x, freedom);
        self.solver.forget_levels();
        self.prepare(&hessian);
        if hessian.has_rows() {
            let concave = || {
                let mut axes =
                    hessian.rows().may_be_concave().then(|| hessian.rows().diagonal())?;
                axes.update([], |diagonal, []| if diagonal < 0.0 { -diagonal } else { 0.0 });
                (axes.max_norm() > 0.0).then_some(axes)
            };
            let smooth = self.solver.negative_curvature(&hessian);
            if let Some(direction) = smooth.or_else(concave) {
                self.step = direction;
                return Some(Direction::Escape);
            }
        }
        // With a tolerance of their own, users ask only for a small gradient.
        let is_thorough = !matches!(goal, Goal::Criticality(_)) || point.criticality == 0.0;
        (is_thorough
            && self.solver.probe(&hessian, &mut self.step, &mut || monitor.stop().is_some()))
        .then_some(Direction::Escape)
    }

    /// Takes in how a direction fared, from a point whose criticality was `before`.
    pub(super) fn learn(
        &mut self,
        direction: &Direction,
        moved: Move,
        point: &Iterate,
        before: f64,
    ) {
        let (is_newton, left) =
            (matches!(direction, Direction::Newton(_)), point.criticality / before);
        let was_damped = self.damping.is_on();
        if is_newton {
            self.damping.learn(self.task, &point.x, &self.step, moved);
        }
        let is_full = matches!(moved, Move::Taken { length, .. } if length == 1.0);
        // Eisenstat and Walker's second choice.
        self.forcing =
            if is_newton && is_full { (left * left).clamp(LEAST_ERROR, LOOSEST) } else { LOOSEST };
        let is_faithful = matches!(moved, Move::Taken { ratio, .. } if (ratio - 1.0).abs() < 0.1);
        if is_newton && is_full && is_faithful && left > 0.2 {
            // The model was right, so the solve was worse than it seemed. A longer one measures that.
            self.forcing = MEASURING;
        }
        self.is_trusted = false;
        let is_tiny = self.solver.is_direct();
        let is_predictable = is_newton && is_full && left <= 0.1 && !is_tiny && !was_damped;
        if !(self.task.landscape.is_quadratic() || is_predictable) {
            self.solver.forget_levels();
            self.contrast = None;
        }
        self.needs_gradient_step |= is_newton && moved == Move::Failed;
    }
}
