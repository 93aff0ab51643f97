//! One run, from a problem to its solution.

use crate::auto::{self, Goal};
use crate::iterate::{ABYSS, Iterate, Task};
use crate::monitor::Monitor;
use crate::options::check_tolerance;
use crate::problem::Instance;
use crate::work::Ledger;
use crate::{
    CoarseModel, Error, Method, Observer, Options, Problem, Progress, Report, Solution, Status,
};
use crate::{memory, paper};
use rmtr_grid::{Interpolation, Vector};
use std::ops::ControlFlow;
use std::time::Instant;

/// Minimises the energy of a problem. On a nonconvex one it finds a local minimiser.
///
/// A run that does not converge still returns its best point: see [`Report::status`].
///
/// # Errors
///
/// If the problem or the options are invalid, the energy is not finite at the start, or the run
/// would not fit in memory.
pub fn minimize(problem: &Problem, options: &Options) -> Result<Solution, Error> {
    minimize_with(problem, options, &mut |_: &Progress| ControlFlow::Continue(()))
}

/// [`minimize`] under the eyes of an [`Observer`].
///
/// # Errors
///
/// As [`minimize`].
pub fn minimize_with(
    problem: &Problem,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    let began = Instant::now();
    validate(problem, options)?;
    on_threads(options, || {
        let spare_memory = memory::admit(problem, options)?;
        let instance = Instance::new(problem, options.ranks.0.as_ref())?;
        let mut run = Run {
            options,
            tolerance: options.tolerance.or(problem.default_tolerance()),
            monitor: Monitor::new(options, observer, began).with_spare_memory(spare_memory),
            ledger: Ledger::default(),
        };
        let (point, status) = run.solve(&instance)?;
        let report = Report {
            nodes: problem.grid().nodes().to_vec(),
            unknowns: instance.freedom().unknowns(),
            method: options.method,
            status,
            objective: point.value,
            criticality: point.criticality,
            iterations: run.monitor.iterations(),
            seconds: run.monitor.seconds(),
            threads: rayon::current_num_threads(),
            ranks: options.ranks.count(),
            simd: rmtr_simd::instruction_set(),
            levels: run.ledger.levels(),
        };
        Ok(Solution::new(report, problem.field_names().map(str::to_owned).collect(), point.x))
    })
}

/// Checks the options, and that the method can take the problem.
pub(crate) fn validate(problem: &Problem, options: &Options) -> Result<(), Error> {
    options.validate()?;
    problem.default_tolerance().map_or(Ok(()), check_tolerance)?;
    let is_baseline = matches!(options.method, Method::Af | Method::Mr);
    if problem.has_bounds() && (is_baseline || options.coarse_model != CoarseModel::Galerkin) {
        let what = match is_baseline {
            true => format!("the method {}", options.method),
            false => "a linear or quadratic coarse model".to_owned(),
        };
        let cure = "use the method auto, or fm with the Galerkin model";
        return Err(Error::new(format!("{what} cannot take bounds")).with_help(cure));
    }
    let lacks_coarse_form = || {
        let grids = crate::start::coarser_grids(problem.grid());
        grids.last().is_some_and(|grid| Instance::on(problem, grid, None).is_err())
    };
    if options.coarse_model != CoarseModel::Galerkin
        && problem.is_hand_written()
        && lacks_coarse_form()
    {
        return Err(Error::new("this coarse model needs the objective on coarser grids")
            .with_help("implement `Objective::on_grid`, or use the Galerkin model"));
    }
    Ok(())
}

/// Runs `work` inside a pool, where sharing out a level costs far less than from outside.
pub(crate) fn on_threads<T: Send>(
    options: &Options,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let Some(threads) = options.threads else { return rayon::scope(|_| work()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let cause = match (options.ranks.any([pool.is_err()]), pool) {
        ([false], Ok(pool)) => return pool.install(work),
        (_, Err(error)) => format!("cannot start {threads} threads: {error}"),
        _ => format!("another rank cannot start {threads} threads"),
    };
    Err(Error::new(cause).with_help("use fewer"))
}

pub(crate) struct Run<'a> {
    pub(crate) options: &'a Options,
    /// `None` is the automatic tolerance.
    tolerance: Option<f64>,
    pub(crate) monitor: Monitor<'a>,
    pub(crate) ledger: Ledger,
}

impl Run<'_> {
    fn solve(&mut self, instance: &Instance) -> Result<(Iterate, Status), Error> {
        let ledger = self.ledger.clone();
        let task = Task::new(instance, &ledger);
        let mut point = task.iterate_at(instance.start()?);
        if !point.is_finite() {
            return Err(instance.not_finite(&point.x));
        }
        let start_value = point.value;
        let coarser =
            self.needs_coarser_grids(instance, &point)?.then(|| self.solve_coarser(instance));
        let carried =
            coarser.flatten().is_some_and(|answer| self.carry(&answer, instance, &mut point));
        self.monitor.begin_grid(&point, true);
        let mut status = self.minimize_on(instance, &mut point, true);
        if carried && status == Status::Unbounded {
            // The coarser grids may have left the basin of the user's start.
            point = task.iterate_at(instance.start()?);
            self.monitor.begin_grid(&point, true);
            status = self.minimize_on(instance, &mut point, true);
        }
        if status == Status::Stalled {
            let start = instance.start()?;
            instance.undefined_at(&start).map_or(Ok(()), Err)?;
            if falls_on_beyond(task, &start, &point) {
                status = Status::Unbounded;
            }
        }
        if status != Status::Converged && point.value > start_value {
            point = task.iterate_at(instance.start()?);
        }
        Ok((point, status))
    }

    fn needs_coarser_grids(&self, instance: &Instance, start: &Iterate) -> Result<bool, Error> {
        let task = Task::new(instance, &self.ledger);
        let is_done = self.tolerance.is_some_and(|tolerance| start.criticality <= tolerance);
        let has_no_use = match self.options.method {
            // Cycles on a linear system gain as much, for less, unless the interpolation alone may do.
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

    pub(crate) fn start_interpolation(&self) -> Interpolation {
        let is_mr = self.options.method == Method::Mr;
        let default = if is_mr { Interpolation::Linear } else { Interpolation::Cubic };
        self.options.start_interpolation.unwrap_or(default)
    }

    pub(crate) fn minimize_on(
        &mut self,
        instance: &Instance,
        point: &mut Iterate,
        is_finest: bool,
    ) -> Status {
        let task = Task::new(instance, &self.ledger);
        let goal = match self.tolerance {
            None if is_finest => Goal::Automatic,
            Some(tolerance)
                if is_finest || self.options.method != Method::Auto || task.is_linear_system() =>
            {
                Goal::Criticality(tolerance)
            }
            _ => Goal::Rough,
        };
        let monitor = &mut self.monitor;
        match self.options.method {
            Method::Auto => auto::minimize(task, point, goal, monitor),
            _ => paper::minimize(instance, task, point, goal, self.options, monitor),
        }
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
