//! One run, from the start to its status.

use super::reason::explained;
use crate::iterate::{ABYSS, Iterate, Task, largest_finite};
use crate::paper::Variant;
use crate::problem::Instance;
use crate::run::Run;
use crate::termination::Termination;
use crate::{Error, Method, Status};
use rmtr_grid::Vector;
use rmtr_multigrid::internal::{Ledger, Multigrid};

/// What rounding the unknowns can add to a slope, relative to the diagonal times their size.
const SLOPE_ROUNDING: f64 = 8.0 * f64::EPSILON;

impl Run<'_> {
    pub(super) fn solve(&mut self, instance: &Instance) -> Result<(Iterate, Termination), Error> {
        let ledger = self.ledger.clone();
        let task = Task::new(instance, &ledger);
        let mut point = task.iterate_at(instance.start()?);
        if !point.is_finite() {
            return Err(instance.not_finite(&point.x));
        }
        (self.variant, self.notes) = Variant::settle(instance, &point.x, self.options)?;
        let start_value = point.value;
        let coarser =
            self.needs_coarser_grids(instance, &point)?.then(|| self.solve_coarser(instance));
        let carried =
            coarser.flatten().is_some_and(|answer| self.carry(&answer, instance, &mut point));
        self.monitor.begin_grid(&point, true);
        let mut end = self.minimize_on(instance, &mut point, true);
        if carried && end.status == Status::Unbounded {
            // The coarser grids may have left the basin of the user's start.
            point = task.iterate_at(instance.start()?);
            self.monitor.begin_grid(&point, true);
            end = self.minimize_on(instance, &mut point, true);
        }
        if end.status == Status::Stalled {
            let start = instance.start()?;
            instance.undefined_at(&start).map_or(Ok(()), Err)?;
            if falls_on_beyond(task, &start, &point) {
                end = Status::Unbounded.into();
            } else if let Some(reason) = undefined_ahead(instance, task, &point) {
                end = end.because(reason);
            }
        }
        let may_have_drifted =
            end.may_be_singular && (carried || self.options.method != Method::Auto);
        if end.status == Status::Converged && may_have_drifted {
            restore_means(task, &instance.start()?, &mut point, self.tolerance);
        }
        if end.status != Status::Converged && point.value > start_value {
            point = task.iterate_at(instance.start()?);
            end.error_estimate = None;
        }
        Ok((point, explained(end, instance)))
    }

    fn needs_coarser_grids(&self, instance: &Instance, start: &Iterate) -> Result<bool, Error> {
        let task = Task::new(instance, &self.ledger);
        let is_done = self.tolerance.is_some_and(|tolerance| start.criticality <= tolerance);
        let has_no_use = match self.options.method {
            // Cycles on a linear system gain as much, for less, unless the interpolation alone may
            // do.
            Method::Auto => {
                task.is_linear_system()
                    && self.tolerance.is_none_or(|tolerance| tolerance < 1e-3 * start.criticality)
            }
            method => method == Method::Af,
        };
        if is_done || has_no_use || !instance.problem().has_start_from() {
            return Ok(!(is_done || has_no_use));
        }
        let plain = task.iterate_at(instance.plain_start()?);
        Ok(!plain.is_finite() || start.criticality > 1e-3 * plain.criticality)
    }
}

/// Whether the energy keeps falling far along the line from the start through the point. A run
/// on an energy that falls only linearly stalls in rounding long before its value gives it away.
/// The short lengths tell that from a local minimiser with an abyss behind its ridge.
fn falls_on_beyond(task: Task, start: &Vector, point: &Iterate) -> bool {
    let (mut way, mut trial, mut value) = (point.x.clone(), start.zeros_like(), point.value);
    way.axpy(-1.0, start);
    task.freedom().clear_held(&mut way);
    [1e-6, 1e-3, 1.0, 1e3, 1e6, 1e12].into_iter().all(|length| {
        task.advance(&point.x, length, &way, &mut trial);
        let before = std::mem::replace(&mut value, task.value(&trial));
        value < before - point.noise() || value < ABYSS
    })
}

/// Why the run cannot go on, if the energy is not finite just downhill of the point.
fn undefined_ahead(instance: &Instance, task: Task, point: &Iterate) -> Option<String> {
    let (mut trial, size) = (point.x.zeros_like(), largest_finite(&point.x));
    [1e-9, 1e-6, 1e-3].into_iter().find_map(|share| {
        task.advance(
            &point.x,
            -share * size / point.gradient.max_norm(),
            &point.gradient,
            &mut trial,
        );
        instance.undefined_near(&trial)
    })
}

/// Takes back what the point has moved in the null space, if that costs no energy. Only `auto`'s
/// own steps keep out of it. It is no part of any method, so its work is not counted.
fn restore_means(task: Task, start: &Vector, point: &mut Iterate, tolerance: Option<f64>) {
    let task = Task { ledger: &Ledger::default(), ..task };
    let (hessian, mut multigrid) =
        (task.hessian(&point.x, task.freedom().clone()), Multigrid::for_one_hessian());
    multigrid.set_up(&hessian);
    if !multigrid.is_singular() {
        return;
    }
    let (mut way, mut x) = (point.x.clone(), start.zeros_like());
    way.axpy(-1.0, start);
    task.freedom().clear_held(&mut way);
    let Some(drift) = multigrid.null_part(&hessian, &way) else { return };
    let diagonal = multigrid.mean_diagonal(&hessian);
    drop(hessian);
    task.advance(&point.x, -1.0, &drift, &mut x);
    // A bound that stops part of the move would change the shape.
    let is_feasible = task.bounds.is_none()
        || Vector::measure([&x, &point.x, &drift], |[to, from, drift]| to - (from - drift)).1
            == 0.0;
    let restored = task.iterate_at(x);
    // Rows round a weak term away, and so do values beside a constant. The slopes keep it.
    let bend = restored.gradient.inner(&drift) - point.gradient.inner(&drift);
    let size = largest_finite(&point.x).max(largest_finite(&restored.x));
    let is_flat = bend.abs() <= SLOPE_ROUNDING * diagonal * size * drift.norm();
    if is_feasible
        && is_flat
        && restored.value <= point.value + point.noise()
        && restored.criticality <= tolerance.unwrap_or(f64::MAX)
    {
        *point = restored;
    }
}
