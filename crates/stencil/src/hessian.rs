//! The Hessian of an energy on one level, as an operator.

use crate::assembler::{Assembler, Assembly};
use crate::direct::{Around, Direct, Structure};
use crate::overlay::Overlay;
use crate::pass::Pass;
use crate::pattern::{Coupling, Pattern};
use crate::plan::Plan;
use crate::plane::{PlaneView, Workspace};
use crate::table::Table;
use rmtr_grid::internal::{Buffer, Freedom, Tally};
use rmtr_grid::{GridError, Level, Transfer, Vector};
use rmtr_simd::{Line, cells};
use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A Hessian among the free values of a level.
///
/// On the finest level it holds no rows. A coarsened one stores its symmetric half, or just a few
/// lines if its coefficients are constant.
///
/// Its rows and its columns are zero where values are held, so it is symmetric on all vectors.
/// What a vector has there is ignored, and sweeps leave zeros there.
#[derive(Clone)]
pub struct Hessian<'a> {
    pub(crate) freedom: Freedom,
    pub(crate) pattern: Arc<Pattern>,
    pub(crate) rows: Rows<'a>,
    /// A faster way to sweep and multiply, if it has one.
    pub(crate) direct: Option<&'a Direct>,
    /// On the finest level.
    pub(crate) structure: Option<&'a Structure>,
}

#[derive(Clone)]
pub(crate) enum Rows<'a> {
    Stored(Arc<Table>),
    /// Made when they are needed.
    Live(Assembly<'a>),
}

/// One thread's access to the rows.
pub(crate) enum Reader<'a> {
    Stored(&'a Table, &'a Level),
    Live(Box<Assembler<'a>>),
}

impl Reader<'_> {
    #[inline]
    pub(crate) fn require(&mut self, planes: Range<isize>) {
        if let Self::Live(assembler) = self {
            assembler.require(planes);
        }
    }

    /// A plane that has been required.
    #[inline]
    pub(crate) fn plane(&self, index: isize) -> &[f64] {
        match self {
            Self::Stored(table, level) => table.plane(level, index),
            Self::Live(assembler) => assembler.plane(index),
        }
    }

    /// A plane that has been required, and those that follow it in memory.
    #[inline]
    pub(crate) fn planes_from(&self, index: isize) -> &[f64] {
        match self {
            Self::Stored(table, level) => table.planes_from(level, index),
            Self::Live(assembler) => assembler.planes_from(index),
        }
    }

    /// How many planes from this one are the same, or else follow it in memory.
    #[inline]
    pub(crate) fn in_step(&self, index: usize, plane_len: usize) -> usize {
        match self {
            Self::Stored(table, level) if table.miniature().is_some() => {
                table.alike_until(level, index) - index
            }
            _ => self.planes_from(index as isize).len() / plane_len,
        }
    }

    /// Where a row lies in its plane.
    #[inline]
    pub(crate) fn row(&self, index: usize) -> usize {
        match self {
            Self::Stored(table, level) => table.row(level, index),
            Self::Live(_) => index,
        }
    }

    #[inline]
    pub(crate) fn uniform(&self) -> Range<usize> {
        if let Self::Stored(table, _) = self { table.uniform() } else { 0..0 }
    }
}

