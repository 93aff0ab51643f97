//! How the work on a grid ended.

use crate::Status;
use rmtr_grid::Vector;

/// A status, with what is known about it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Termination {
    pub(crate) status: Status,
    /// What happened and what may help. The run fills in a general one where there is none.
    pub(crate) reason: Option<String>,
    /// The distance to the minimiser in the max norm, as a share of the answer's range.
    pub(crate) error_estimate: Option<f64>,
    /// A node in the level's own indices, and a field, that move as the energy falls without end.
    pub(crate) falling_at: Option<([usize; 3], usize)>,
    /// False if the method has seen that the Hessian has no null space.
    pub(crate) may_be_singular: bool,
}

impl From<Status> for Termination {
    fn from(status: Status) -> Self {
        Self { status, reason: None, error_estimate: None, falling_at: None, may_be_singular: true }
    }
}

impl Termination {
    pub(crate) fn lost_in_rounding() -> Self {
        Self::from(Status::Stalled).because(
            "rounding hides a direction: the stiffest terms, or a constant offset of the values, \
             exceed the rest by more than 64-bit numbers resolve; lower the contrast or the \
             penalty, hold a node of each stiff piece, or subtract the offset",
        )
    }

    /// For a direction that costs no energy, but along which a load does work.
    pub(crate) fn falling_along(direction: &Vector) -> Self {
        let most = direction.max_norm();
        let falling_at = Vector::find([direction], |[d]| d != 0.0 && d.abs() >= 0.5 * most);
        Self { falling_at, ..Status::Unbounded.into() }.because(
            "the energy falls without limit, because the load on a piece that nothing holds is \
             unbalanced: hold a node of it, or balance the load",
        )
    }

    pub(crate) fn because(self, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..self }
    }

    pub(crate) fn with_estimate(self, error_estimate: Option<f64>) -> Self {
        Self { error_estimate, ..self }
    }
}
