//! Quadratic forms of slopes with constant coefficients, such as `|∇u|²`.
//!
//! Their rows sum to zero, so they are springs between nodes. Summed that way they cost one
//! stencil, however many simplices a cell has.

use crate::form::{Form, Input};
use crate::hessian::Rows;
use crate::pattern::Pattern;
use crate::plan::Plan;
use crate::plane::PlaneView;
use crate::program::{Order, Program};
use crate::table::Table;
use crate::{Hessian, Region};
use rmtr_formula::{Formula, Graph};
use rmtr_grid::internal::{Freedom, Tally};
use rmtr_grid::{Level, Vector};
use rmtr_simd::{Line, cells};
use std::sync::Arc;

pub(crate) struct Springs {
    /// Among all nodes, since held ones count in the energy.
    hessian: Hessian<'static>,
    plan: Plan,
    terms: usize,
}

impl Springs {
    /// Whether a term is such a form, and couples no two fields.
    pub(crate) fn suits(form: &Arc<Form>, level: &Level) -> bool {
        let is_slope = |input: &Input| {
            input.field().is_some() && matches!(input.taps[..], [(_, a), (_, b)] if a == -b)
        };
        let mut inputs = form.simplices[0].iter().flatten();
        let has_slopes = form.region == Region::Cells || form.region.is_edges();
        if !has_slopes || level.line().is_periodic() || !inputs.all(is_slope) {
            return false;
        }
        let program = Program::new(form, Order::Hessian);
        !program.nonlinear
            && program.outputs > 0
            && program.pattern(level).iter().all(|entry| entry.row == entry.column)
            && form.with_density(|density| {
                let slopes = density.variables().into_iter().map(|v| density.derivative(v));
                slopes.chain([density]).all(|part| {
                    let graph = Graph::new();
                    let at_rest = Formula::from(part).substitute(&graph, |_| 0.0.into());
                    at_rest.as_constant() == Some(0.0)
                })
            })
    }

    pub(crate) fn new(forms: &[Arc<Form>], level: &Level, fields: usize) -> Self {
        let programs = Vec::from_iter(forms.iter().map(|form| Program::new(form, Order::Hessian)));
        let pattern = Pattern::new(fields, programs.iter().flat_map(|p| p.pattern(level)));
        let freedom = Freedom::new(level, &vec![Vec::new(); fields]);
        let rows = Rows::Stored(Arc::new(Table::of(&programs, &pattern, &freedom)));
        let hessian = Hessian { freedom, pattern: Arc::new(pattern), rows, direct: None };
        Self { plan: Plan::new(&hessian), hessian, terms: forms.len() }
    }

    pub(crate) fn terms(&self) -> usize {
        self.terms
    }

    /// Writes one plane of their gradient plus `others`, and tallies that plane's energy.
    pub(crate) fn add(
        &self,
        x: &Vector,
        plane: usize,
        others: Option<&[f64]>,
        out: &mut [f64],
    ) -> Tally {
        let (mut reader, plane) = (self.hessian.reader(1), plane as isize);
        let source = |index| Line::Plain(x.plane(index));
        let on = (&self.hessian, &self.plan);
        PlaneView::new(on, &mut reader, plane..plane + 1, others, source).springs(cells(out))
    }
}
