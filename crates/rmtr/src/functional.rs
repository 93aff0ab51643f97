//! A function to minimise on one level, whatever it is made of.

use rmtr_grid::Vector;
use rmtr_grid::internal::Freedom;
use rmtr_multigrid::internal::Operator;
use rmtr_stencil::Energy;
use rmtr_stencil::internal::Evaluation;
use std::sync::Arc;

pub(crate) trait Functional {
    fn freedom(&self) -> &Freedom;

    /// The value at `x`, and the gradient if there is somewhere to write it.
    fn evaluate(&self, x: &Vector, gradient: Option<&mut Vector>) -> Evaluation;

    /// The Hessian at `x` among the values that `freedom` leaves free.
    fn hessian<'a>(&'a self, x: &'a Vector, freedom: Freedom) -> Arc<dyn Operator + 'a>;

    /// The energy that it is, if it is a sum of terms.
    fn as_energy(&self) -> Option<&Energy> {
        None
    }

    fn is_quadratic(&self) -> bool;

    /// Whether it is no more than a quadratic model, so that a step need not be evaluated.
    fn is_its_own_model(&self) -> bool {
        false
    }

    /// Whether its Hessian is its own work, and not one that was coarsened for it.
    fn takes_hessians(&self) -> bool {
        true
    }
}

impl Functional for Energy {
    fn freedom(&self) -> &Freedom {
        Energy::freedom(self)
    }

    fn evaluate(&self, x: &Vector, gradient: Option<&mut Vector>) -> Evaluation {
        Energy::evaluate(self, x, gradient)
    }

    fn hessian<'a>(&'a self, x: &'a Vector, freedom: Freedom) -> Arc<dyn Operator + 'a> {
        Arc::new(self.hessian_on(x, freedom))
    }

    fn as_energy(&self) -> Option<&Energy> {
        Some(self)
    }

    fn is_quadratic(&self) -> bool {
        Energy::is_quadratic(self)
    }
}
