//! A user's [`Objective`] as the solver's functional: it sees plain arrays, the solver vectors.

use super::Objective;
use super::hessian::{Parts, UserHessian};
use crate::functional::Functional;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::{Operator, from_plain, to_plain};
use rmtr_stencil::Energy;
use rmtr_stencil::internal::Evaluation;
use std::sync::Arc;

/// Rows so dense that the first coarse level would keep more entries than this, and more than
/// [`MOST_ENTRIES_PER_ROW`], cost more than they save. Products are used alone instead.
const MOST_DENSE_ENTRIES: usize = 1 << 23;
const MOST_ENTRIES_PER_ROW: usize = 256;

/// What an objective tells of its Hessian's entries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RowsGiven {
    None,
    /// With so many entries in the middle row.
    TooDense(usize),
    Approximate,
    Exact,
}

impl RowsGiven {
    /// For the report, if rows were given in vain.
    pub(crate) fn note(self) -> Option<String> {
        let Self::TooDense(entries) = self else { return None };
        Some(format!(
            "the objective's rows were not used: one has {entries} entries, and on a grid of this \
             size the limit is {MOST_ENTRIES_PER_ROW}. Give only their sparse part, and let \
             `Objective::rows_are_exact` return false, so that they precondition the method auto; \
             or state that part as terms"
        ))
    }
}

/// An objective, and the terms beside it.
pub(crate) struct HandWritten {
    objective: Arc<dyn Objective>,
    terms: Option<Arc<Energy>>,
    freedom: Freedom,
}

impl HandWritten {
    pub(crate) fn new(
        objective: Arc<dyn Objective>,
        terms: Option<Arc<Energy>>,
        freedom: Freedom,
    ) -> Self {
        Self { objective, terms, freedom }
    }

    pub(crate) fn rows_given(&self, x: &[f64]) -> RowsGiven {
        if !self.objective.has_rows() {
            return RowsGiven::None;
        }
        let mut entries = Vec::new();
        self.objective.hessian_row(x, self.middle(), &mut entries);
        if entries.len() > MOST_ENTRIES_PER_ROW && entries.len() * x.len() / 4 > MOST_DENSE_ENTRIES
        {
            RowsGiven::TooDense(entries.len())
        } else if self.objective.rows_are_exact() {
            RowsGiven::Exact
        } else {
            RowsGiven::Approximate
        }
    }

    /// The first field's value at the centre of the grid. A row on a face may be left empty.
    fn middle(&self) -> usize {
        self.freedom.level().nodes().iter().fold(0, |index, nodes| index * nodes + nodes / 2)
    }
}

impl Functional for HandWritten {
    fn freedom(&self) -> &Freedom {
        &self.freedom
    }

    fn evaluate(&self, x: &Vector, mut gradient: Option<&mut Vector>) -> Evaluation {
        let mut total = Evaluation { value: 0.0, magnitude: 0.0, steepest: 0.0 };
        let mut plain = Vec::new();
        if let Some(terms) = &self.terms {
            total = terms.evaluate(x, gradient.as_deref_mut());
        }
        let x = to_plain(x);
        let value = self.objective.value(&x);
        if let Some(gradient) = gradient {
            plain.resize(x.len(), 0.0);
            self.objective.gradient(&x, &mut plain);
            if self.terms.is_some() {
                plain.iter_mut().zip(to_plain(gradient)).for_each(|(sum, local)| *sum += local);
            }
            from_plain(&plain, gradient);
            self.freedom.clear_held(gradient);
            total.steepest = gradient.max_norm();
        }
        // A plain sum loses about the root of its length in units of the last place.
        let magnitude = total.magnitude + value.abs() * (x.len() as f64).sqrt();
        Evaluation { value: total.value + value, magnitude, ..total }
    }

    fn hessian<'a>(&'a self, x: &'a Vector, freedom: Freedom) -> Arc<dyn Operator + 'a> {
        let terms = self.terms.as_ref().map(|terms| terms.hessian_on(x, freedom.clone()));
        let x = Arc::new(to_plain(x));
        let rows = self.rows_given(&x);
        Arc::new(UserHessian::new(Parts { objective: &*self.objective, x, terms }, rows, freedom))
    }

    fn is_quadratic(&self) -> bool {
        self.objective.is_quadratic() && self.terms.as_deref().is_none_or(Energy::is_quadratic)
    }
}
