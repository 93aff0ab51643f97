//! A problem that stays set up between solves.

use super::validate::validate;
use crate::auto::Memory;
use crate::memory::Budget;
use crate::monitor::Monitor;
use crate::paper::Variant;
use crate::problem::Instance;
use crate::run::Run;
use crate::threads::Threads;
use crate::{Error, LevelWork, Observer, Options, Problem, Progress, Report, Solution, Values};
use rmtr_grid::internal::Recycler;
use rmtr_multigrid::internal::Ledger;
use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;

/// Solves a problem again and again, with new data, parameters or a start.
///
/// It keeps the compiled energy and its memory, and the multigrid levels while only loads or held
/// values change. A [`Solution`] stays valid after later solves.
///
/// ```
/// use rmtr::{Grid, Options, Problem, Region, Solver};
///
/// let problem = Problem::on(Grid::unit([65, 65])?)
///     .data("load", 1.0)
///     .boundary(0.0)
///     .formula(Region::Cells, "(1 + x)*(u_x^2 + u_y^2)/2")
///     .formula(Region::Nodes, "-load*u");
/// let mut solver = Solver::new(&problem, &Options::default())?;
/// let single = solver.solve()?;
/// let double = solver.set_data("load", 2.0)?.solve()?;
/// assert!((double.report().objective / single.report().objective - 4.0).abs() < 1e-6);
/// # Ok::<(), rmtr::Error>(())
/// ```
pub struct Solver {
    problem: Problem,
    options: Options,
    prepared: Prepared,
    recycler: Recycler,
}

/// What a solver keeps of the problem that it last worked on.
#[derive(Default)]
struct Prepared {
    instance: Option<(Instance, Memory)>,
    budget: Budget,
}

impl Prepared {
    /// Brings it up to date, and lends the instance. An error or a panic leaves nothing half done.
    fn with<T>(
        &mut self,
        problem: &Problem,
        options: &Options,
        work: impl FnOnce(&Instance, &mut Memory) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let earlier = self.instance.take();
        self.budget.admit(problem, options)?;
        let (earlier, memory) = earlier.unzip();
        let (instance, is_same) = match earlier {
            Some(earlier) => earlier.renewed(problem)?,
            None => (Instance::new(problem, options.ranks.0.as_ref())?, false),
        };
        let mut memory = memory.filter(|_| is_same).unwrap_or_default();
        let outcome = work(&instance, &mut memory)?;
        self.instance = Some((instance, memory));
        Ok(outcome)
    }
}

impl Solver {
    /// A solver that does its set-up in the first solve.
    ///
    /// # Errors
    ///
    /// If the options are invalid, or their method cannot take the problem.
    pub fn new(problem: &Problem, options: &Options) -> Result<Self, Error> {
        validate(problem, options)?;
        let (problem, options) = (problem.clone(), options.clone());
        Ok(Self { problem, options, prepared: Prepared::default(), recycler: Recycler::default() })
    }

    /// The problem as it now stands.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Replaces the problem. Whatever it has in common with the last one stays set up.
    pub fn set_problem(&mut self, problem: &Problem) -> &mut Self {
        self.problem = problem.clone();
        self
    }

    /// Gives new values to data of the problem, from now on.
    ///
    /// # Errors
    ///
    /// If the problem has no data of this name.
    pub fn set_data(&mut self, name: &str, values: impl Into<Values>) -> Result<&mut Self, Error> {
        self.problem.replace_data(name, values.into())?;
        Ok(self)
    }

    /// Gives a new value to a parameter of the problem, from now on.
    ///
    /// # Errors
    ///
    /// If the problem has no parameter of this name, or its grid was made from it.
    pub fn set_parameter(&mut self, name: &str, value: f64) -> Result<&mut Self, Error> {
        self.problem.replace_parameter(name, value)?;
        Ok(self)
    }

    /// Starts from these values from now on, as [`Problem::start_from`] does.
    pub fn set_start(&mut self, values: impl Into<Values>) -> &mut Self {
        self.problem = self.problem.clone().start_from(values);
        self
    }

    /// Replaces the options.
    pub fn set_options(&mut self, options: &Options) -> &mut Self {
        if options.ranks != self.options.ranks {
            self.prepared = Prepared::default();
        }
        self.options = options.clone();
        self
    }

    /// Minimises the energy of the problem as it now stands.
    ///
    /// # Errors
    ///
    /// As [`minimize`](crate::minimize). The solver is still usable afterwards.
    pub fn solve(&mut self) -> Result<Solution, Error> {
        self.solve_with(&mut |_: &Progress| ControlFlow::Continue(()))
    }

    /// [`Self::solve`] under the eyes of an [`Observer`].
    ///
    /// # Errors
    ///
    /// As [`Self::solve`].
    pub fn solve_with(&mut self, observer: &mut dyn Observer) -> Result<Solution, Error> {
        let began = Instant::now();
        let Self { problem, options, prepared, recycler } = self;
        validate(problem, options)?;
        recycler.next_round();
        let threads = Threads::for_problem(problem, options);
        let mut solve = |instance: &Instance, memory: &mut Memory| {
            let mut run = Run {
                memory,
                options,
                tolerance: options.tolerance.or(problem.default_tolerance()),
                monitor: Monitor::new(options, observer, began),
                ledger: Ledger::default(),
                variant: Variant::default(),
                notes: Vec::new(),
            };
            let (point, end) = run.solve(instance)?;
            let report = Report {
                nodes: problem.grid().nodes().to_vec(),
                unknowns: instance.unknowns(),
                method: options.method,
                status: end.status,
                reason: end.reason,
                notes: run.notes,
                error_estimate: end.error_estimate,
                objective: point.value,
                criticality: point.criticality,
                iterations: run.monitor.iterations(),
                seconds: run.monitor.seconds(),
                threads: threads.count,
                ranks: options.ranks.count(),
                simd: rmtr_simd::instruction_set(),
                levels: LevelWork::all(&run.ledger),
                results: instance.results(&point.x, point.value)?,
            };
            Ok(Solution::new(report, instance, point.x, options))
        };
        threads.run(options, recycler, || {
            prepared.with(problem, options, &mut solve).or_else(|error| match problem.gated() {
                // What is not finite may lie where the data says that there is nothing.
                Some(gated) if error.is_undefined() => prepared.with(&gated, options, solve),
                _ => Err(error),
            })
        })
    }

    /// Runs `work` on the solver's threads and memory, with the instance of this problem.
    pub(crate) fn with_instance<T: Send>(
        &mut self,
        problem: &Problem,
        work: impl FnOnce(&Instance, &mut Memory) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let Self { options, prepared, recycler, .. } = self;
        let work = || prepared.with(problem, options, work);
        Threads::for_problem(problem, options).run(options, recycler, work)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Solver");
        debug.field("problem", &self.problem).field("options", &self.options);
        debug.finish_non_exhaustive()
    }
}
