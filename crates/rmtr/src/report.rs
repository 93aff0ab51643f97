//! What a run did.

use crate::Method;
use rmtr_multigrid::internal::{Ledger, LevelKind, Work};
use std::fmt;

/// Why a run ended. It displays as in the JSON report, such as `iteration_limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The tolerance is met.
    Converged,
    /// No step makes progress any more, most often because the tolerance is below rounding.
    Stalled,
    /// The energy falls without limit.
    Unbounded,
    /// The budget of iterations is spent.
    IterationLimit,
    /// The budget of time is spent.
    TimeLimit,
    /// An observer stopped the run.
    Interrupted,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
        })
    }
}

/// All work on grids of one size, in the multilevel start and in preconditioners too.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LevelWork {
    /// The nodes on each axis.
    pub nodes: Vec<usize>,
    /// How its unknowns and its Hessian were kept.
    pub kind: LevelKind,
    /// Sweeps of coordinate minimisation.
    pub sweeps: u64,
    /// Hessian-vector products, including the residuals that follow sweeps.
    pub products: u64,
    /// Values of the objective.
    pub values: u64,
    /// Gradients of the objective.
    pub gradients: u64,
    /// Hessians taken at a new point, or coarsened to this level.
    pub hessians: u64,
}

impl LevelWork {
    /// All that a ledger has counted, from the coarsest level to the finest.
    pub(crate) fn all(ledger: &Ledger) -> Vec<Self> {
        let level = |Work { nodes, kind, sweeps, products, values, gradients, hessians }| Self {
            nodes,
            kind,
            sweeps,
            products,
            values,
            gradients,
            hessians,
        };
        ledger.levels().into_iter().map(level).collect()
    }
}

/// The outcome of a run. It displays as a short summary and a table of the work.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The nodes on each axis, boundary included.
    pub nodes: Vec<usize>,
    /// The values that were free to move.
    pub unknowns: usize,
    /// The algorithm.
    pub method: Method,
    /// Why it ended.
    pub status: Status,
    /// For every status but [`Status::Converged`], what happened and what may help.
    pub reason: Option<String>,
    /// What the run could not use of the problem, or do as asked, and what would help.
    pub notes: Vec<String>,
    /// The estimated distance to the minimiser in the max norm, rounding included, as a share of
    /// the answer's range. `None` where the run had no need or no means to estimate it.
    pub error_estimate: Option<f64>,
    /// The energy at exactly the point returned.
    pub objective: f64,
    /// The max norm of the projected gradient at exactly the point returned.
    pub criticality: f64,
    /// The iterations on the finest grid.
    pub iterations: usize,
    /// The time for set-up and solve.
    pub seconds: f64,
    /// The threads in each process.
    pub threads: usize,
    /// The processes.
    pub ranks: usize,
    /// The instruction set: `avx512`, `avx2`, `neon` or `baseline`.
    pub simd: &'static str,
    /// From the coarsest to the finest.
    pub levels: Vec<LevelWork>,
    /// The problem's results at exactly the point returned, in the order of their statement.
    pub results: Vec<(String, f64)>,
}

fn count(nodes: &[usize]) -> f64 {
    nodes.iter().map(|&n| n as f64).product()
}

pub(crate) fn shape(nodes: &[usize]) -> String {
    Vec::from_iter(nodes.iter().map(usize::to_string)).join("x")
}

impl Report {
    /// The sweeps and products on all levels, each weighted by its share of the finest grid's
    /// nodes.
    pub fn work(&self) -> f64 {
        let units =
            |level: &LevelWork| (level.sweeps + level.products) as f64 * count(&level.nodes);
        self.levels.iter().map(units).sum::<f64>() / count(&self.nodes)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { status, iterations, seconds, method, threads, simd, ranks, .. } = self;
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        writeln!(
            f,
            "{status} after {iterations} iteration{} in {seconds:.3} s",
            plural(*iterations)
        )?;
        if let Some(reason) = &self.reason {
            writeln!(f, "reason       {reason}")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(f, "note         {note}"))?;
        writeln!(f, "objective    {:.12e}", self.objective)?;
        for (name, value) in &self.results {
            writeln!(f, "{name:12} {value:.12e}")?;
        }
        writeln!(f, "criticality  {:.2e}", self.criticality)?;
        if let Some(error) = self.error_estimate {
            writeln!(f, "error        {error:.1e} of the range, estimated")?;
        }
        writeln!(f, "unknowns     {} on {} nodes", self.unknowns, shape(&self.nodes))?;
        write!(f, "method       {method}, {simd}, {threads} thread{}", plural(*threads))?;
        if *ranks > 1 {
            write!(f, " in each of {ranks} ranks")?;
        }
        writeln!(f, "\nwork         {:.1} sweeps and products of the finest grid\n", self.work())?;
        write!(f, "{:>16}    sweeps  products    values gradients  hessians  kind", "nodes")?;
        for LevelWork { nodes, kind, sweeps, products, values, gradients, hessians } in &self.levels
        {
            let nodes = shape(nodes);
            write!(
                f,
                "\n{nodes:>16} {sweeps:9} {products:9} {values:9} {gradients:9} {hessians:9}  {kind}"
            )?;
        }
        Ok(())
    }
}
