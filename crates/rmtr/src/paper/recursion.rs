//! Algorithm 2.1 of the paper.

use super::acceptance::{Trial, try_step};
use super::models::{LowerLevels, LowerModel};
use super::scales::Scales;
use super::step::{Step, Workspace};
use super::unbounded::{LongSteps, is_endless};
use super::variant::Variant;
use super::visit::Visit;
use super::{exact, smoothing, truncated_cg};
use crate::bounds::ActiveSet;
use crate::iterate::{ABYSS, Iterate, Patience, Task};
use crate::monitor::Monitor;
use crate::problem::Instance;
use crate::trace::Attempt;
use crate::{Form, Options, Status, StepKind, TaylorStep};
use rmtr_grid::{LevelNorm, Vector};
use rmtr_multigrid::internal::{Hessian, is_small};

/// The top level stalls after this many iterations that set no record.
const PATIENCE: usize = 30;
/// Or after this many, once the gradient is mere rounding.
const PATIENCE_AT_ROUNDING: usize = 4;
/// A lower level returns after this many iterations, whatever its form.
const MOST_LOWER_ITERATIONS: usize = 25;
/// The iterations of conjugate gradients that smooth, and of those that stand in for a recursion.
/// The smooth error is left to the lower levels: it would need as many as a side has nodes.
const SMOOTHING_CG: usize = 4;
const STAND_IN_CG: usize = 12;
/// A lower level whose turn has come round again must cut its gradient to this share, even if that
/// is within the tolerance.
const LOWER_REDUCTION: f64 = 0.25;

pub(super) struct Recursion<'a> {
    options: &'a Options,
    variant: Variant,
    lower_levels: LowerLevels<'a>,
    /// The top level's, kept from one run to the next.
    radius: f64,
    active: Option<ActiveSet>,
    scales: Scales,
    long_steps: LongSteps,
}

/// What a visit achieved.
pub(super) struct Return {
    pub(super) status: Status,
    /// On a lower level, the sum of its steps.
    pub(super) displacement: Option<Vector>,
    pub(super) decrease: f64,
}

impl<'a> Recursion<'a> {
    pub(super) fn new(instance: &'a Instance, options: &'a Options, variant: Variant) -> Self {
        let active = instance.bounds.as_ref().map(|_| ActiveSet::new(instance.freedom()));
        let lower_levels = LowerLevels::new(instance, variant);
        let (radius, scales, long_steps) =
            (options.constants.first_radius, Scales::default(), LongSteps::default());
        Self { options, variant, lower_levels, radius, active, scales, long_steps }
    }

