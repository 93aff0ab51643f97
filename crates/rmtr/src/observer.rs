//! Watching a run, and stopping it.

use crate::TraceRow;
use ndarray::ArrayD;
use rmtr_grid::Vector;
use std::ops::{ControlFlow, Range};

/// Sees every iteration, on the grids of the multilevel start too, and can stop the run. The run
/// then ends as [`Interrupted`](crate::Status::Interrupted), with its best point.
///
/// A closure is an observer:
///
/// ```
/// use rmtr::{Grid, Options, Problem, Progress};
/// use std::ops::ControlFlow;
///
/// let problem = Problem::on(Grid::unit([33, 33])?)
///     .boundary(0.0)
///     .cells(|at| at.gradient_squared().powi(2) - at.u());
/// let mut history = Vec::new();
/// let mut record = |progress: &Progress| {
///     history.extend(progress.is_finest().then(|| progress.objective()));
///     ControlFlow::Continue(())
/// };
/// let solution = rmtr::minimize_with(&problem, &Options::default(), &mut record)?;
/// assert_eq!(history.last(), Some(&solution.report().objective));
/// # Ok::<(), rmtr::Error>(())
/// ```
pub trait Observer: Send {
    /// Called at the start on each grid, and after each iteration.
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()>;

    /// Asked often within an iteration, so that a long one can be cut short. Once it is true, it
    /// should stay so.
    fn should_stop(&mut self) -> bool {
        false
    }

    /// Whether to call [`trace`](Self::trace). It is asked once, when the run begins. A trace
    /// changes neither the steps nor the work that the report counts.
    fn wants_trace(&self) -> bool {
        false
    }

    /// Called after each iteration on each level, those of the recursion included.
    ///
    /// ```
    /// use rmtr::{Grid, Method, Observer, Options, Problem, Progress, StepKind, TraceRow};
    /// use std::ops::ControlFlow;
    ///
    /// struct Recorder(Vec<TraceRow>);
    ///
    /// impl Observer for Recorder {
    ///     fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
    ///         ControlFlow::Continue(())
    ///     }
    ///
    ///     fn wants_trace(&self) -> bool {
    ///         true
    ///     }
    ///
    ///     fn trace(&mut self, row: &TraceRow) {
    ///         self.0.push(*row);
    ///     }
    /// }
    ///
    /// let problem = Problem::on(Grid::unit([33, 33])?)
    ///     .boundary(0.0)
    ///     .cells(|at| at.gradient_squared() / 2.0 - at.u());
    /// let (options, mut rows) = (Options::default().method(Method::Fm), Recorder(Vec::new()));
    /// rmtr::minimize_with(&problem, &options.tolerance(1e-9), &mut rows)?;
    /// assert!(rows.0.iter().any(|row| row.level == 3 && row.step == StepKind::Recursive));
    /// # Ok::<(), rmtr::Error>(())
    /// ```
    fn trace(&mut self, row: &TraceRow) {
        let _ = row;
    }
}

impl<F: FnMut(&Progress) -> ControlFlow<()> + Send> Observer for F {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// The state of a run between two iterations.
#[derive(Debug)]
pub struct Progress<'a> {
    pub(crate) point: &'a Vector,
    pub(crate) is_finest: bool,
    pub(crate) iteration: usize,
    pub(crate) objective: f64,
    pub(crate) criticality: f64,
    pub(crate) seconds: f64,
}

impl Progress<'_> {
    /// The nodes on each axis of the current grid.
    pub fn nodes(&self) -> &[usize] {
        self.point.level().nodes()
    }

    /// Whether this is the problem's own grid, and not one of the multilevel start.
    pub fn is_finest(&self) -> bool {
        self.is_finest
    }

    /// The iterations so far on this grid.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The energy at the current point.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The max norm of the projected gradient at the current point.
    pub fn criticality(&self) -> f64 {
        self.criticality
    }

    /// The time since the run began.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// A copy of the current point, shaped like [`Solution::values`](crate::Solution::values).
    pub fn to_values(&self) -> ArrayD<f64> {
        self.point.to_array()
    }

    /// The indices along x that this process holds: all of them, unless the grid is split.
    pub fn slab(&self) -> Range<usize> {
        crate::solution::slab(self.point)
    }
}
