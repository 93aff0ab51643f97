//! Derivatives through a solve.

use super::Solver;
use crate::auto::adjoint;
use crate::bounds::ActiveSet;
use crate::iterate::Task;
use crate::problem::{Instance, Sensitivity};
use crate::{Error, Solution, Values};
use ndarray::ArrayD;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::{Ledger, Multigrid};

impl Solver {
    /// The derivative of a solution's least energy in some data or a parameter, for the cost of a
    /// pass. It has one value for each node or cell of data, and no axis for a parameter.
    ///
    /// It follows the name through terms, other data and parameters, boundary values, held starts
    /// and active bounds. The solution must have converged for it to be right.
    ///
    /// ```
    /// use rmtr::{Grid, Options, Problem, Region, Solver};
    ///
    /// let spring = Problem::on(Grid::unit([9])?)
    ///     .parameter("pull", 3.0)
    ///     .boundary("pull*x")
    ///     .formula(Region::Cells, "u_x^2/2");
    /// let mut solver = Solver::new(&spring, &Options::default())?;
    /// let solution = solver.solve()?;
    /// assert!((solver.gradient(&solution, "pull")?.sum() - 3.0).abs() < 1e-6);
    /// # Ok::<(), rmtr::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the solution's problem has no such name, or its grid was made from it.
    pub fn gradient(&mut self, solution: &Solution, name: &str) -> Result<ArrayD<f64>, Error> {
        self.with_instance(solution.problem(), |instance, _| {
            let (x, names) = (&*solution.point, [name]);
            Sensitivity::admit(instance, &names)?;
            let mut sum = Sensitivity::new(instance, (x, None), &names)?;
            sum.add_held_values(&moving(instance, x).indicator(), None)?;
            Ok(sum.finish()?.remove(0))
        })
    }

    /// For each name, the derivative of the sum of `weights` times the solution's values, shaped as
    /// by [`Self::gradient`]. It costs one linear solve.
    ///
    /// # Errors
    ///
    /// As [`Self::gradient`], or if the weights are not shaped like the values, or the Hessian
    /// among the free values cannot be solved with.
    pub fn vjp(
        &mut self,
        solution: &Solution,
        weights: impl Into<Values>,
        names: &[&str],
    ) -> Result<Vec<ArrayD<f64>>, Error> {
        self.vjp_until(solution, &weights.into(), names, &mut || false)
    }

    /// [`Self::vjp`], which ends with an error once `should_stop` is true on all ranks alike.
    #[doc(hidden)]
    pub fn vjp_until(
        &mut self,
        solution: &Solution,
        weights: &Values,
        names: &[&str],
        should_stop: &mut (dyn FnMut() -> bool + Send),
    ) -> Result<Vec<ArrayD<f64>>, Error> {
        self.with_instance(solution.problem(), |instance, memory| {
            Sensitivity::admit(instance, names)?;
            let (x, ledger) = (&*solution.point, Ledger::default());
            let (task, freedom) = (Task::new(instance, &ledger), moving(instance, x));
            let mut direct = instance.sample_weights(weights)?;
            let mut on_moving = direct.clone();
            freedom.clear_held(&mut on_moving);
            direct.axpy(-1.0, &on_moving);
            let own = &mut Multigrid::for_one_hessian();
            let multigrid =
                if task.is_linear_system() { &mut memory.linear.multigrid } else { own };
            let hessian = task.hessian(x, freedom.clone());
            let solved = adjoint::solve(task, &hessian, multigrid, on_moving, should_stop);
            drop(hessian);
            let (direction, in_start) = solved.ok_or_else(|| no_adjoint(should_stop()))?;
            in_start.iter().for_each(|part| direct.axpy(1.0, part));
            let mut sum = Sensitivity::new(instance, (x, Some(&direction)), names)?;
            sum.add_held_values(&freedom.indicator(), Some(&direct))?;
            sum.finish()
        })
    }
}

fn no_adjoint(was_stopped: bool) -> Error {
    if was_stopped {
        return Error::new("the derivative was interrupted");
    }
    let cause = "its Hessian is not positive, or rounding hides a direction";
    Error::new(format!("the minimiser has no derivative here: {cause}"))
        .with_help("differentiate a solution that has converged, of a smooth energy")
}

/// The values that are neither held nor pressed against a bound.
fn moving(instance: &Instance, x: &Vector) -> Freedom {
    let Some(bounds) = &instance.bounds else { return instance.freedom().clone() };
    let (mut active, mut gradient) = (ActiveSet::new(instance.freedom()), x.zeros_like());
    instance.functional().evaluate(x, Some(&mut gradient));
    active.update(bounds, x, &gradient);
    active.truncate(instance.freedom())
}
