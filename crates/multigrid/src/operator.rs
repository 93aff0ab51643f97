//! A Hessian on one level, as the solvers see it. All of its work is counted.

use crate::work::Ledger;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{Level, Transfer, Vector};
use rmtr_stencil::internal::{Outcome, Pass, RowSample, Variation};
use std::sync::Arc;

/// What every Hessian can do.
pub trait Operator: Send + Sync {
    fn freedom(&self) -> &Freedom;

    /// Writes `gradient + H · vector`, and zero where values are held.
    fn multiply(&self, gradient: Option<&Vector>, vector: &Vector, out: &mut Vector);

    fn rows(&self) -> Option<&dyn Rows>;

    /// If it has no rows: an operator that has, and is like enough to precondition it.
    fn approximation(&self) -> Option<Arc<dyn Operator + '_>> {
        None
    }
}

/// What a Hessian can do if its entries are known.
pub trait Rows {
    fn run(&self, pass: Pass) -> Outcome;
    fn sample_rows(&self) -> RowSample;
    /// `None` on a level that cannot be coarsened.
    fn transfer_for(&self, sample: &RowSample) -> Option<Transfer>;
    fn galerkin(&self, transfer: &Transfer) -> Arc<dyn Operator>;
    fn diagonal(&self) -> Vector;
    fn diagonal_at(&self, node: [usize; 3], field: usize) -> f64;
    /// How much like entries of different rows differ.
    fn variation(&self) -> Variation;

    /// False only if no entry of the diagonal is negative.
    fn may_be_concave(&self) -> bool {
        true
    }
    /// Itself, if its rows can be read one by one in this process.
    fn streamed(&self) -> Option<&rmtr_stencil::Hessian<'_>> {
        None
    }
}

#[derive(Clone)]
pub struct Hessian<'a> {
    operator: Arc<dyn Operator + 'a>,
    ledger: Ledger,
}

impl<'a> Hessian<'a> {
    pub fn new(operator: Arc<dyn Operator + 'a>, ledger: &Ledger) -> Self {
        Self { operator, ledger: ledger.clone() }
    }

    pub fn shared(&self) -> Arc<dyn Operator + 'a> {
        self.operator.clone()
    }

    pub(crate) fn approximation(&self) -> Option<Hessian<'_>> {
        Some(Hessian::new(self.operator.approximation()?, &self.ledger))
    }

    pub fn freedom(&self) -> &Freedom {
        self.operator.freedom()
    }

    pub fn level(&self) -> &Level {
        self.freedom().level()
    }

    /// Counts its work in another ledger from now on.
    pub(crate) fn count_in(&mut self, ledger: &Ledger) {
        self.ledger = ledger.clone();
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn zeros(&self) -> Vector {
        Vector::zeros(self.level(), self.freedom().fields())
    }

    /// Writes `gradient + H · vector`.
    pub fn multiply(&self, gradient: Option<&Vector>, vector: &Vector, out: &mut Vector) {
        self.ledger.record(self.level(), |work| work.products += 1);
        self.operator.multiply(gradient, vector, out);
    }

    /// Writes the model's gradient after a step, and says what the step gains.
    pub fn measure(&self, gradient: &Vector, step: &mut Vector, out: &mut Vector) -> Outcome {
        if self.has_rows() {
            return self.run(Pass { model_gradient: Some(out), ..Pass::new(gradient, step) });
        }
        self.multiply(Some(gradient), step, out);
        outcome_of(gradient, step, out)
    }

    pub fn has_rows(&self) -> bool {
        self.operator.rows().is_some()
    }

    pub fn rows(&self) -> &dyn Rows {
        self.operator.rows().expect("a Hessian without rows is only multiplied")
    }

    pub fn run(&self, pass: Pass) -> Outcome {
        self.ledger.record(self.level(), |work| {
            work.sweeps += pass.sweeps as u64;
            let is_restricted = pass.restrict.is_some() || pass.take_residual.is_some();
            work.products += u64::from(pass.model_gradient.is_some() || is_restricted);
        });
        self.rows().run(pass)
    }

    /// Whether it lies on a line, and has higher differences than cycles are made for.
    pub fn is_banded(&self) -> bool {
        self.level().nodes().len() == 1
            && self.has_rows()
            && self.rows().streamed().is_some_and(|rows| rows.radius() > 1)
    }

    /// Writes the Newton step of a banded Hessian, unless that is not positive.
    pub fn eliminate(&self, gradient: &Vector, step: &mut Vector) -> bool {
        // Its rows are factored twice, and there is a substitution each way.
        self.ledger.record(self.level(), |work| work.sweeps += 4);
        self.rows().streamed().is_some_and(|rows| rows.eliminate(gradient, step))
    }

    /// `PᵀHP`.
    pub fn galerkin(&self, transfer: &Transfer) -> Hessian<'static> {
        self.ledger.record(transfer.coarse(), |work| work.hessians += 1);
        Hessian::new(self.rows().galerkin(transfer), &self.ledger)
    }
}

/// What a pass would have found, given `g`, `s` and `g + Hs`.
pub fn outcome_of(gradient: &Vector, step: &Vector, model_gradient: &Vector) -> Outcome {
    Outcome {
        slope: gradient.inner(step),
        final_slope: model_gradient.inner(step),
        residual: model_gradient.max_norm(),
        step: step.max_norm(),
        skipped: 0.0,
    }
}

impl Operator for rmtr_stencil::Hessian<'_> {
    fn freedom(&self) -> &Freedom {
        self.freedom()
    }

    fn multiply(&self, gradient: Option<&Vector>, vector: &Vector, out: &mut Vector) {
        self.multiply(gradient, vector, out);
    }

    fn rows(&self) -> Option<&dyn Rows> {
        Some(self)
    }
}

impl Rows for rmtr_stencil::Hessian<'_> {
    fn run(&self, pass: Pass) -> Outcome {
        self.run(pass)
    }

    fn sample_rows(&self) -> RowSample {
        self.sample_rows()
    }

    fn transfer_for(&self, sample: &RowSample) -> Option<Transfer> {
        self.transfer_for(sample)
    }

    fn galerkin(&self, transfer: &Transfer) -> Arc<dyn Operator> {
        Arc::new(self.galerkin(transfer))
    }

    fn diagonal(&self) -> Vector {
        self.diagonal()
    }

    fn diagonal_at(&self, node: [usize; 3], field: usize) -> f64 {
        self.diagonal_at(node, field)
    }

    fn variation(&self) -> Variation {
        self.variation()
    }

    fn may_be_concave(&self) -> bool {
        self.least_diagonal() < 0.0
    }

    fn streamed(&self) -> Option<&rmtr_stencil::Hessian<'_>> {
        let (level, fields) = (self.level(), self.freedom().fields());
        let has_short_indices = u32::try_from(level.dims()[0] * level.plane_len(fields)).is_ok();
        // Ranks know the coarse nodes of only the nearest plane of their neighbours.
        ((level.link().is_none() || self.radius() <= 1) && has_short_indices).then_some(self)
    }
}
