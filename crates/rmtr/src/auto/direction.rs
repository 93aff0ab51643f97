//! Chooses where to go from a point.

use super::contact::Contact;
use super::convergence::Convergence;
use super::curvature::{Curvature, NullSpace, slope_rounding};
use super::forcing::Forcing;
use super::goal::Goal;
use super::step::{Direction, Move, Step};
use super::thresholds::{
    BALANCED, ENDLESS_MOVE, FARTHEST, FAST_STEP, HIDDEN_ERROR, LIGHT_LOAD, LOOSEST_FORCING,
    MEASURING_ERROR, MOST_CONTRAST, NOTICEABLE_MOVE, OVERSHOOTING, PROOF_FORCING, RESIDUAL_MARGIN,
    ROUGH_FORCING, SHARP_ROOT, UNRELIABLE_ROWS, USELESS_ROWS,
};
use crate::iterate::{Iterate, Task, largest_finite};
use crate::monitor::Monitor;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::{Approximation, Exact, Hessian, Multigrid, noise};
use rmtr_stencil::internal::Duals;
use std::sync::Arc;

/// What the Hessians so far have shown.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Convexity {
    Unknown,
    Convex,
    Indefinite,
}

pub(super) struct Strategy<'a> {
    task: Task<'a>,
    pub(super) step: Vector,
    solver: Multigrid,
    /// Once a step has overshot on a root.
    pub(super) duals: Option<Duals>,
    contact: Option<Contact<'a>>,
    forcing: Forcing,
    /// Gradients far below the largest so far are rounding.
    steepest_yet: f64,
    /// Axes without positive curvature hold most of the gradient, so Newton steps cannot help.
    needs_gradient_step: bool,
    convexity: Convexity,
}

fn hessian_at<'a>(
    task: Task<'a>,
    duals: &'a Option<Duals>,
    x: &'a Vector,
    freedom: Freedom,
) -> Hessian<'a> {
    match task.functional.as_energy().zip(duals.as_ref()) {
        Some((energy, duals)) => {
            Hessian::new(Arc::new(energy.dual_hessian(x, duals, freedom)), task.ledger)
        }
        None => task.hessian(x, freedom),
    }
}

impl<'a> Strategy<'a> {
    pub(super) fn new(task: Task<'a>, point: &Iterate) -> Self {
        // Rows that are made anew in each pass cost more than a cycle below them. But only a pass
        // can leave out the gradient of active unknowns.
        let solver = match task.functional.is_quadratic() {
            true => Multigrid::for_one_hessian(),
            false => Multigrid::for_many_hessians(task.bounds.is_some()),
        };
        Self {
            task,
            step: point.x.zeros_like(),
            solver,
            duals: None,
            contact: task.bounds.map(|bounds| Contact::new(bounds, task.freedom())),
            forcing: if task.is_linear_system() { Forcing::EXACT } else { Forcing::Untried },
            steepest_yet: point.criticality,
            needs_gradient_step: false,
            convexity: Convexity::Unknown,
        }
    }

    /// One whose first direction is a rough Newton step.
    pub(super) fn for_estimate(task: Task<'a>, point: &Iterate) -> Self {
        let mut strategy = Self { forcing: Forcing::LOOSE, ..Self::new(task, point) };
        strategy.contact.iter_mut().for_each(|contact| contact.is_settled = true);
        strategy
    }

    /// Whether the search for negative curvature could not be ruled out as needless.
    pub(super) fn is_unsure(&self) -> bool {
        self.convexity == Convexity::Indefinite
    }

    pub(super) fn is_singular(&self) -> bool {
        self.solver.is_singular()
    }

    /// Whether rounding in the Hessian keeps Newton steps from showing some part of the error.
    pub(super) fn is_blind(
        &mut self,
        point: &Iterate,
        allowed: f64,
        monitor: &mut Monitor,
    ) -> bool {
        if !self.task.functional.is_quadratic() {
            return self.solver.rounding() > USELESS_ROWS;
        }
        let freedom = self.contact.as_ref().map_or_else(
            || self.task.freedom().clone(),
            |contact| contact.truncated(self.task.freedom()),
        );
        let hessian = self.task.hessian(&point.x, freedom);
        let (curvature, solver) = (Curvature::new(self.task, &hessian), &mut self.solver);
        (solver.drops_directions() && solver.rounding() > USELESS_ROWS)
            || matches!(curvature.null_space(solver, monitor), NullSpace::Hidden(_))
            || (curvature.hides_errors(1.0, solver, monitor)
 // A thorough solve may still find what they hide, and then measures it.
 && (curvature.hides_errors(HIDDEN_ERROR, solver, monitor) || curvature.thorough_step(&point.gradient, (allowed, HIDDEN_ERROR), solver, monitor) > allowed))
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
        if self.convexity == Convexity::Unknown && self.task.has_voids {
            self.solver.adapt_to_voids(hessian);
        }
        if self.convexity == Convexity::Unknown || !self.task.functional.is_quadratic() {
            self.task.count_hessian();
        }
        self.solver.set_up(hessian);
        self.note_curvature(self.solver.is_indefinite());
    }

