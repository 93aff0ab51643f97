//! The Hessian of a hand-written objective and of the terms beside it.

use super::{Objective, RowsGiven};
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::{Operator, RowOperator, RowReader, RowSource, Rows};
use rmtr_multigrid::internal::{from_plain, index_of, place_of, to_plain};
use rmtr_stencil::Hessian;
use rmtr_stencil::internal::Entries;
use std::sync::Arc;

/// Both parts at one point.
#[derive(Clone)]
pub(super) struct Parts<'a> {
    pub(super) objective: &'a dyn Objective,
    pub(super) x: Arc<Vec<f64>>,
    pub(super) terms: Option<Hessian<'a>>,
}

impl RowSource for Parts<'_> {
    fn reader(&self) -> RowReader<'_> {
        let mut terms = self.terms.as_ref().map(|terms| (terms.level(), Entries::of(terms)));
        Box::new(move |index, entries| {
            entries.clear();
            self.objective.hessian_row(&self.x, index, entries);
            entries.retain(|&(column, _)| column < self.x.len());
            if let Some((level, terms)) = &mut terms {
                let (node, field) = place_of(level, index);
                terms.row(node, field, |node, field, value| {
                    entries.push((index_of(level, node, field), value));
                });
            }
        })
    }

    fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        self.objective.hessian_product(&self.x, vector, out);
        if let Some(terms) = &self.terms {
            let (mut laid_out, mut product) = (terms.zeros(), terms.zeros());
            from_plain(vector, &mut laid_out);
            terms.multiply(None, &laid_out, &mut product);
            out.iter_mut().zip(to_plain(&product)).for_each(|(out, local)| *out += local);
        }
    }
}

/// Rows that differ from the products, and so give products of their own.
struct RowsAlone<'a>(Parts<'a>);

impl RowSource for RowsAlone<'_> {
    fn reader(&self) -> RowReader<'_> {
        self.0.reader()
    }
}

pub(super) struct UserHessian<'a> {
    operator: RowOperator<Parts<'a>>,
    has_rows: bool,
    approximation: Option<Arc<dyn Operator + 'a>>,
}

impl<'a> UserHessian<'a> {
    pub(super) fn new(parts: Parts<'a>, rows: RowsGiven, freedom: Freedom) -> Self {
        let approximation: Option<Arc<dyn Operator + 'a>> = match rows {
            RowsGiven::Exact => None,
            RowsGiven::Approximate => {
                Some(Arc::new(RowOperator::new(RowsAlone(parts.clone()), freedom.clone())))
            }
            _ => parts.terms.clone().map(|terms| Arc::new(terms) as _),
        };
        let operator = RowOperator::new(parts, freedom);
        Self { operator, has_rows: rows == RowsGiven::Exact, approximation }
    }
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

    fn approximation(&self) -> Option<Arc<dyn Operator + '_>> {
        self.approximation.clone()
    }
}
