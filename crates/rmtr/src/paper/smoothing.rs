//! The smoothing step of the paper's section 3.1, on a Hessian whose work is counted.

use super::step::{Step, Workspace};
use super::visit::Visit;
use crate::StepKind;
use crate::iterate::Iterate;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::internal::{Outcome, Pass, Scm, Sweepable};

struct Counted<'a>(&'a Hessian<'a>);

impl Sweepable for Counted<'_> {
    fn run(&self, pass: Pass) -> Outcome {
        self.0.run(pass)
    }

    fn diagonal(&self) -> Vector {
        self.0.rows().diagonal()
    }

    fn diagonal_at(&self, node: [usize; 3], field: usize) -> f64 {
        self.0.rows().diagonal_at(node, field)
    }
}

pub(super) fn step(
    visit: &Visit,
    hessian: &Hessian,
    point: &Iterate,
    (radius, sweeps): (f64, usize),
    workspace: &mut Workspace,
) -> Step {
    let limits = visit.task.bounds.map(|bounds| bounds.limits(&point.x));
    let (hessian, gradient) = (&Counted(hessian), &point.gradient);
    let Workspace { step, model_gradient, trial } = workspace;
    let (outcome, length) = Scm { hessian, gradient, limits, norm: visit.norm, radius }
        .step(sweeps, [step, model_gradient, trial]);
    Step::new(StepKind::Smoothing, outcome, length)
}
