//! Stiffens the Hessian of energies like total variation while Newton steps overshoot.
//!
//! Along a steep slope `√(ε + |∇u|²)` has almost no curvature, so a Newton step goes wild there and
//! the line search cuts it short everywhere. Leaving out the root's own curvature gives the lagged
//! diffusivity of Vogel and Oman, which never overshoots but converges slowly. The share left out
//! follows the success of the steps, as a Levenberg-Marquardt parameter does, and ends at none.

use super::search::Move;
use crate::iterate::Task;
use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::Energy;

#[derive(Default)]
pub(super) struct Damping {
    /// From none to [`Energy::MOST_DAMPING`]. Each degree leaves out three times the share.
    degree: usize,
    /// Whether it stiffens this energy at all, once that is known.
    helps: Option<bool>,
}

impl Damping {
    pub(super) fn is_on(&self) -> bool {
        self.degree > 0
    }

    pub(super) fn hessian<'a>(
        &self,
        task: Task<'a>,
        x: &'a Vector,
        freedom: Freedom,
    ) -> Hessian<'a> {
        match task.landscape.damped_hessian(x, freedom.clone(), self.degree) {
            Some(damped) => Hessian::new(damped, task.ledger),
            None => task.hessian(x, freedom),
        }
    }

    /// Takes in how a Newton step fared that has led to `x`.
    pub(super) fn learn(&mut self, task: Task, x: &Vector, step: &Vector, moved: Move) {
        let Move::Taken { length, ratio, .. } = moved else { return };
        if length >= 1.0 && ratio >= 0.75 {
            self.degree = self.degree.saturating_sub(if self.degree <= 2 { 2 } else { 1 });
        } else if length < 0.7 && *self.helps.get_or_insert_with(|| stiffens(task, x, step)) {
            // The share should grow about as much as the step was too long.
            let least = Energy::MOST_DAMPING - if length < 0.4 { 1 } else { 2 };
            let raised =
                if self.is_on() { self.degree + 1 + usize::from(length < 0.2) } else { least };
            self.degree = raised.min(Energy::MOST_DAMPING);
        }
    }
}

/// A root that is subtracted curves the right way, and must not be left out.
fn stiffens(task: Task, x: &Vector, step: &Vector) -> bool {
    if task.landscape.damped_hessian(x, task.freedom().clone(), 1).is_none() {
        return false;
    }
    let mut image = step.zeros_like();
    let [plain, damped] = [0, Energy::MOST_DAMPING].map(|degree| {
        let hessian = Damping { degree, helps: None }.hessian(task, x, task.freedom().clone());
        hessian.multiply(None, step, &mut image);
        step.inner(&image)
    });
    damped > plain
}