impl Hessian<'_> {
    /// The level that it works on.
    #[inline]
    pub fn level(&self) -> &Level {
        self.freedom.level()
    }

    /// A vector of zeros that fits it.
    pub fn zeros(&self) -> Vector {
        Vector::zeros(self.level(), self.freedom.fields())
    }

    /// The number of values that may move.
    pub fn unknowns(&self) -> usize {
        self.freedom.unknowns()
    }

    /// Writes `H · vector`, and zero where values are held.
    pub fn product(&self, vector: &Vector, out: &mut Vector) -> Result<(), GridError> {
        self.check([vector, out])?;
        self.multiply(None, &self.free_part(vector), out);
        Ok(())
    }

    /// Writes `gradient + H · step`, the gradient of the quadratic model, and zero where values
    /// are held.
    pub fn model_gradient(
        &self,
        gradient: &Vector,
        step: &Vector,
        out: &mut Vector,
    ) -> Result<(), GridError> {
        self.check([gradient, step, out])?;
        self.multiply(Some(gradient), &self.free_part(step), out);
        Ok(())
    }

    /// Minimises the model `⟨gradient, step⟩ + ½⟨step, H·step⟩` along each free axis in turn: one
    /// Gauss-Seidel sweep. Axes without positive curvature are skipped.
    ///
    /// The order does not depend on the number of threads. If [`Self::is_red_black`], nodes whose
    /// indices have an even sum go first. Otherwise the first index is coloured modulo the
    /// stencil's radius plus one (in 1D not at all), and on each line even nodes precede odd ones.
    pub fn sweep(&self, gradient: &Vector, step: &mut Vector) -> Result<(), GridError> {
        self.sweep_once(gradient, step, false)
    }

    /// [`Self::sweep`] in the reverse order. A cycle that sweeps forward on its way down and
    /// backward on its way up is symmetric, as conjugate gradients need.
    pub fn sweep_backward(&self, gradient: &Vector, step: &mut Vector) -> Result<(), GridError> {
        self.sweep_once(gradient, step, true)
    }

    fn sweep_once(
        &self,
        gradient: &Vector,
        step: &mut Vector,
        backward: bool,
    ) -> Result<(), GridError> {
        self.check([gradient, step])?;
        self.freedom.clear_held(step);
        self.by_rows().run(Pass { sweeps: 1, backward, ..Pass::new(gradient, step) });
        Ok(())
    }

    /// One where a value is held, and zero where it may move.
    pub fn held_mask(&self) -> Vector {
        let mut mask = self.zeros();
        self.freedom.fill_held(&mut mask, 1.0);
        mask
    }

    /// The diagonal, and zero where values are held.
    pub fn diagonal(&self) -> Vector {
        let (shape, fields) = (self.level().line(), self.freedom.fields());
        let mut diagonal = self.zeros();
        diagonal.fill_planes(
            || self.reader(1),
            |reader, i, plane| {
                reader.require(i as isize..i as isize + 1);
                for line in 0..self.level().dims()[1] * fields {
                    let from = self.diagonal_line(line / fields, line % fields);
                    plane[shape.span(line)]
                        .copy_from_slice(&reader.plane(i as isize)[shape.span(from)]);
                }
                self.freedom.clear_plane(i, plane);
            },
        );
        diagonal
    }

    /// Whether two colours suffice: no two nodes of one colour on a chessboard are coupled.
    pub fn is_red_black(&self) -> bool {
        let level = self.level();
        let even = |axis: usize| !level.periodic()[axis] || level.dims()[axis].is_multiple_of(2);
        self.pattern.is_red_black() && (0..3).all(even)
    }

    /// The transfer that suits it: along its strongly coupled axes. `None` on a coarsest level.
    pub fn transfer(&self) -> Option<Transfer> {
        self.transfer_for(&self.sample_rows())
    }

    /// The Galerkin operator `PᵀHP`. Times [`Transfer::sigma`], that is `RHP`.
    pub fn coarsen(&self, transfer: &Transfer) -> Result<Hessian<'static>, GridError> {
        if transfer.fine() != self.level() {
            return Err(GridError::OtherLevel);
        }
        let (coarse, pattern) = (transfer.coarse(), self.coarse_pattern(transfer));
        if (0..3).any(|a| coarse.periodic()[a] && coarse.dims()[a] <= pattern.radius()[a]) {
            let cause =
                "a periodic axis would get too short for this stencil: use Hessian::transfer";
            return Err(GridError::Geometry(cause.into()));
        }
        Ok(self.galerkin(transfer))
    }

    /// The vector with zeros where values are held. Most have them already, and are not copied.
    pub(crate) fn free_part<'v>(&self, vector: &'v Vector) -> Cow<'v, Vector> {
        let mut part = Cow::Borrowed(vector);
        if !self.freedom.is_clear(vector) {
            self.freedom.clear_held(part.to_mut());
        }
        part
    }

    pub(crate) fn check<const N: usize>(&self, vectors: [&Vector; N]) -> Result<(), GridError> {
        vectors.iter().try_for_each(|vector| vector.expect(self.level(), self.freedom.fields()))
    }

    /// A reader that keeps `keep` planes besides those that one plane's rows are spread over.
    pub(crate) fn reader(&self, keep: usize) -> Reader<'_> {
        self.reader_of(keep, None)
    }

    /// The same for a [`PlaneView`], which finds the entries outside the overlay by itself.
    pub(crate) fn view_reader(&self, keep: usize) -> Reader<'_> {
        self.reader_of(keep, self.overlay().map(|(overlay, _)| overlay))
    }

    fn reader_of<'r>(&'r self, keep: usize, overlay: Option<&'r Overlay>) -> Reader<'r> {
        match &self.rows {
            Rows::Stored(table) => Reader::Stored(table, self.level()),
            Rows::Live(job) => {
                let keep = keep + self.pattern.radius()[0];
                Reader::Live(Box::new(Assembler::new(Assembly { overlay, ..*job }, keep)))
            }
        }
    }

    /// The entries that vary, and the table of the others, if passes keep them apart.
    #[inline]
    pub(crate) fn overlay(&self) -> Option<(&Overlay, &Table)> {
        if let Rows::Live(job) = &self.rows { job.overlay.zip(job.base) } else { None }
    }
}

