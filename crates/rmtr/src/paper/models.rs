//! The levels below the top one, and the models that are minimised on them.
//!
//! A model here is the paper's divided by σ: it has the gradient `Pᵀg` and the Hessian `PᵀHP`. That
//! is the scale of the objective on a coarser grid, since its terms carry their volumes.

use super::step::{Step, Workspace};
use super::variant::Variant;
use crate::functional::Functional;
use crate::iterate::{Iterate, Task};
use crate::problem::Instance;
use crate::{CoarseModel, StepKind};
use rmtr_grid::internal::{Freedom, Placement, resample, resample_transposed};
use rmtr_grid::{Interpolation, LevelNorm, Transfer, Vector};
use rmtr_multigrid::internal::Ledger;
use rmtr_multigrid::internal::is_small;
use rmtr_multigrid::internal::{Hessian, Operator};
use rmtr_stencil::internal::{Evaluation, RowSample};
use std::rc::Rc;
use std::sync::Arc;

/// The objective on a lower level.
struct CoarseObjective {
    instance: Instance,
    /// It supplies the held values.
    start: Vector,
    /// `Pᵀ1`, which turns a restriction into a mean.
    weights: Vector,
    /// Where its values lie, if `P` interpolates between the two uniform grids and not along the
    /// transfer. Their nodes then do not coincide, and a model that knows nothing of the Hessian
    /// above it would be too stiff or too soft wherever the transfer's intervals are uneven.
    regridding: Option<(Placement, Interpolation)>,
}

impl CoarseObjective {
    /// Writes `Pᵀ · fine`.
    fn gather(&self, transfer: &Transfer, fine: &Vector, coarse: &mut Vector) {
        match self.regridding {
            Some(rule) => resample_transposed(fine, rule, coarse),
            None => transfer.restrict_from(fine, coarse),
        }
    }
}

/// A lower level, as its caller sees it.
#[derive(Clone)]
pub(super) struct LowerLevel {
    pub(super) transfer: Transfer,
    pub(super) norm: LevelNorm,
    freedom: Freedom,
    model: CoarseModel,
    /// None for the Galerkin model, and on a level that is no grid.
    objective: Option<Rc<CoarseObjective>>,
    /// None for the linear model.
    galerkin: Option<Hessian<'static>>,
}

pub(super) struct LowerLevels<'a> {
    instance: &'a Instance,
    model: CoarseModel,
    /// The most levels that there may be, or the most that have proved possible.
    deepest: usize,
    /// From the top down, as far as the recursion has gone.
    levels: Vec<LowerLevel>,
}

impl<'a> LowerLevels<'a> {
    pub(super) fn new(instance: &'a Instance, variant: Variant) -> Self {
        Self { instance, model: variant.coarse_model, deepest: variant.deepest, levels: Vec::new() }
    }

    /// Drops the coarse Hessians.
    pub(super) fn invalidate(&mut self) {
        self.levels.iter_mut().for_each(|level| level.galerkin = None);
    }

    pub(super) fn is_coarsest(&self, depth: usize, hessian: &Hessian) -> bool {
        depth >= self.deepest || (depth >= self.levels.len() && is_small(hessian.freedom()))
    }

    /// The level under the one at `depth`, which has this Hessian and norm.
    pub(super) fn below(
        &mut self,
        depth: usize,
        hessian: &Hessian,
        norm: &LevelNorm,
    ) -> Option<LowerLevel> {
        let is_stale = |level: &LowerLevel| level.galerkin.is_none() && level.needs_galerkin();
        if self.levels.get(depth).is_none_or(is_stale) {
            let transfer = match hessian.has_rows() {
                true => hessian.rows().transfer_for(&hessian.rows().sample_rows())?,
                false => RowSample::default().transfer(hessian.freedom(), [1; 3])?,
            };
            if self.levels.get(depth).is_none_or(|level| level.transfer != transfer) {
                self.levels.truncate(depth);
                self.levels.push(self.level(transfer, hessian.freedom(), norm)?);
            }
        }
        let level = &mut self.levels[depth];
        if is_stale(level) && !hessian.has_rows() {
            // The objective has no form on this level, and there are no rows to coarsen.
            self.levels.truncate(depth);
            self.deepest = depth;
            return None;
        } else if is_stale(level) {
            level.galerkin = Some(hessian.galerkin(&level.transfer));
        }
        Some(level.clone())
    }

