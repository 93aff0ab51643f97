//! The point that a run returns, and what can be computed from it.

use crate::problem::{Instance, Probe, unknown};
use crate::threads::{Threads, locally};
use crate::{Error, Options, Part, Problem, Report};
use ndarray::{ArrayD, ArrayViewD, Axis};
use rmtr_grid::Vector;
use rmtr_grid::internal::Recycler;
use rmtr_stencil::{Expr, Region, Site, Term};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

/// The best point of a run, and its report.
///
/// It keeps its [`Problem`], and reads that problem's data again for sums and maps. Over MPI those
/// are collective.
#[derive(Clone, Debug)]
pub struct Solution {
    report: Report,
    /// Nothing changes the closures inside, so a panic cannot leave them half done.
    origin: Arc<AssertUnwindSafe<(Arc<Problem>, Options)>>,
    pub(crate) point: Arc<Vector>,
    /// The point in the order of an array, made when it is first asked for.
    array: OnceLock<ArrayD<f64>>,
}

impl Solution {
    pub(crate) fn new(report: Report, instance: &Instance, x: Vector, options: &Options) -> Self {
        let origin = Arc::new(AssertUnwindSafe((instance.shared_problem(), options.clone())));
        Self { report, origin, point: Arc::new(x), array: OnceLock::new() }
    }

    /// What the run did. Look at its [`status`](Report::status) before you trust the values.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        &self.origin.0.0
    }

    /// The value at every node, boundary included, indexed along x, y and z. With several fields,
    /// the field is an extra first axis. Over MPI it is this process's [`slab`](Self::slab).
    pub fn values(&self) -> ArrayViewD<'_, f64> {
        // The copy is made outside the lock, so that no thread waits on another's threads.
        let array = self.array.get().unwrap_or_else(|| {
            let array = self.to_array();
            self.array.get_or_init(|| array)
        });
        array.view()
    }

    /// [`Self::values`] as an array of its own.
    pub fn into_values(mut self) -> ArrayD<f64> {
        self.array.take().unwrap_or_else(|| self.to_array())
    }

    fn to_array(&self) -> ArrayD<f64> {
        locally(self.report.threads, self.point.level().size(), || self.point.to_array())
    }

    /// Writes [`Self::values`], in C order, to memory of just that size.
    #[doc(hidden)]
    pub fn copy_values_to(&self, out: &mut [f64]) {
        locally(self.report.threads, out.len(), || self.point.copy_to(out));
    }

    /// The values of the field of this name, if there is one.
    pub fn field(&self, name: &str) -> Option<ArrayViewD<'_, f64>> {
        let index = self.problem().field_names().position(|known| known == name)?;
        let values = self.values();
        Some(if self.point.fields() > 1 { values.index_axis_move(Axis(0), index) } else { values })
    }

    /// The indices along x that this process holds: all of them, unless the grid is split.
    pub fn slab(&self) -> Range<usize> {
        slab(&self.point)
    }

    /// The sum of a term, written as in a problem file, at these values.
    ///
    /// ```
    /// use rmtr::{Face, Grid, Options, Problem, Region};
    ///
    /// let layers = Problem::on(Grid::unit([8, 4])?.centred()?)
    ///     .data("k", "where(x < 0.5, 1, 3)")
    ///     .boundary_on(Face::XMin, 0.0)
    ///     .boundary_on(Face::XMax, 1.0)
    ///     .formula(Region::Edges, "harmonic(k)*u_s^2/2");
    /// let solution = rmtr::minimize(&layers, &Options::default())?;
    /// let flux = solution.integrate(Region::EdgesAlong(rmtr::Axis::X), "harmonic(k)*u_s")?;
    /// assert!((flux - 1.5).abs() < 1e-6);
    /// # Ok::<(), rmtr::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the formula has a mistake, or the data can no longer be read.
    pub fn integrate(&self, region: Region, text: &str) -> Result<f64, Error> {
        self.probe(self.compile(region, text)?, Probe::sum)
    }

    /// [`Self::integrate`] for a closure.
    ///
    /// # Errors
    ///
    /// As [`Self::integrate`].
    pub fn integrate_with(
        &self,
        region: Region,
        density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>,
    ) -> Result<f64, Error> {
        self.probe(Term::new(region, density), Probe::sum)
    }

    /// The density of a term at these values.
    ///
    /// Over cells it has one value a cell: the mean over its simplices or Gauss points. Any other
    /// has one a node. Over edges that is the mean over the node's edges along an axis, half edges
    /// included, summed over the axes.
    ///
    /// # Errors
    ///
    /// As [`Self::integrate`].
    pub fn map(&self, region: Region, text: &str) -> Result<ArrayD<f64>, Error> {
        self.probe(self.compile(region, text)?, Probe::density)
    }

    /// [`Self::map`] for a closure.
    ///
    /// # Errors
    ///
    /// As [`Self::integrate`].
    pub fn map_with(
        &self,
        region: Region,
        density: impl for<'g> FnOnce(&Site<'g>) -> Expr<'g>,
    ) -> Result<ArrayD<f64>, Error> {
        self.probe(Term::new(region, density), Probe::density)
    }

    /// The map that [`Problem::map`] gave this name.
    ///
    /// # Errors
    ///
    /// If there is none, or the data can no longer be read.
    pub fn named_map(&self, name: &str) -> Result<ArrayD<f64>, Error> {
        let missing = || unknown("map", name, self.problem().maps().map(|(name, _)| name));
        let (region, text) = self.problem().map_term(name).ok_or_else(missing)?;
        self.map(*region, text)
    }

    /// An error that names the first of the [results](Report::results) that is not finite.
    ///
    /// # Errors
    ///
    /// If there is one. The run itself does not fail for it, since the answer may still be wanted.
    pub fn check_results(&self) -> Result<(), Error> {
        let Some((name, value)) = self.report.results.iter().find(|(_, value)| !value.is_finite())
        else {
            return Ok(());
        };
        let cure = "look for a division by zero, or a root, logarithm or NaN at some node, and \
                    guard it with `where`";
        let error = Error::new(format!("it is {value}, which is not finite")).with_help(cure);
        Err(error.about(Part::Result(name.clone(), None)))
    }

    /// The same point, with the names of another problem that has the same grid and fields.
    #[doc(hidden)]
    pub fn with_names_of(&self, problem: Problem) -> Self {
        assert!(problem.grid() == self.problem().grid());
        assert!(problem.field_names().eq(self.problem().field_names()));
        let origin = Arc::new(AssertUnwindSafe((Arc::new(problem), self.origin.0.1.clone())));
        Self {
            report: self.report.clone(),
            origin,
            point: self.point.clone(),
            array: OnceLock::new(),
        }
    }

    fn compile(&self, region: Region, text: &str) -> Result<Term, Error> {
        self.problem().check_names()?;
        self.problem().compile_term(region, text).map_err(|error| error.about(Part::Term(region)))
    }

    fn probe<T: Send>(&self, term: Term, read: fn(&Probe) -> Result<T, Error>) -> Result<T, Error> {
        let (problem, options) = &self.origin.0;
        let work = || read(&Probe::new(problem, options.ranks.0.as_ref(), &self.point, term)?);
        Threads::for_problem(problem, options).run(options, &mut Recycler::default(), work)
    }
}

pub(crate) fn slab(point: &Vector) -> Range<usize> {
    let level = point.level();
    if level.link().is_some() { level.owned() } else { 0..level.nodes()[0] }
}
