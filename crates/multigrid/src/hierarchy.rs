//! The Galerkin levels below a Hessian.

use crate::dense::Dense;
use crate::operator::Hessian;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Transfer, Vector};

/// A level with at most this many nodes for each field is solved exactly. It still has the rigid
/// motions of a 3D body.
const COARSEST_NODES: usize = 9;

pub fn is_small(freedom: &Freedom) -> bool {
    freedom.off_faces() <= COARSEST_NODES * freedom.fields()
}

pub struct CoarseLevel {
    /// From the next finer level.
    pub transfer: Transfer,
    pub hessian: Hessian<'static>,
}

pub struct Hierarchy {
    /// From fine to coarse. There are none below a grid that is tiny itself.
    pub levels: Vec<CoarseLevel>,
    pub coarsest: Dense,
    /// For each field, about the sum of the finest diagonal's magnitudes.
    pub traces: Vec<f64>,
}

impl Hierarchy {
    pub fn below(finest: &Hessian) -> Self {
        let mut levels: Vec<CoarseLevel> = Vec::new();
        let mut survey = finest.rows().survey();
        let traces = survey.traces.clone();
        loop {
            let fine = levels.last().map_or(finest, |level| &level.hessian);
            let large = !is_small(fine.freedom());
            let Some(transfer) = large.then(|| fine.rows().transfer_for(&survey)).flatten() else {
                return Self { coarsest: Dense::new(fine), levels, traces };
            };
            let hessian = fine.galerkin(&transfer);
            survey = hessian.rows().survey();
            levels.push(CoarseLevel { transfer, hessian });
        }
    }

    /// Applies every `Pᵀ` in turn.
    pub fn restrict(&self, finest: &Vector) -> nalgebra::DVector<f64> {
        let mut restricted: Option<Vector> = None;
        for CoarseLevel { transfer, hessian } in &self.levels {
            let mut coarse = hessian.zeros();
            transfer.restrict_from(restricted.as_ref().unwrap_or(finest), &mut coarse);
            hessian.freedom().clear_held(&mut coarse);
            restricted = Some(coarse);
        }
        self.coarsest.gather(restricted.as_ref().unwrap_or(finest))
    }

    /// Applies every `P` in turn, and drops what `finest` holds.
    pub fn prolong(&self, values: &nalgebra::DVector<f64>, finest: &Hessian) -> Vector {
        let mut vector = self.levels.last().map_or(finest, |level| &level.hessian).zeros();
        self.coarsest.scatter(values, &mut vector);
        for CoarseLevel { transfer, .. } in self.levels.iter().rev() {
            let mut fine = Vector::zeros(transfer.fine(), vector.fields());
            transfer.prolong_onto(&vector, &mut fine);
            vector = fine;
        }
        finest.freedom().clear_held(&mut vector);
        vector
    }
}
