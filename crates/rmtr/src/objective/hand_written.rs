//! A user's [`Objective`] as the solver's functional: it sees plain arrays, the solver vectors.

use super::Objective;
use crate::functional::Functional;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::{Operator, Rows};
use rmtr_multigrid::internal::{RowOperator, RowSource, from_plain, to_plain};
use rmtr_stencil::internal::Evaluation;
use std::sync::Arc;

/// Rows so dense that the first coarse level would keep more entries than this, and more than
/// [`MOST_ENTRIES_PER_ROW`], cost more than they save. Products are used alone instead.
const MOST_DENSE_ENTRIES: usize = 1 << 23;
const MOST_ENTRIES_PER_ROW: usize = 256;

pub(crate) struct HandWritten {
    objective: Arc<dyn Objective>,
    freedom: Freedom,
}

impl HandWritten {
    pub(crate) fn new(objective: Arc<dyn Objective>, freedom: Freedom) -> Self {
        Self { objective, freedom }
    }
}

impl Functional for HandWritten {
    fn freedom(&self) -> &Freedom {
        &self.freedom
    }

    fn evaluate(&self, x: &Vector, gradient: Option<&mut Vector>) -> Evaluation {
        let x = to_plain(x);
        let value = self.objective.value(&x);
        let steepest = gradient.map_or(0.0, |gradient| {
            let mut plain = vec![0.0; x.len()];
            self.objective.gradient(&x, &mut plain);
            from_plain(&plain, gradient);
            self.freedom.clear_held(gradient);
            gradient.max_norm()
        });
        // A plain sum loses about the root of its length in units of the last place.
        Evaluation { value, magnitude: value.abs() * (x.len() as f64).sqrt(), steepest }
    }

    fn hessian<'a>(&'a self, x: &'a Vector, freedom: Freedom) -> Arc<dyn Operator + 'a> {
        let rows = AtPoint { objective: &*self.objective, x: to_plain(x) };
        let has_rows = self.objective.has_rows() && {
            let mut entries = Vec::new();
            rows.row(rows.x.len() / 2, &mut entries);
            entries.len() <= MOST_ENTRIES_PER_ROW
                || entries.len() * rows.x.len() / 4 <= MOST_DENSE_ENTRIES
        };
        Arc::new(UserHessian { has_rows, operator: RowOperator::new(rows, freedom) })
    }

    fn is_quadratic(&self) -> bool {
        self.objective.is_quadratic()
    }
}

struct AtPoint<'a> {
    objective: &'a dyn Objective,
    x: Vec<f64>,
}

impl RowSource for AtPoint<'_> {
    fn row(&self, index: usize, entries: &mut Vec<(usize, f64)>) {
        entries.clear();
        self.objective.hessian_row(&self.x, index, entries);
        entries.retain(|&(column, _)| column < self.x.len());
    }

    fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        self.objective.hessian_product(&self.x, vector, out);
    }
}

struct UserHessian<'a> {
    operator: RowOperator<AtPoint<'a>>,
    has_rows: bool,
}

impl Operator for UserHessian<'_> {
    fn freedom(&self) -> &Freedom {
        self.operator.freedom()
    }

    fn multiply(&self, gradient: Option<&Vector>, vector: &Vector, out: &mut Vector) {
        self.operator.multiply(gradient, vector, out);
    }

    fn rows(&self) -> Option<&dyn Rows> {
        self.operator.rows().filter(|_| self.has_rows)
    }
}