    fn note_curvature(&mut self, is_indefinite: bool) {
        if !self.is_unsure() {
            self.convexity = if is_indefinite { Convexity::Indefinite } else { Convexity::Convex };
        }
    }

    /// A direction of descent. The point's gradient may lose its rounding-level null part.
    pub(super) fn descent(
        &mut self,
        point: &mut Iterate,
        convergence: &Convergence,
        monitor: &mut Monitor,
    ) -> Direction {
        self.steepest_yet = self.steepest_yet.max(point.criticality);
        if std::mem::take(&mut self.needs_gradient_step) {
            return self.gradient_step(point);
        }
        if let Some(contact) = self.contact.as_mut().filter(|contact| !contact.is_settled) {
            contact.is_settled = true;
            let hessian = self.task.hessian(&point.x, self.task.freedom().clone());
            let outcome = contact.smooth(&hessian, point, &mut self.step);
            if outcome.slope < 0.0 && outcome.decrease() > 0.0 {
                return Direction::Smoothing(outcome.into());
            }
        }
        let duals = self.duals.take();
        let direction = self.model_step(&duals, point, convergence, monitor);
        self.duals = duals;
        if let (Some(duals), Direction::Newton(_)) = (&mut self.duals, &direction) {
            duals.advance(&point.x, &self.step);
        }
        direction
    }

    fn model_step(
        &mut self,
        duals: &Option<Duals>,
        point: &mut Iterate,
        convergence: &Convergence,
        monitor: &mut Monitor,
    ) -> Direction {
        let (task, (freedom, active_set_changed)) = (self.task, self.inactive(point));
        self.prepare(&hessian_at(task, duals, &point.x, freedom.clone()));
        // A power of a slope has infinite curvature where the slope is zero, but not beside that.
        let shaken = (!self.solver.is_finite()).then(|| shake(&point.x));
        let hessian = hessian_at(task, duals, shaken.as_ref().unwrap_or(&point.x), freedom);
        if shaken.is_some() {
            self.solver.forget_levels();
            self.prepare(&hessian);
            if !self.solver.is_finite() {
                drop(hessian);
                return self.gradient_step(point);
            }
        }
        // Whether a body that nothing holds yet is about to come to rest on a bound.
        let mut is_falling = false;
        if let Some(part) = self.null_part(&hessian, &point.gradient) {
            if let Some(ray) = self.null_ray(&hessian, point, &part) {
                return ray;
            }
            self.step.update([&part], |_, [slope]| -slope);
            is_falling = self.is_loaded(&hessian, point, &part)
                && task
                    .bounds
                    .is_some_and(|bounds| bounds.first_contact(&point.x, &self.step) == 0.0);
            point.gradient.axpy(-1.0, &part);
        }
        let forcing = if active_set_changed { Forcing::LOOSE } else { self.forcing };
        let mut direction = self.newton_step(&hessian, point, (convergence, forcing), monitor);
        // The active set is about to change, and must not be copied for that.
        drop(hessian);
        if let (Some(contact), Direction::Newton(step)) = (&mut self.contact, &mut direction) {
            let whole = hessian_at(
                task,
                duals,
                shaken.as_ref().unwrap_or(&point.x),
                task.freedom().clone(),
            );
            let projected = contact.search(&whole, point, &mut self.step);
            *step = Step {
                size: step.size.max(projected.step),
                is_accurate: step.is_accurate && !(contact.is_blocked() || is_falling),
                active_set_changed,
                ..projected.into()
            };
        }
        match direction {
            // The first curvature that shaking finds is arbitrary, and so is the length of its step.
            Direction::Newton(_) if shaken.is_some() && self.forcing == Forcing::Untried => {
                Direction::Ray { length: None, endless: None }
            }
            direction => direction,
        }
    }

    fn null_part(&self, hessian: &Hessian, gradient: &Vector) -> Option<Vector> {
        let mut inactive = self.solver.is_singular().then(|| gradient.clone())?;
        hessian.freedom().clear_held(&mut inactive);
        self.solver.null_part(hessian, &inactive)
    }

    fn is_loaded(&self, hessian: &Hessian, point: &Iterate, part: &Vector) -> bool {
        let squared = part.inner(part);
        squared > slope_rounding(point, self.solver.mean_diagonal(hessian) * squared)
    }

    /// The way down the null space, if the gradient has more than rounding there.
    fn null_ray(&mut self, hessian: &Hessian, point: &Iterate, part: &Vector) -> Option<Direction> {
        let (diagonal, steepest, squared) =
            (self.solver.mean_diagonal(hessian), part.max_norm(), part.inner(part));
        if !self.is_loaded(hessian, point, part) {
            return None;
        }
        self.step.update([part], |_, [slope]| -slope);
        let is_light = steepest <= LIGHT_LOAD * self.steepest_yet;
        if is_light && let Some(landing) = self.land(point, squared) {
            return Some(Direction::Newton(landing));
        } else if steepest <= BALANCED * self.steepest_yet {
            return None;
        }
        let endless =
            ENDLESS_MOVE * self.steepest_yet / diagonal + largest_finite(&point.x) / BALANCED;
        Some(Direction::Ray { length: None, endless: Some(endless) })
    }