    fn level(&self, transfer: Transfer, fine: &Freedom, norm: &LevelNorm) -> Option<LowerLevel> {
        let objective = (self.model != CoarseModel::Galerkin).then(|| self.objective_on(&transfer));
        Some(LowerLevel {
            norm: norm.coarsened(&transfer).ok()?,
            freedom: fine.coarsened(&transfer),
            model: self.model,
            objective: objective.flatten().map(Rc::new),
            galerkin: None,
            transfer,
        })
    }

    fn objective_on(&self, transfer: &Transfer) -> Option<CoarseObjective> {
        // The quadratic model learns of fixed nodes from its Galerkin Hessian.
        let instance =
            self.instance.on_level(transfer.coarse(), self.model == CoarseModel::Linear).ok()?;
        let start = instance.plain_start().ok()?;
        let (fine, grid) = (transfer.fine(), instance.grid());
        let is_nested = fine.is_uniform() && transfer.coarse().is_uniform() && !grid.is_centred();
        let regrids = self.model == CoarseModel::Linear && !is_nested && fine.link().is_none();
        let regridding = regrids.then_some((Placement::of(grid), Interpolation::Linear));
        let is_defined = instance.functional().evaluate(&start, None).value.is_finite();
        let (ones, mut weights) =
            (Vector::from_fn(fine, start.fields(), |_, _| 1.0), start.zeros_like());
        let objective =
            CoarseObjective { instance, weights: start.zeros_like(), start, regridding };
        objective.gather(transfer, &ones, &mut weights);
        is_defined.then_some(CoarseObjective { weights, ..objective })
    }
}

impl LowerLevel {
    fn needs_galerkin(&self) -> bool {
        self.model != CoarseModel::Linear || self.objective.is_none()
    }

    /// `Pᵀg` among the values that may move.
    pub(super) fn restrict(&self, gradient: &Vector) -> Vector {
        let mut restricted = Vector::zeros(self.transfer.coarse(), gradient.fields());
        match &self.objective {
            Some(objective) => objective.gather(&self.transfer, gradient, &mut restricted),
            None => self.transfer.restrict_from(gradient, &mut restricted),
        }
        let own = self.objective.as_ref().map(|objective| objective.instance.freedom());
        own.unwrap_or(&self.freedom).clear_held(&mut restricted);
        restricted
    }

    /// Makes this level's displacement the step of the level above, which has this model and norm.
    pub(super) fn prolong(
        &self,
        displacement: &Vector,
        (hessian, gradient): (&Hessian, &Vector),
        norm: &LevelNorm,
        workspace: &mut Workspace,
    ) -> Step {
        match self.objective.as_ref().and_then(|objective| objective.regridding) {
            Some(rule) => resample(displacement, rule, &mut workspace.step),
            None if hessian.has_rows() => {
                return workspace.prolong(hessian, gradient, (&self.transfer, displacement), norm);
            }
            None => {
                workspace.step.clear();
                self.transfer.prolong_onto(displacement, &mut workspace.step);
            }
        }
        hessian.freedom().clear_held(&mut workspace.step);
        workspace.measure(StepKind::Recursive, hessian, gradient, norm)
    }
}

/// The levels that the recursion has under a grid at this point. Finding them is counted nowhere.
pub(crate) fn levels_below(instance: &Instance, x: &Vector, variant: Variant) -> usize {
    fn count(
        levels: &mut LowerLevels,
        depth: usize,
        at: (&dyn Functional, &Vector),
        norm: &LevelNorm,
    ) -> usize {
        let ((functional, x), ledger) = (at, &Ledger::default());
        let hessian = Hessian::new(functional.hessian(x, functional.freedom().clone()), ledger);
        let is_last = levels.is_coarsest(depth, &hessian);
        let Some(level) = (!is_last).then(|| levels.below(depth, &hessian, norm)).flatten() else {
            return depth;
        };
        let (model, start) = LowerModel::new(&level, x, level.restrict(&x.zeros_like()), ledger);
        count(levels, depth + 1, (&model, &start.x), &level.norm)
    }
    let (mut levels, norm) = (LowerLevels::new(instance, variant), LevelNorm::euclidean(x.level()));
    if variant.recurses { count(&mut levels, 0, (instance.functional(), x), &norm) } else { 0 }
}