#[doc(hidden)]
impl Hessian<'_> {
    /// Which values may move.
    pub fn freedom(&self) -> &Freedom {
        &self.freedom
    }

    /// Whether all rows away from the faces and the mask are alike.
    #[inline]
    pub fn is_constant(&self) -> bool {
        matches!(&self.rows, Rows::Stored(table) if table.miniature().is_some())
    }

    /// The same Hessian, whose passes make its rows even if they need not.
    pub fn by_rows(&self) -> Self {
        Self { direct: None, ..self.clone() }
    }

    /// Whether passes apply it straight from the data. They then sweep the fields of a node together.
    pub fn is_direct(&self) -> bool {
        self.direct.is_some()
    }

    /// Whether its products take differences first, so that its rows' rounding does not reach them.
    pub fn takes_differences(&self) -> bool {
        matches!(self.direct, Some(Direct::Network(_)))
    }

    /// The ratio between the stiffest and the softest strain of a cell, where that is known.
    pub fn stiffness_spread(&self) -> Option<f64> {
        if let Some(Direct::Elements(elements)) = self.direct {
            Some(elements.spread)
        } else {
            None
        }
    }

    /// How many nodes apart two coupled ones can be, along any axis.
    pub fn radius(&self) -> usize {
        self.pattern.radius().into_iter().max().unwrap_or(0)
    }

    /// The entries that a row-by-row store would keep for each node.
    pub fn entries_per_node(&self) -> usize {
        self.pattern.slots().len()
    }

    /// The same on the coarse side of a transfer.
    pub fn coarse_entries_per_node(&self, transfer: &Transfer) -> usize {
        self.coarse_pattern(transfer).slots().len()
    }

    /// Writes `gradient + H · vector` for vectors that are known to fit. `vector` must be zero where
    /// values are held.
    pub fn multiply(&self, gradient: Option<&Vector>, vector: &Vector, out: &mut Vector) {
        vector.fetch_halos();
        if let Some(direct) = self.direct {
            let state = || {
                (
                    direct.sweeper(&self.freedom, 1),
                    Buffer::zeros(self.level().plane_len(vector.fields())),
                )
            };
            out.fill_planes(state, |(sweeper, zeros), i, plane| {
                let index = i as isize;
                let steps = [index - 1, index, index + 1]
                    .map(|at| self.level().wrap(0, at).map(|_| Line::Plain(vector.plane(at))));
                sweeper.model_gradient(
                    Around { index, steps, gradient: gradient.map_or(zeros, |g| g.plane(index)) },
                    cells(plane),
                );
            });
            return;
        }
        let (shape, plan) = (self.level().line(), Plan::new(self));
        let state = || (self.view_reader(1), Workspace::new(shape));
        out.fill_planes(state, |(reader, workspace), i, plane| {
            let source = |index| Line::Plain(vector.plane(index));
            let view = PlaneView::new(
                (self, &plan),
                reader,
                i as isize..i as isize + 1,
                gradient.map(|g| g.plane(i as isize)),
                source,
            );
            let plane = cells(plane);
            view.model_gradient(
                (workspace, usize::MAX),
                |lines| shape.lines_mut(plane, lines),
                |_| {},
            );
        });
    }

    /// The least entry of the diagonal, those of held values included, but at most zero.
    pub fn least_diagonal(&self) -> f64 {
        let (level, fields) = (self.level(), self.freedom.fields());
        let plane = |reader: &mut Reader, i: usize| {
            reader.require(i as isize..i as isize + 1);
            let least = |line| {
                let span = level.line().span(self.diagonal_line(line / fields, line % fields));
                rmtr_simd::extremes([&reader.plane(i as isize)[span], &[]])[0]
            };
            Tally::max(-(0..level.dims()[1] * fields).map(least).fold(0.0, f64::min))
        };
        -level.tally(|| self.reader(1), plane).maxima[0]
    }

    /// One entry of the diagonal.
    pub fn diagonal_at(&self, [i, j, k]: [usize; 3], field: usize) -> f64 {
        let (level, shape) = (self.level(), self.level().line());
        let mine = level.owned().contains(&i).then(|| {
            let mut reader = self.reader(1);
            reader.require(i as isize..i as isize + 1);
            let line = self.diagonal_line(j, field);
            Tally::sum(shape.get(shape.line(reader.plane(i as isize), line), k))
        });
        level.total(mine.as_slice()).sums[0]
    }
}

