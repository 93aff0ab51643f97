//! Objectives that are no sum of local terms.

mod hand_written;
mod hessian;

pub(crate) use hand_written::{HandWritten, RowsGiven};

use rmtr_grid::Grid;

/// An objective with hand-written derivatives. Give it to
/// [`Problem::objective`](crate::Problem::objective), alone or beside terms, and test it with
/// [`check`](crate::check).
///
/// Every slice has one value for each node of each field, held ones included, in the C order of
/// [`Solution::values`](crate::Solution::values). What is written for held values is ignored.
///
/// The three required methods give Newton steps by conjugate gradients. The others make a run
/// multilevel:
///
/// | The objective has | [`Auto`](crate::Method::Auto) | [`Fm`](crate::Method::Fm) |
/// |---|---|---|
/// | Exact, sparse rows | Multigrid | Every variant |
/// | Rows that are not [exact](Self::rows_are_exact), or terms beside it | A multigrid cycle on those preconditions its products | As without rows |
/// | [`on_grid`](Self::on_grid) | A multilevel start | That, and without rows it recurses on these functions, with truncated conjugate gradients as its Taylor step |
///
/// [`Report::notes`](crate::Report::notes) says so if rows are too dense to use, or if `fm` has
/// nothing to recurse on.
///
/// ```
/// use rmtr::{Grid, Objective, Options, Problem};
///
/// /// `Σ(uᵢ − 1)² + (Σuᵢ)²`, whose Hessian is dense.
/// struct Crowded;
///
/// impl Objective for Crowded {
///     fn value(&self, u: &[f64]) -> f64 {
///         u.iter().map(|u| (u - 1.0).powi(2)).sum::<f64>() + u.iter().sum::<f64>().powi(2)
///     }
///
///     fn gradient(&self, u: &[f64], out: &mut [f64]) {
///         let sum: f64 = u.iter().sum();
///         out.iter_mut().zip(u).for_each(|(out, u)| *out = 2.0 * (u - 1.0 + sum));
///     }
///
///     fn hessian_product(&self, _: &[f64], v: &[f64], out: &mut [f64]) {
///         let sum: f64 = v.iter().sum();
///         out.iter_mut().zip(v).for_each(|(out, v)| *out = 2.0 * (v + sum));
///     }
/// }
///
/// let problem = Problem::on(Grid::unit([99])?).objective(Crowded);
/// assert!(rmtr::check(&problem, &Options::default())?.derivatives_agree());
/// let solution = rmtr::minimize(&problem, &Options::default())?;
/// assert!((solution.values()[[7]] - 0.01).abs() < 1e-9);
/// # Ok::<(), rmtr::Error>(())
/// ```
pub trait Objective: Send + Sync {
    /// The objective at `x`. Where it is undefined, return NaN.
    fn value(&self, x: &[f64]) -> f64;

    /// Writes the partial derivatives at `x` to `out`, which starts as zeros.
    fn gradient(&self, x: &[f64], out: &mut [f64]);

    /// Writes the Hessian at `x` times `vector` to `out`, which starts as zeros.
    fn hessian_product(&self, x: &[f64], vector: &[f64], out: &mut [f64]);

    /// Whether [`hessian_row`](Self::hessian_row) is implemented.
    fn has_rows(&self) -> bool {
        false
    }

    /// Pushes the column and the value of each entry in one row of the Hessian at `x`. Repeated
    /// columns add up. A row is used and dropped: only coarser levels are stored.
    fn hessian_row(&self, x: &[f64], row: usize, entries: &mut Vec<(usize, f64)>) {
        let _ = (x, row, entries);
    }

    /// Whether the rows are those of the Hessian. If not, they only precondition, and may leave
    /// out what is dense, such as a penalty on the mean. They should still be symmetric, and
    /// positive semidefinite together with the problem's terms.
    fn rows_are_exact(&self) -> bool {
        true
    }

    /// Whether the Hessian is the same at every point, which saves work.
    fn is_quadratic(&self) -> bool {
        false
    }

    /// The same objective on a coarser grid over the same box, scaled to have about the same value.
    fn on_grid(&self, grid: &Grid) -> Option<Box<dyn Objective>> {
        let _ = grid;
        None
    }
}