/// `objective(x) + ⟨slope, s⟩ + ½⟨s, (galerkin − objective″(origin)) s⟩` with `s = x − origin`,
/// less the parts that its kind of model lacks.
pub(super) struct LowerModel<'a> {
    objective: Option<&'a dyn Functional>,
    galerkin: Option<&'a Hessian<'static>>,
    origin: Vector,
    slope: Vector,
    freedom: &'a Freedom,
    ledger: &'a Ledger,
}

impl<'a> LowerModel<'a> {
    /// The model whose gradient at its start is `restricted`, and that start.
    pub(super) fn new(
        level: &'a LowerLevel,
        fine: &Vector,
        restricted: Vector,
        ledger: &'a Ledger,
    ) -> (Self, Iterate) {
        let (origin, slope) = (restricted.zeros_like(), restricted.clone());
        let galerkin = level.galerkin.as_ref();
        let mut model =
            Self { objective: None, galerkin, origin, slope, freedom: &level.freedom, ledger };
        let criticality = restricted.max_norm();
        let x = restricted.zeros_like();
        let mut start =
            Iterate { x, gradient: restricted, value: 0.0, magnitude: 0.0, criticality };
        if let Some(objective) = level.objective.as_deref() {
            let CoarseObjective { instance, start: held, weights, .. } = objective;
            objective.gather(&level.transfer, fine, &mut model.origin);
            model
                .origin
                .update([weights], |sum, [weight]| if weight == 0.0 { 0.0 } else { sum / weight });
            instance.conform(&mut model.origin, held);
            let own = Task::new(instance, ledger).iterate_at(model.origin.clone());
            model.slope.axpy(-1.0, &own.gradient);
            (model.objective, model.freedom) = (Some(instance.functional()), instance.freedom());
            // A model that is undefined at its start has nothing to offer, and returns at once.
            let criticality = if own.is_finite() { criticality } else { 0.0 };
            start = Iterate { gradient: start.gradient, criticality, ..own };
        }
        (model, start)
    }
}

impl Functional for LowerModel<'_> {
    fn freedom(&self) -> &Freedom {
        self.freedom
    }

    fn evaluate(&self, x: &Vector, mut gradient: Option<&mut Vector>) -> Evaluation {
        let mut step = x.clone();
        step.axpy(-1.0, &self.origin);
        self.freedom.clear_held(&mut step);
        // The gradient of the correction.
        let mut extra = self.slope.clone();
        if let Some(galerkin) = self.galerkin {
            galerkin.multiply(Some(&self.slope), &step, &mut extra);
            if let Some(objective) = self.objective {
                let mut own = step.zeros_like();
                let hessian = objective.hessian(&self.origin, self.freedom.clone());
                Hessian::new(hessian, self.ledger).multiply(None, &step, &mut own);
                extra.axpy(-1.0, &own);
            }
        }
        let correction = 0.5 * (self.slope.inner(&step) + extra.inner(&step));
        let mut total = Evaluation { value: 0.0, magnitude: 0.0, steepest: 0.0 };
        match (self.objective, gradient.as_deref_mut()) {
            (Some(objective), gradient) => total = objective.evaluate(x, gradient),
            (None, gradient) => gradient.into_iter().for_each(Vector::clear),
        }
        if let Some(gradient) = gradient {
            gradient.axpy(1.0, &extra);
            total.steepest = gradient.max_norm();
        }
        Evaluation {
            value: total.value + correction,
            magnitude: total.magnitude + correction.abs(),
            ..total
        }
    }

    /// The quadratic model keeps the Hessian of its start for the whole visit.
    fn hessian<'x>(&'x self, x: &'x Vector, freedom: Freedom) -> Arc<dyn Operator + 'x> {
        match (self.galerkin, self.objective) {
            (Some(galerkin), _) => galerkin.shared(),
            (None, objective) => objective.expect("a model has a Hessian").hessian(x, freedom),
        }
    }

    fn is_quadratic(&self) -> bool {
        self.objective.is_none_or(Functional::is_quadratic)
    }

    fn is_its_own_model(&self) -> bool {
        self.objective.is_none()
    }

    fn takes_hessians(&self) -> bool {
        self.galerkin.is_none()
    }
}
