//! Quadratic forms of slopes, such as `|∇u|²`, whose coefficients are constants or harmonic means.
//!
//! Their rows sum to zero, so they are springs between nodes. Summed that way they cost one
//! stencil, however many simplices a cell has.

use crate::direct::Network;
use crate::form::{Form, Input};
use crate::hessian::Rows;
use crate::pattern::Pattern;
use crate::plan::Plan;
use crate::plane::PlaneView;
use crate::program::{Order, Program};
use crate::table::Table;
use crate::{Hessian, Region};
use rmtr_grid::internal::{Freedom, Tally};
use rmtr_grid::{Level, Vector};
use rmtr_simd::{Line, cells};
use std::sync::Arc;

pub(crate) struct Springs {
    stiffness: Stiffness,
    terms: usize,
}

enum Stiffness {
    /// Among all nodes, since held ones count in the energy.
    Constant(Hessian<'static>, Plan),
    Harmonic(Arc<Network>),
}

impl Springs {
    /// Whether a term is such a form with constant coefficients, and couples no two fields.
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
            && form.is_at_rest_at_zero()
    }

    pub(crate) fn new(forms: &[Arc<Form>], level: &Level, fields: usize) -> Self {
        let programs = Vec::from_iter(forms.iter().map(|form| Program::new(form, Order::Hessian)));
        let pattern = Pattern::new(fields, programs.iter().flat_map(|p| p.pattern(level)));
        let freedom = Freedom::new(level, &vec![Vec::new(); fields]);
        let rows = Rows::Stored(Arc::new(Table::of(&programs, &pattern, &freedom)));
        let pattern = Arc::new(pattern);
        let hessian = Hessian { freedom, pattern, rows, direct: None, structure: None };
        let plan = Plan::new(&hessian);
        Self { stiffness: Stiffness::Constant(hessian, plan), terms: forms.len() }
    }

    /// For so many terms, which are the links of a network and no more.
    pub(crate) fn harmonic(network: Arc<Network>, terms: usize) -> Self {
        Self { stiffness: Stiffness::Harmonic(network), terms }
    }

    pub(crate) fn network(&self) -> Option<&Network> {
        if let Stiffness::Harmonic(network) = &self.stiffness { Some(network) } else { None }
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
        match &self.stiffness {
            Stiffness::Constant(hessian, plan) => {
                let (mut reader, plane) = (hessian.reader(1), plane as isize);
                let source = |index| Line::Plain(x.plane(index));
                PlaneView::new((hessian, plan), &mut reader, plane..plane + 1, others, source)
                    .springs(cells(out))
            }
            Stiffness::Harmonic(network) => {
                others.iter().for_each(|others| out.copy_from_slice(others));
                network.add_gradient(x, plane, out)
            }
        }
    }
}
