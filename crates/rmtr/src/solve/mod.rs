//! One run, from a problem to its solution.

mod run;

pub(crate) use run::Run;

use crate::memory;
use crate::monitor::Monitor;
use crate::options::check_tolerance;
use crate::problem::Instance;
use crate::work::Ledger;
use crate::{CoarseModel, Error, Method, Observer, Options, Problem, Progress, Report, Solution};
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
            results: Vec::new(),
        };
        Solution::new(report, &instance, point.x, options)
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
