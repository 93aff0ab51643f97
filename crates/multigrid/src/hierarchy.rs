//! The Galerkin levels below a Hessian, with linear interpolation between them.

use crate::operator::Hessian;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Transfer, Vector};
use rmtr_stencil::internal::RowSample;
use std::borrow::Cow;

/// A level with at most this many nodes for each field is solved exactly. It still has the rigid
/// motions of a 3D body.
const COARSEST_NODES: usize = 9;

/// Strains that differ less in stiffness slow the cycles, which shows, but cannot hide from them.
const BENIGN_SPREAD: f64 = 1e4;

/// Whether a level is solved exactly.
pub fn is_small(freedom: &Freedom) -> bool {
    freedom.off_faces() <= COARSEST_NODES * freedom.fields()
}

/// A level below the finest.
pub struct CoarseLevel {
    /// From the next finer level.
    pub transfer: Transfer,
    /// `PᵀHP`.
    pub hessian: Hessian<'static>,
}

/// The levels that are grids.
pub struct Hierarchy {
    /// From fine to coarse. There are none below a grid that is tiny itself.
    pub levels: Vec<CoarseLevel>,
    /// For each field, about the sum of the finest diagonal's magnitudes.
    pub(crate) traces: Vec<f64>,
    /// Whether a stiff term may have a kernel that neither sweeps nor coarse functions can follow.
    pub(crate) may_lock: bool,
    /// Of the last level.
    pub(crate) sample: RowSample,
}

impl Hierarchy {
    /// All levels, down to one that is solved exactly.
    pub fn below(finest: &Hessian) -> Self {
        let mut hierarchy = Self::empty(finest);
        while hierarchy.deepen(finest) {}
        hierarchy
    }

    pub(crate) fn empty(finest: &Hessian) -> Self {
        let sample = finest.rows().sample_rows();
        let is_benign = |rows: &rmtr_stencil::Hessian| match finest.freedom().fields() {
            1 => rows.radius() <= 1 && !sample.has_repelling_links(),
            _ => rows.stiffness_spread().is_some_and(|spread| spread <= BENIGN_SPREAD),
        };
        Self {
            may_lock: !finest.rows().streamed().is_some_and(is_benign),
            levels: Vec::new(),
            traces: sample.traces.clone(),
            sample,
        }
    }

    pub(crate) fn last<'a>(&'a self, finest: &'a Hessian<'a>) -> &'a Hessian<'a> {
        self.levels.last().map_or(finest, |level| &level.hessian)
    }

    /// Adds a level, unless the last cannot be coarsened or need not be.
    pub(crate) fn deepen(&mut self, finest: &Hessian) -> bool {
        let fine = self.last(finest);
        let large = !is_small(fine.freedom());
        let Some(transfer) = large.then(|| fine.rows().transfer_for(&self.sample)).flatten() else {
            return false;
        };
        let hessian = fine.galerkin(&transfer);
        self.sample = hessian.rows().sample_rows();
        self.levels.push(CoarseLevel { transfer, hessian });
        true
    }

    /// Applies every `Pᵀ` in turn.
    pub(crate) fn restrict<'a>(&self, finest: &'a Vector) -> Cow<'a, Vector> {
        self.levels.iter().fold(Cow::Borrowed(finest), |fine, CoarseLevel { transfer, hessian }| {
            let mut coarse = hessian.zeros();
            transfer.restrict_from(&fine, &mut coarse);
            hessian.freedom().clear_held(&mut coarse);
            Cow::Owned(coarse)
        })
    }

    /// Applies every `P` in turn, and drops what `finest` holds.
    pub(crate) fn prolong(&self, mut vector: Vector, finest: &Hessian) -> Vector {
        for CoarseLevel { transfer, .. } in self.levels.iter().rev() {
            let mut fine = Vector::zeros(transfer.fine(), vector.fields());
            transfer.prolong_onto(&vector, &mut fine);
            vector = fine;
        }
        finest.freedom().clear_held(&mut vector);
        vector
    }
}