    pub(super) fn run(
        &mut self,
        task: Task,
        point: &mut Iterate,
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> Status {
        let norm = &LevelNorm::euclidean(point.x.level());
        self.visit(
            &Visit { depth: 0, task, norm, tolerance, allowance: f64::INFINITY },
            point,
            monitor,
        )
        .status
    }

    fn visit(&mut self, visit: &Visit, point: &mut Iterate, monitor: &mut Monitor) -> Return {
        let mut state =
            State::new(visit, point, if visit.depth == 0 { self.radius } else { visit.allowance });
        let status = loop {
            // Step 5 of the paper, which also ends a visit that has nothing to do.
            if let Some(status) = self.reason_to_return(visit, point, &state, monitor) {
                break status;
            }
            // Steps 1 to 3: choose a model, and compute a step on it.
            let step = self.choose_step(visit, point, &mut state, monitor);
            if visit.depth == 0
                && self.long_steps.suspects(self.scales, step.size)
                && is_endless(visit.task, point, self.options, monitor)
            {
                break Status::Unbounded;
            }
            // Step 4: accept or reject the trial point.
            let trial = try_step(visit, point, &step, &mut state.workspace, self.options);
            state.record(visit, point, &step, &trial);
            let attempt = state.attempt(&step, &trial);
            if visit.depth == 0 {
                self.review_hessian(visit.task, point, &state.workspace, &trial);
                monitor.end_iteration(point, attempt);
            } else {
                // The levels were counted at the start, and may since have become more or fewer.
                let least = usize::from(!state.is_coarsest);
                let level = |top: usize| least * top.saturating_sub(visit.depth).max(least);
                monitor.trace(level, state.iterations, point, attempt);
            }
            // Step 6: update the radius, within what is left of the caller's.
            state.radius =
                self.next_radius(state.radius, &trial).min(visit.allowance - state.distance);
        };
        if visit.depth == 0 {
            self.radius = state.radius;
        }
        Return { status, displacement: state.displacement, decrease: state.decrease }
    }

    fn reason_to_return(
        &self,
        visit: &Visit,
        point: &Iterate,
        state: &State,
        monitor: &mut Monitor,
    ) -> Option<Status> {
        let is_at_rounding = visit.depth == 0 && self.scales.is_rounding();
        let patience = if is_at_rounding { PATIENCE_AT_ROUNDING } else { PATIENCE };
        if point.criticality <= visit.tolerance {
            return Some(Status::Converged);
        } else if point.value < ABYSS {
            return Some(Status::Unbounded);
        } else if state.idle >= patience || state.radius.is_nan() || state.radius <= 0.0 {
            return Some(Status::Stalled);
        } else if visit.depth == 0 {
            return monitor.limit();
        }
        let form_is_complete = match self.options.form {
            _ if state.last == Some(StepKind::Exact) && visit.task.functional.is_quadratic() => {
                true
            }
            Form::V => state.successes >= 3,
            Form::W => state.successes >= 5,
            Form::Free => point.criticality <= 1e-2 * state.first_criticality,
        };
        let at_boundary =
            state.distance > (1.0 - self.options.constants.radius_margin) * visit.allowance;
        let is_over = form_is_complete || at_boundary || state.iterations >= MOST_LOWER_ITERATIONS;
        monitor.stop().or(is_over.then_some(Status::IterationLimit))
    }

    fn choose_step(
        &mut self,
        visit: &Visit,
        point: &Iterate,
        state: &mut State,
        monitor: &mut Monitor,
    ) -> Step {
        let (task, mut radius, workspace) = (visit.task, state.radius, &mut state.workspace);
        if visit.depth == 0 {
            self.scales = Scales::at(task, point, &mut workspace.trial);
            radius = self.scales.restrain(radius);
        }
        state.last_radius = radius;
        let whole = task.hessian(&point.x, task.freedom().clone());
        if std::mem::take(&mut state.needs_hessian) {
            task.count_hessian();
        }
        let is_multilevel = self.variant.recurses;
        state.is_coarsest = !is_multilevel || self.lower_levels.is_coarsest(visit.depth, &whole);
        let smooths =
            state.successes.is_multiple_of(2) && !(state.is_coarsest && task.bounds.is_none());
        let sweeps =
            is_multilevel && self.variant.taylor_step == TaylorStep::Scm && whole.has_rows();
        if smooths && sweeps {
            return smoothing::step(visit, &whole, point, (radius, self.options.sweeps), workspace);
        }
        let hessian = self.truncated(visit, point, &whole);
        let gradient =
            workspace.gradient_among(&point.gradient, hessian.freedom(), task.bounds.is_some());
        let gradient = gradient.as_ref().unwrap_or(&point.gradient);
        let is_overdue = !smooths && std::mem::take(&mut state.has_skipped_recursion);
        let step = if is_multilevel && state.is_coarsest && is_small(whole.freedom()) {
            exact::step(
                visit.norm,
                &hessian,
                (gradient, self.scales.slope_noise()),
                radius,
                workspace,
            )
        } else if !(smooths || state.is_coarsest)
            && let Some(step) = self.recurse(
                visit,
                &hessian,
                (point, gradient),
                (radius, is_overdue),
                workspace,
                monitor,
            )
        {
            step
        } else {
            // The attempt to recurse may have shown that there is no lower level.
            state.is_coarsest |= self.lower_levels.is_coarsest(visit.depth, &whole);
            state.has_skipped_recursion |= !smooths;
            let most = match smooths {
                _ if state.is_coarsest || is_overdue => None,
                true => Some(SMOOTHING_CG),
                false => Some(STAND_IN_CG),
            };
            // Past the noise, conjugate gradients would run off along a null space.
            let visit = &Visit { tolerance: visit.tolerance.max(self.scales.noise), ..*visit };
            truncated_cg::step(visit, &hessian, gradient, (radius, most), workspace, monitor)
        };
        step.within_bounds(visit, &whole, point, workspace)
    }

    /// The Hessian without the unknowns that are pressed against their bounds.
    fn truncated<'x>(
        &mut self,
        visit: &Visit<'x>,
        point: &'x Iterate,
        whole: &Hessian<'x>,
    ) -> Hessian<'x> {
        let Some((bounds, active)) = visit.task.bounds.zip(self.active.as_mut()) else {
            return whole.clone();
        };
        if active.update(bounds, &point.x, &point.gradient) {
            self.lower_levels.invalidate();
        }
        visit.task.hessian(&point.x, active.truncate(whole.freedom()))
    }

    /// Step 2: minimises a model on the next lower level, if that has enough to offer. One
    /// whose gradient is within the tolerance is skipped only once in a row: if conjugate gradients
    /// did not finish the work, what is left is smooth.
    pub(super) fn recurse(
        &mut self,
        visit: &Visit,
        hessian: &Hessian,
        (point, gradient): (&Iterate, &Vector),
        (radius, is_overdue): (f64, bool),
        workspace: &mut Workspace,
        monitor: &mut Monitor,
    ) -> Option<Step> {
        let level = self.lower_levels.below(visit.depth, hessian, visit.norm)?;
        let sigma = level.transfer.sigma();
        let restricted = level.restrict(gradient);
        // Lower models leave out the factor σ, so their gradients are `Rg/σ` and their decrease is
        // this level's.
        let (mut tolerance, steepest) = (visit.tolerance / sigma, restricted.max_norm());
        if is_overdue {
            tolerance = tolerance.min(LOWER_REDUCTION * steepest);
        }
        let share = self.options.constants.recursion_share;
        if sigma * restricted.norm() < share * gradient.norm() || steepest <= tolerance {
            return None;
        }
        let (model, mut start) = LowerModel::new(&level, &point.x, restricted, visit.task.ledger);
        let task = Task { functional: &model, bounds: None, ..visit.task };
        let lower =
            Visit { depth: visit.depth + 1, task, norm: &level.norm, tolerance, allowance: radius };
        let Return { displacement, decrease, .. } = self.visit(&lower, &mut start, monitor);
        let displacement = displacement.filter(|_| decrease > 0.0)?;
        let step = level.prolong(&displacement, (hessian, gradient), visit.norm, workspace);
        // Between grids that are not nested, the lower level's norm is only about this one's.
        let step = if step.length > radius * (1.0 + 1e-9) {
            workspace.step.scale(radius / step.length);
            workspace.measure(StepKind::Recursive, hessian, gradient, visit.norm)
        } else {
            Step { predicted: decrease, ..step }
        };
        (step.slope < 0.0).then_some(step)
    }

    /// Keeps the coarse Hessians as long as the model predicts the gradient.
    fn review_hessian(
        &mut self,
        task: Task,
        point: &Iterate,
        workspace: &Workspace,
        trial: &Trial,
    ) {
        let error = || {
            let vectors = [&point.gradient, &workspace.model_gradient];
            Vector::measure(vectors, |[actual, model]| (actual - model) * (actual - model)).0.sqrt()
        };
        let is_wrong = || error() > self.options.constants.hessian_reuse * point.gradient.norm();
        if !task.functional.is_quadratic() && (trial.length != 1.0 || is_wrong()) {
            self.lower_levels.invalidate();
        }
    }

    fn next_radius(&self, radius: f64, trial: &Trial) -> f64 {
        let (constants, taken) = (&self.options.constants, trial.length * trial.proposed);
        if trial.length == 0.0 {
            // Within the paper's interval. A radius that still held the step would repeat it.
            let (least, most) = (constants.least_shrink, constants.mild_shrink);
            (5.0 * least).min(least.midpoint(most)) * trial.proposed.min(radius)
        } else if trial.length < 1.0 {
            (2.0 * taken).max(constants.least_shrink * trial.proposed).min(radius)
        } else if trial.ratio >= constants.very_successful {
            radius.max(2.0 * taken)
        } else {
            constants.mild_shrink * radius
        }
    }
}

