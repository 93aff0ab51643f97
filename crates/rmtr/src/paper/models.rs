//! The levels below the top one, and the models that are minimised on them.
//!
//! A model here is the paper's divided by σ: it has the gradient `Pᵀg` and the Hessian `PᵀHP`. That
//! is the scale of the objective on a coarser grid, since its terms carry their volumes.

use crate::CoarseModel;
use crate::functional::Functional;
use crate::iterate::{Iterate, Task};
use crate::problem::Instance;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{LevelNorm, Transfer, Vector};
use rmtr_multigrid::internal::Ledger;
use rmtr_multigrid::internal::is_small;
use rmtr_multigrid::internal::{Hessian, Operator};
use rmtr_stencil::internal::Evaluation;
use std::rc::Rc;
use std::sync::Arc;

/// The objective on a lower level.
struct CoarseObjective {
    instance: Instance,
    /// It supplies the held values.
    start: Vector,
    /// `Pᵀ1`, which turns a restriction into a mean.
    weights: Vector,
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
    /// From the top down, as far as the recursion has gone.
    levels: Vec<LowerLevel>,
}

impl<'a> LowerLevels<'a> {
    pub(super) fn new(instance: &'a Instance, model: CoarseModel) -> Self {
        Self { instance, model, levels: Vec::new() }
    }

    /// Drops the coarse Hessians.
    pub(super) fn invalidate(&mut self) {
        self.levels.iter_mut().for_each(|level| level.galerkin = None);
    }

    pub(super) fn is_coarsest(&self, depth: usize, hessian: &Hessian) -> bool {
        depth >= self.levels.len() && is_small(hessian.freedom())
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
            let transfer = hessian.rows().transfer_for(&hessian.rows().sample_rows())?;
            if self.levels.get(depth).is_none_or(|level| level.transfer != transfer) {
                self.levels.truncate(depth);
                self.levels.push(self.level(transfer, hessian.freedom(), norm)?);
            }
        }
        let level = &mut self.levels[depth];
        if is_stale(level) {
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
        let mut weights = start.zeros_like();
        transfer.restrict_from(
            &Vector::from_fn(transfer.fine(), start.fields(), |_, _| 1.0),
            &mut weights,
        );
        let is_defined = instance.functional().evaluate(&start, None).value.is_finite();
        is_defined.then_some(CoarseObjective { instance, start, weights })
    }
}

impl LowerLevel {
    fn needs_galerkin(&self) -> bool {
        self.model != CoarseModel::Linear || self.objective.is_none()
    }

    /// `Pᵀg` among the values that may move.
    pub(super) fn restrict(&self, gradient: &Vector) -> Vector {
        let mut restricted = Vector::zeros(self.transfer.coarse(), gradient.fields());
        self.transfer.restrict_from(gradient, &mut restricted);
        let own = self.objective.as_ref().map(|objective| objective.instance.freedom());
        own.unwrap_or(&self.freedom).clear_held(&mut restricted);
        restricted
    }
}

/// `objective(x) + ⟨slope, s⟩ + ½⟨s, (galerkin − objective″(origin)) s⟩` with `s = x − origin`, less
/// the parts that its kind of model lacks.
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
        if let Some(CoarseObjective { instance, start: held, weights }) = level.objective.as_deref()
        {
            level.transfer.restrict_from(fine, &mut model.origin);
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