    /// Scales a step down the null space to where it meets a bound, if it does. A light load gains
    /// less on the way there than the least overshoot costs, so no search would find that place.
    fn land(&mut self, point: &Iterate, squared: f64) -> Option<Step> {
        let contact = self.task.bounds?.first_contact(&point.x, &self.step);
        // A little past it, which the projection undoes.
        let length = contact * (1.0 + 8.0 * f64::EPSILON);
        let (decrease, size) = (length * squared, length * self.step.max_norm());
        (size > 0.0 && size < FARTHEST).then(|| {
            self.step.scale(length);
            Step { slope: -decrease, decrease, size, is_accurate: false, active_set_changed: true }
        })
    }

    fn newton_step(
        &mut self,
        hessian: &Hessian,
        point: &Iterate,
        (convergence, forcing): (&Convergence, Forcing),
        monitor: &mut Monitor,
    ) -> Direction {
        let (task, follows_material, mut contrast) =
            (self.task, self.solver.follows_material(), None);
        let measure = || match hessian.has_rows() {
            _ if follows_material => 1.0,
            true => hessian.rows().variation().contrast,
            false => MOST_CONTRAST,
        };
        let mut is_accurate = |state: &Approximation| {
            let room = convergence.allowed(state.size) / state.size;
            let mut proof = || {
                PROOF_FORCING
                    / contrast.get_or_insert_with(measure).clamp(1.0, MOST_CONTRAST).sqrt()
            };
            convergence.goal == Goal::Automatic
                && room >= 1.0
                && state.error <= (proof() * room).min(0.3 * LOOSEST_FORCING)
        };
        let forcing = |state: &Approximation| forcing.error(state.size / convergence.scale());
        let mut is_enough = |state: &Approximation| match convergence.goal {
            Goal::Criticality(tolerance) => {
                state.residual <= RESIDUAL_MARGIN * tolerance || state.error <= forcing(state)
            }
            Goal::Rough => state.error <= forcing(state).max(ROUGH_FORCING),
            // The next step is to be the proof, so this one should leave it small enough.
            Goal::Automatic => match state.size / convergence.allowed(state.size) {
                excess if excess > 1.0 => {
                    state.error <= forcing(state).max(MEASURING_ERROR / excess)
                }
                _ => is_accurate(state),
            },
        };
        let mut enough = |state: &Approximation| is_enough(state) || monitor.stop().is_some();
        let solved = if task.functional.is_quadratic() && self.solver.rounding() > UNRELIABLE_ROWS {
            let (curvature, mut gradient) = (Curvature::new(task, hessian), point.gradient.clone());
            hessian.freedom().clear_held(&mut gradient);
            let exact = Exact {
                product: &|vector, out| curvature.multiply(vector, out),
                null_curvature: None,
            };
            self.solver.solve_in_place(
                (hessian, Some(exact)),
                (&mut gradient, &mut self.step),
                &mut enough,
            )
        } else {
            self.solver.solve(hessian, (&point.gradient, &mut self.step), &mut enough)
        };
        let has_skipped = solved.skipped > BALANCED * self.steepest_yet;
        let mut is_accurate = !has_skipped && is_accurate(&solved);
        self.solver.remove_null_part(hessian, &mut self.step);
        if contrast > Some(MOST_CONTRAST) && self.solver.adapt(hessian) {
            is_accurate = false;
        }
        self.note_curvature(solved.is_indefinite || has_skipped);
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
        if self.convexity == Convexity::Convex || self.task.freedom().off_faces() == 0 {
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

    /// Takes in how a direction fared, which left this share of the gradient.
    pub(super) fn update(&mut self, direction: &Direction, moved: Move, left: f64) {
        let is_newton = matches!(direction, Direction::Newton(_));
        self.duals.take_if(|duals| duals.least_curvature() > SHARP_ROOT && moved.is_full());
        if is_newton
            && self.duals.is_none()
            && matches!(moved, Move::Taken { length, .. } if length < OVERSHOOTING)
        {
            self.duals = self.task.functional.as_energy().and_then(|energy| energy.duals());
        }
        self.forcing = if is_newton {
            Forcing::after(moved, left, self.solver.follows_material())
        } else {
            Forcing::LOOSE
        };
        let is_predictable =
            is_newton && moved.is_full() && left <= FAST_STEP && !self.solver.is_direct();
        if !(self.task.functional.is_quadratic() || is_predictable) {
            self.solver.expire_levels();
        }
        self.needs_gradient_step |= is_newton && moved == Move::Failed;
    }
}

/// A point close by with no slope that is exactly zero, among the held values too.
fn shake(x: &Vector) -> Vector {
    let everything = Freedom::new(x.level(), &vec![Vec::new(); x.fields()]);
    let (mut shaken, size) =
        (x.clone(), Some(largest_finite(x)).filter(|&size| size > 0.0).unwrap_or(1.0));
    shaken.axpy(NOTICEABLE_MOVE * size, &noise(&everything, 3));
    shaken
}