impl Hessian<'_> {
    /// Where the diagonal of a row lies in a reader's plane.
    #[inline]
    pub(crate) fn diagonal_line(&self, row: usize, field: usize) -> usize {
        self.stored_row(row) * self.pattern.slots().len() + self.pattern.row(field)[0].slot
    }

    /// Where a view finds a coupling that this row holds: which of its holders, and which line.
    #[inline]
    pub(crate) fn holder(&self, coupling: &Coupling, row: usize) -> (usize, usize) {
        let (back, slot) = (coupling.holder[0].unsigned_abs(), coupling.slot);
        match self.overlay().map(|(overlay, _)| overlay.line(slot)) {
            None => (back, self.stored_row(row) * self.pattern.slots().len() + slot),
            Some(Some(line)) => (2 * back, line),
            Some(None) => (2 * back + 1, slot),
        }
    }

    /// Whether the even nodes of a line, or the odd ones, may be coupled to each other.
    #[inline]
    pub(crate) fn couples_a_parity(&self) -> bool {
        let shape = self.level().line();
        (shape.is_periodic() && shape.nodes() % 2 == 1) || self.pattern.radius()[2] > 1
    }

    /// Where a row lies in a reader's plane.
    #[inline]
    pub(crate) fn stored_row(&self, row: usize) -> usize {
        match &self.rows {
            Rows::Stored(table) => table.row(self.level(), row),
            Rows::Live(_) => row,
        }
    }
}

impl fmt::Debug for Hessian<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Hessian");
        debug.field("nodes", &self.level().nodes()).field("radius", &self.pattern.radius());
        debug.finish_non_exhaustive()
    }
}