/// What a visit has done so far.
struct State {
    workspace: Workspace,
    radius: f64,
    /// The one that the last step was sought in.
    last_radius: f64,
    is_coarsest: bool,
    has_skipped_recursion: bool,
    iterations: usize,
    successes: usize,
    last: Option<StepKind>,
    displacement: Option<Vector>,
    /// The norm of the displacement.
    distance: f64,
    decrease: f64,
    first_criticality: f64,
    needs_hessian: bool,
    patience: Patience,
    idle: usize,
}

impl State {
    fn new(visit: &Visit, point: &Iterate, radius: f64) -> Self {
        Self {
            workspace: Workspace::like(&point.x),
            radius,
            last_radius: radius,
            is_coarsest: false,
            has_skipped_recursion: false,
            iterations: 0,
            successes: 0,
            last: None,
            displacement: None,
            distance: 0.0,
            decrease: 0.0,
            first_criticality: point.criticality,
            needs_hessian: visit.task.functional.takes_hessians(),
            patience: Patience::new(point),
            idle: 0,
        }
    }

    fn attempt(&self, step: &Step, trial: &Trial) -> Attempt {
        let accepted = trial.length > 0.0;
        let step_norm = if accepted { trial.length * step.length } else { step.length };
        Attempt {
            step: step.kind,
            radius: self.last_radius,
            step_norm,
            ratio: trial.ratio,
            accepted,
        }
    }

    fn record(&mut self, visit: &Visit, point: &Iterate, step: &Step, trial: &Trial) {
        self.iterations += 1;
        self.idle = self.patience.idle_after(point);
        // A step that offers nothing gives up its turn, or it would be tried for ever.
        self.successes += usize::from(trial.length > 0.0 || !step.is_useful());
        if trial.length == 0.0 {
            return;
        }
        let functional = visit.task.functional;
        self.needs_hessian = functional.takes_hessians() && !functional.is_quadratic();
        (self.last, self.decrease) = (Some(step.kind), self.decrease + trial.decrease);
        if visit.depth > 0 {
            let displacement = self.displacement.get_or_insert_with(|| point.x.zeros_like());
            displacement.axpy(trial.length, &self.workspace.step);
            self.distance = visit.norm.length(displacement);
            debug_assert!(
                self.distance <= visit.allowance * (1.0 + 1e-6),
                "a step to {:e} left the caller's region of {:e}: {step:?}",
                self.distance,
                visit.allowance
            );
        }
    }
}
